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

/* A global parameter, or a fluid's if `fluid` is not null. Null on failure; valid until this thread's next call.
 * binary_pairs_JSON, departure_functions_JSON and predefined_mixtures_JSON give the data of mixtures. */
const char* phivol_cp_parameter(const char* fluid, const char* name);

int phivol_cp_set_tables_folder(const char* folder);

/* `fluid` may be a mixture, as in A[0.9]&B[0.1]. Null on failure. Not thread-safe. */
phivol_cp_state* phivol_cp_new(const char* backend, const char* fluid);
void phivol_cp_free(phivol_cp_state* state);

/* With `single_phase`, CoolProp skips its phase test and continues the surface into the dome. */
int phivol_cp_evaluate(phivol_cp_state* state, enum phivol_cp_pair pair, double first, double second, int single_phase,
                       enum phivol_cp_detail detail, phivol_cp_properties* out);

/* Of the single phase at a density and temperature. What CoolProp lacks or refuses is NaN. */
void phivol_cp_transport(phivol_cp_state* state, double density, double temperature, double* viscosity,
                         double* conductivity);

#ifdef __cplusplus
}
#endif
