//! The only code that calls CoolProp.
#![allow(unsafe_code)]

use super::catalogue::Entry;
use crate::{Property, State};
use phivol_coolprop_sys as sys;
use std::ffi::{CStr, CString};
use std::path::Path;
use std::ptr::NonNull;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Locks CoolProp's globals, and returns the list of the fluids that it has loaded. CoolProp keeps fluids, settings and
/// tables in globals, without locks of its own.
fn globals() -> MutexGuard<'static, Vec<&'static str>> {
    static LOCK: Mutex<Vec<&str>> = Mutex::new(Vec::new());
    LOCK.lock().unwrap_or_else(PoisonError::into_inner)
}

fn c_string(text: &str) -> Result<CString, String> {
    CString::new(text).map_err(|_| format!("{text:?} contains a NUL character"))
}

fn last_error() -> String {
    // SAFETY: the shim returns a valid string, which lives until this thread's next call.
    unsafe { CStr::from_ptr(sys::phivol_cp_error()) }.to_string_lossy().into_owned()
}

/// Gives CoolProp a fluid and those that it refers to, unless they are among the `loaded`.
fn load(name: &str, loaded: &mut MutexGuard<Vec<&'static str>>) -> Result<(), String> {
    let fluid = Entry::named(name)?;
    if loaded.contains(&fluid.name.as_str()) {
        return Ok(());
    }
    // SAFETY: the argument is a valid string, and the lock guards CoolProp's globals.
    if unsafe { sys::phivol_cp_add_fluid(c_string(fluid.description())?.as_ptr()) } != 0 {
        return Err(last_error());
    }
    loaded.push(&fluid.name);
    fluid.references.iter().try_for_each(|reference| load(reference, loaded))
}

/// The way in which a transport model that is scaled from a reference fluid finds that fluid's conformal state.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scaling {
    /// CoolProp's own search, which often fails in a dilute vapour.
    Exact,
    /// A least-squares search, which gives the same state where CoolProp's succeeds.
    Nearest,
}

/// A handle to one of CoolProp's `AbstractState`s.
pub(super) struct Handle(NonNull<sys::phivol_cp_state>);

// SAFETY: a state has no tie to a thread, and `&mut self` keeps its use exclusive.
unsafe impl Send for Handle {}

impl Handle {
    /// Creates a handle for the `components`, each with its mole fraction. A tabular `backend` reads its tables from
    /// `tables`, or builds them there.
    pub fn new(backend: &str, components: &[(String, f64)], tables: Option<&Path>) -> Result<Self, String> {
        let (names, fractions): (Vec<&str>, Vec<f64>) = components.iter().map(|(name, x)| (name.as_str(), x)).unzip();
        let (backend, fluids) = (c_string(backend)?, c_string(&names.join("&"))?);
        let tables = tables.map(|folder| c_string(&format!("{}/", folder.display()))).transpose()?;
        let mut loaded = globals();
        names.iter().try_for_each(|name| load(name, &mut loaded))?;
        // SAFETY: the arguments are valid strings and a list of the given length, and the lock guards CoolProp's globals.
        unsafe {
            if tables.is_some_and(|folder| sys::phivol_cp_set_tables_folder(folder.as_ptr()) != 0) {
                return Err(last_error());
            }
            let state =
                sys::phivol_cp_new(backend.as_ptr(), fluids.as_ptr(), fractions.as_ptr(), fractions.len() as i32);
            NonNull::new(state).map(Self).ok_or_else(last_error)
        }
    }

    /// Returns the state at a density and a `given` property, with Γ if `detail` asks for it. If `single_phase` is set,
    /// CoolProp continues the single-phase surface into the dome.
    pub fn evaluate(
        &mut self,
        density: f64,
        (given, value): (Property, f64),
        single_phase: bool,
        detail: sys::phivol_cp_detail,
    ) -> Result<(State, f64), String> {
        let pair = match given {
            Property::Temperature | Property::Density => sys::PHIVOL_CP_DENSITY_TEMPERATURE,
            Property::Pressure => sys::PHIVOL_CP_DENSITY_PRESSURE,
            Property::Energy => sys::PHIVOL_CP_DENSITY_ENERGY,
            Property::Enthalpy => sys::PHIVOL_CP_DENSITY_ENTHALPY,
            Property::Entropy => sys::PHIVOL_CP_DENSITY_ENTROPY,
        };
        let mut out = sys::phivol_cp_properties::default();
        // SAFETY: the handle is live and used by this thread alone; the shim catches every exception.
        if unsafe {
            sys::phivol_cp_evaluate(self.0.as_ptr(), pair, density, value, single_phase.into(), detail, &mut out)
        } != 0
        {
            return Err(last_error());
        }
        let sys::phivol_cp_properties { temperature, pressure, energy, dp_drho, dp_dt, cv, entropy, .. } = out;
        Ok((State { density, temperature, pressure, energy, dp_drho, dp_dt, cv, entropy }, out.fundamental_derivative))
    }

    /// Returns the viscosity and the conductivity, with NaN for one that CoolProp cannot give.
    pub fn transport(&mut self, density: f64, temperature: f64, scaling: Scaling) -> [f64; 2] {
        let [mut viscosity, mut conductivity] = [f64::NAN; 2];
        let function = match scaling {
            Scaling::Exact => sys::phivol_cp_transport,
            Scaling::Nearest => sys::phivol_cp_smooth_transport,
        };
        // Some fluids' models load a reference fluid at every call.
        let _globals = globals();
        // SAFETY: the handle is live and used by this thread alone; the shim catches every exception.
        unsafe { function(self.0.as_ptr(), density, temperature, &mut viscosity, &mut conductivity) };
        [viscosity, conductivity]
    }

    /// Fails with CoolProp's reason if a `wanted` property, viscosity or conductivity, has no value at
    /// this density and temperature.
    pub fn try_transport(&mut self, [density, temperature]: [f64; 2], wanted: [bool; 2]) -> Result<(), String> {
        let values = self.transport(density, temperature, Scaling::Nearest);
        if (0..2).all(|i| !wanted[i] || values[i] > 0.0) { Ok(()) } else { Err(last_error()) }
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        // SAFETY: the pointer came from `phivol_cp_new`, and is freed once.
        unsafe { sys::phivol_cp_free(self.0.as_ptr()) }
    }
}
