// What each evaluation of a state runs.
#include "prelude.h"

#include "AbstractState.cpp"
#include "Helmholtz.cpp"
#include "Solvers.cpp"
#include "Backends/Helmholtz/HelmholtzEOSMixtureBackend.cpp"
#include "Backends/Helmholtz/HelmholtzEOSBackend.cpp"
#include "Backends/Helmholtz/FlashRoutines.cpp"
#include "Backends/Helmholtz/TransportRoutines.cpp"
#include "Backends/Helmholtz/ReducingFunctions.cpp"
#include "Backends/Helmholtz/Fluids/Ancillaries.cpp"
#include "Configuration.cpp"
#include "DataStructures.cpp"
#include "CPnumerics.cpp"

#include "../shim/shim.cpp"
