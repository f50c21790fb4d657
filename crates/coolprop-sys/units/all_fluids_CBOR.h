/* In place of CoolProp's archive of all fluids: an empty list. The shim adds those that are asked for. */
static const unsigned char gall_fluids_CBORData[] = {0x80};
static const unsigned gall_fluids_CBORSize = sizeof gall_fluids_CBORData;
