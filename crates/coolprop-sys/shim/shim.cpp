#include "shim.h"

#include <cmath>
#include <memory>
#include <string>

#include "CoolProp/AbstractState.h"
#include "CoolProp/Configuration.h"
#include "Backends/Helmholtz/Fluids/FluidLibrary.h"

using namespace CoolProp;

struct phivol_cp_state {
    std::unique_ptr<AbstractState> inner;
};

namespace {

thread_local std::string last_error;

template <class Action>
int guarded(Action action) noexcept {
    try {
        action();
        return 0;
    } catch (const std::exception& error) {
        last_error = error.what();
    } catch (...) {
        last_error = "unknown CoolProp error";
    }
    return 1;
}

const input_pairs PAIRS[] = {DmassT_INPUTS, DmassP_INPUTS, DmassUmass_INPUTS, DmassHmass_INPUTS, DmassSmass_INPUTS};

}  // namespace

const char* phivol_cp_error(void) { return last_error.c_str(); }

int phivol_cp_add_fluid(const char* description) {
    return guarded([&] { JSONFluidLibrary::add_many(std::string(description)); });
}

int phivol_cp_set_tables_folder(const char* folder) {
    return guarded([&] { set_config_string(ALTERNATIVE_TABLES_DIRECTORY, folder); });
}

phivol_cp_state* phivol_cp_new(const char* backend, const char* fluids, const double* fractions, int count) {
    phivol_cp_state* state = nullptr;
    guarded([&] {
        std::unique_ptr<AbstractState> inner(AbstractState::factory(backend, std::string(fluids)));
        if (count > 1) inner->set_mole_fractions(std::vector<double>(fractions, fractions + count));
        state = new phivol_cp_state{std::move(inner)};
    });
    return state;
}

void phivol_cp_free(phivol_cp_state* state) { delete state; }

int phivol_cp_evaluate(phivol_cp_state* state, phivol_cp_pair pair, double first, double second, int single_phase,
                       phivol_cp_detail detail, phivol_cp_properties* out) {
    return guarded([&] {
        AbstractState& s = *state->inner;
        if (single_phase) {
            s.specify_phase(iphase_gas);
        } else {
            s.unspecify_phase();
        }
        s.update(PAIRS[pair], first, second);
        // A flash that lands in the dome gives the mixture, whose slopes are not the surface's.
        if (s.phase() == iphase_twophase) throw ValueError("the state is inside the saturation dome");
        out->temperature = s.T();
        out->pressure = s.p();
        out->energy = s.umass();
        out->dp_drho = s.first_partial_deriv(iP, iDmass, iT);
        out->dp_dt = s.first_partial_deriv(iP, iT, iDmass);
        out->cv = s.cvmass();
        if (detail >= PHIVOL_CP_ENTROPY) out->entropy = s.smass();
        if (detail >= PHIVOL_CP_FUNDAMENTAL) out->fundamental_derivative = s.fundamental_derivative_of_gas_dynamics();
    });
}

void phivol_cp_transport(phivol_cp_state* state, double density, double temperature, double* viscosity,
                         double* conductivity) {
    AbstractState& s = *state->inner;
    *viscosity = *conductivity = NAN;
    guarded([&] {
        s.specify_phase(iphase_gas);
        s.update(DmassT_INPUTS, density, temperature);
        guarded([&] { *viscosity = s.viscosity(); });
        *conductivity = s.conductivity();
    });
}

void phivol_cp_smooth_transport(phivol_cp_state* state, double density, double temperature, double* viscosity,
                                double* conductivity) {
    wants_nearest_state = true;
    phivol_cp_transport(state, density, temperature, viscosity, conductivity);
    wants_nearest_state = false;
}
