//! CoolProp's HEOS and tabular backends as equations of state.

use super::ffi::{Handle, Scaling};
use crate::{Detail, Eos, Property, State, inversion};
use phivol_coolprop_sys as sys;
use phivol_simd::{LANES, Pack};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::{env, fs, io};

/// A pool of CoolProp handles for one backend and fluid. Each batch borrows one, so threads never wait
/// on an evaluation.
struct Pool {
    backend: &'static str,
    components: Vec<(String, f64)>,
    tables: Option<PathBuf>,
    idle: Mutex<Vec<Handle>>,
}

impl Pool {
    fn new(backend: &'static str, components: Vec<(String, f64)>, tables: Option<PathBuf>) -> Result<Self, String> {
        let first = Handle::new(backend, &components, tables.as_deref())?;
        Ok(Self { backend, components, tables, idle: Mutex::new(vec![first]) })
    }

    fn with<T>(&self, work: impl FnOnce(&mut Handle) -> Result<T, String>) -> Result<T, String> {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let spare = idle().pop();
        let mut handle =
            spare.map_or_else(|| Handle::new(self.backend, &self.components, self.tables.as_deref()), Ok)?;
        let result = work(&mut handle);
        idle().push(handle);
        result
    }

    fn at(&self, handle: &mut Handle, state: &State, detail: sys::phivol_cp_detail) -> Result<(State, f64), String> {
        // The tables hold nothing inside the dome, so there is no surface to continue.
        handle.evaluate(state.density, (Property::Temperature, state.temperature), self.tables.is_none(), detail)
    }

    fn evaluate(&self, states: &mut [State<Pack>], detail: Detail) {
        self.each(states, |handle, _, _, state| Ok(self.at(handle, state, level(detail))?.0));
    }

    /// Replaces every state by `complete(handle, pack, lane, state)`, or by an inadmissible one.
    fn each(
        &self,
        states: &mut [State<Pack>],
        complete: impl Fn(&mut Handle, usize, usize, &State) -> Result<State, String>,
    ) {
        states.iter_mut().for_each(|packed| packed.pressure = Pack::NAN);
        // Without a handle, the pressures stay NaN and `refusal` tells why.
        let _ = self.with(|handle| {
            for (pack, packed) in states.iter_mut().enumerate() {
                for lane in 0..LANES {
                    if packed.density[lane] > 0.0 {
                        let input = State::at(packed.density[lane], packed.temperature[lane]);
                        let failed = State::from_fields([f64::NAN; 8]);
                        let failed = State { density: input.density, temperature: input.temperature, ..failed };
                        packed.set_lane(lane, &complete(handle, pack, lane, &input).unwrap_or(failed));
                    }
                }
            }
            Ok(())
        });
    }

    fn refusal(&self, density: f64, temperature: f64) -> Option<String> {
        let outcome = self.with(|handle| self.at(handle, &State::at(density, temperature), sys::PHIVOL_CP_SLOPES));
        outcome.err().map(|message| format!("CoolProp's {} says: {message}", self.backend))
    }
}

fn alone(fluid: &str) -> Vec<(String, f64)> {
    vec![(fluid.to_owned(), 1.0)]
}

fn level(detail: Detail) -> sys::phivol_cp_detail {
    if detail == Detail::Full { sys::PHIVOL_CP_ENTROPY } else { sys::PHIVOL_CP_SLOPES }
}

/// CoolProp's evaluation of the Helmholtz equation, with its own flash routines.
pub(crate) struct Heos {
    pool: Pool,
    /// The native equation of a mixture, which supplies Γ. CoolProp has neither flash routines nor third derivatives
    /// for a mixture.
    of_mixture: Option<Arc<dyn Eos>>,
}

impl Heos {
    pub fn new(fluid: &str) -> Result<Self, String> {
        Ok(Self { pool: Pool::new("HEOS", alone(fluid), None)?, of_mixture: None })
    }

    pub fn of_mixture(components: &[(String, f64)], exact: Arc<dyn Eos>) -> Result<Self, String> {
        Ok(Self { pool: Pool::new("HEOS", components.to_vec(), None)?, of_mixture: Some(exact) })
    }

    /// Returns the viscosity and the conductivity, with NaN for one that CoolProp lacks or refuses.
    pub fn transport(&self, density: f64, temperature: f64, scaling: Scaling) -> [f64; 2] {
        self.pool.with(|handle| Ok(handle.transport(density, temperature, scaling))).unwrap_or([f64::NAN; 2])
    }
}

impl Eos for Heos {
    fn evaluate(&self, states: &mut [State<Pack>], detail: Detail) {
        self.pool.evaluate(states, detail);
    }

    fn invert(&self, given: Property, values: &[Pack], states: &mut [State<Pack>]) {
        if self.of_mixture.is_some() {
            return inversion::temperatures(&|states, detail| self.evaluate(states, detail), given, values, states);
        }
        self.pool.each(states, |handle, pack, lane, guess| {
            let value = values[pack][lane];
            Ok(match handle.evaluate(guess.density, (given, value), false, level(Detail::including(given))) {
                // The flash stops short of round-off; the slopes that it returns close the gap for free.
                Ok((state, _)) => state.warmed((value - state.value(given)) / state.slopes(given).1),
                // It gives no metastable states, and misses some near the critical point.
                Err(_) => {
                    let mut single = [State::single(guess)];
                    inversion::temperatures(
                        &|states, detail| self.evaluate(states, detail),
                        given,
                        &[Pack([value; LANES])],
                        &mut single,
                    );
                    single[0].lane(0)
                }
            })
        });
    }

    fn fundamental_derivative(&self, state: &State<Pack>) -> Pack {
        if let Some(exact) = &self.of_mixture {
            return exact.fundamental_derivative(state);
        }
        let gamma = |lane| self.pool.with(|handle| self.pool.at(handle, &state.lane(lane), sys::PHIVOL_CP_FUNDAMENTAL));
        Pack::from_fn(|lane| {
            if state.density[lane] > 0.0 { gamma(lane).map_or(f64::NAN, |(_, gamma)| gamma) } else { f64::NAN }
        })
    }

    fn refusal(&self, density: f64, temperature: f64) -> Option<String> {
        self.pool.refusal(density, temperature)
    }
}

/// CoolProp's BICUBIC or TTSE look-up tables. They take no (ρ, e), so phivol does the inversions.
pub(crate) struct Tabular {
    pool: Pool,
    /// The exact equation, which supplies Γ because the tables have no third derivatives.
    exact: Arc<dyn Eos>,
}

impl Tabular {
    pub fn new(backend: &'static str, fluid: &str, exact: Arc<dyn Eos>) -> Result<Self, String> {
        let folder = cache_folder().join(format!("tables-{}", super::coolprop_version())).join(fluid);
        let pool = with_whole_tables(&folder, |tables| Pool::new(backend, alone(fluid), Some(tables)));
        let pool = pool.map_err(|error| {
            format!("cannot keep tables in {}: {error}. Set PHIVOL_CACHE to a writable folder", folder.display())
        })??;
        Ok(Self { pool, exact })
    }
}

/// Calls `load` on the tables in `folder`, which CoolProp writes in place. A lock keeps other processes out meanwhile,
/// and a marker that is written last tells complete tables from those of a process that was killed.
fn with_whole_tables<T>(
    folder: &Path,
    load: impl FnOnce(PathBuf) -> Result<T, String>,
) -> io::Result<Result<T, String>> {
    fs::create_dir_all(folder)?;
    let lock = fs::File::create(folder.join("lock"))?;
    lock.lock()?;
    let (tables, marker) = (folder.join("data"), folder.join("whole"));
    if !marker.exists() && tables.exists() {
        fs::remove_dir_all(&tables)?;
    }
    let loaded = load(tables);
    if loaded.is_ok() {
        fs::write(marker, "")?;
    }
    Ok(loaded)
}

fn cache_folder() -> PathBuf {
    let variable = |name| env::var_os(name).map(PathBuf::from);
    let shared = || variable("XDG_CACHE_HOME").or(variable("HOME").map(|home| home.join(".cache")));
    variable("PHIVOL_CACHE").unwrap_or_else(|| shared().unwrap_or_else(env::temp_dir).join("phivol"))
}

impl Eos for Tabular {
    fn evaluate(&self, states: &mut [State<Pack>], detail: Detail) {
        self.pool.evaluate(states, detail);
    }

    fn fundamental_derivative(&self, state: &State<Pack>) -> Pack {
        self.exact.fundamental_derivative(state)
    }

    fn refusal(&self, density: f64, temperature: f64) -> Option<String> {
        self.pool.refusal(density, temperature)
    }
}
