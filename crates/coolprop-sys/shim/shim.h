/* A C interface to CoolProp's AbstractState that takes no lock and lets no exception out.
 * Functions that return int give 0 on success; after a failure, phivol_cp_error tells why. */
#pragma once

#ifdef __cplusplus
extern "C" {
#endif

typedef struct phivol_cp_state phivol_cp_state;

/* Input pairs, mass-based. */
enum phivol_cp_pair {
    PHIVOL_CP_DENSITY_TEMPERATURE,
    PHIVOL_CP_DENSITY_PRESSURE,
    PHIVOL_CP_DENSITY_ENERGY,
    PHIVOL_CP_DENSITY_ENTHALPY,
    PHIVOL_CP_DENSITY_ENTROPY
};

/* Each level fills the fields of the levels before it too. */
enum phivol_cp_detail {
    PHIVOL_CP_SLOPES,
    PHIVOL_CP_ENTROPY,
    PHIVOL_CP_FUNDAMENTAL
};

typedef struct {
    /* SLOPES: the partial derivatives are in (density, temperature). */
    double temperature, pressure, energy, dp_drho, dp_dt, cv;
    /* ENTROPY */
    double entropy;
    /* FUNDAMENTAL */
    double fundamental_derivative;
} phivol_cp_properties;

/* The message of this thread's last failure, valid until its next call. */
const char* phivol_cp_error(void);

/* The library starts without fluids. Each is added once, from its JSON description. Not thread-safe. */
int phivol_cp_add_fluid(const char* description);

int phivol_cp_set_tables_folder(const char* folder);

/* `fluids` has the names of `count` components, as in A&B, and `fractions` their mole fractions.
 * Null on failure. Not thread-safe. */
phivol_cp_state* phivol_cp_new(const char* backend, const char* fluids, const double* fractions, int count);
void phivol_cp_free(phivol_cp_state* state);

/* With `single_phase`, CoolProp skips its phase test and continues the surface into the dome. */
int phivol_cp_evaluate(phivol_cp_state* state, enum phivol_cp_pair pair, double first, double second, int single_phase,
                       enum phivol_cp_detail detail, phivol_cp_properties* out);

/* Of the single phase at a density and temperature. What CoolProp lacks or refuses is NaN. */
void phivol_cp_transport(phivol_cp_state* state, double density, double temperature, double* viscosity,
                         double* conductivity);

/* The same, but a model of corresponding states takes the nearest state of its reference fluid, and so does not fail. */
void phivol_cp_smooth_transport(phivol_cp_state* state, double density, double temperature, double* viscosity,
                                double* conductivity);

#ifdef __cplusplus
}
#endif
