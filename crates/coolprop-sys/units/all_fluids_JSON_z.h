/* In place of CoolProp's archive of all fluids: "[]", compressed. The shim adds those that are asked for. */
static const unsigned char gall_fluids_JSON_zData[] = {0x78, 0x9c, 0x8b, 0x8e, 0x05, 0x00, 0x01, 0x15, 0x00, 0xb9};
static const unsigned gall_fluids_JSON_zSize = sizeof gall_fluids_JSON_zData;
