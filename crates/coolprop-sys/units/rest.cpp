// What runs once for a fluid, or is only linked.
#include "prelude.h"

#include "Backends/Helmholtz/Fluids/FluidLibrary.cpp"
#include "Backends/Helmholtz/MixtureParameters.cpp"
#include "Backends/Helmholtz/MixtureDerivatives.cpp"
#include "Backends/Helmholtz/VLERoutines.cpp"
#include "Backends/Helmholtz/PhaseEnvelopeRoutines.cpp"
#include "Backends/Cubics/GeneralizedCubic.cpp"
#include "Backends/Helmholtz/ChebDensitySolver.cpp"
#include "Backends/Helmholtz/MeltingCaloric.cpp"
#include "FactoryOptions.cpp"
#include "SchemaValidation.cpp"
#include "superancillary.cpp"
#include "PolyMath.cpp"
#include "MatrixMath.cpp"
#include "CPstrings.cpp"
#include "CPfilepaths.cpp"
#include "Backends/REFPROP/REFPROPMixtureBackend.h"

// What those need of the files that are left out.
namespace CoolProp {

int get_debug_level() { return 0; }
bool force_unload_REFPROP() { return true; }
std::recursive_mutex& REFPROP_mutex() {
    static std::recursive_mutex mutex;
    return mutex;
}
void REFPROPMixtureBackend::forget_REFPROP_load_failure() {}
void set_error_string(const std::string&) {}
void set_warning_string(const std::string&) {}

double PropsSI(const std::string&, const std::string&, double, const std::string&, double, const std::string&) {
    throw ValueError("PropsSI is not built");
}

CubicLibrary::CubicsValues CubicLibrary::get_cubic_values(const std::string&) {
    throw ValueError("cubic equations are not built");
}

}  // namespace CoolProp
