//! Steady flow of a fluid whose Γ is positive: quasi-1D nozzles and oblique shocks.

use crate::curves::{isentropic, mass_flux, shocked};
use phivol_thermo::{Fluid, Property, State, root};

/// Returns the state with this density on the isentropic expansion from `total`, and the flow speed there.
pub fn expanded(fluid: &Fluid, total: &State, density: f64) -> (State, f64) {
    let state = isentropic(&**fluid.eos(), total, density);
    (state, (2.0 * (total.enthalpy() - state.enthalpy())).max(0.0).sqrt())
}

/// Returns the first density from `start` at which `excess`, which rises with density, vanishes.
fn density_where(start: f64, excess: impl Fn(f64) -> f64) -> Option<f64> {
    root::increasing(excess, start, 0.01, [1e-6 * start, 1e3 * start]).ok()
}

/// Returns the sonic state of the expansion from `total`, and its mass flux, which is the largest possible.
pub fn choked(fluid: &Fluid, total: &State) -> Option<(State, f64)> {
    let subsonic_margin = |density| {
        let (state, speed) = expanded(fluid, total, density);
        state.sound_speed() - speed
    };
    let (state, speed) = expanded(fluid, total, density_where(total.density, subsonic_margin)?);
    Some((state, state.density * speed))
}

/// Returns the flow speed after an isentropic expansion from `total` to `pressure`.
pub fn speed_at(fluid: &Fluid, total: &State, pressure: f64) -> Option<f64> {
    density_where(total.density, |density| expanded(fluid, total, density).0.pressure - pressure)
        .map(|density| expanded(fluid, total, density).1)
}

/// A normal shock in a choked nozzle.
struct Shock {
    /// The area at the shock, divided by the throat's.
    area: f64,
    /// The state at the nozzle's exit, downstream of the shock.
    exit: State,
}

fn shock(fluid: &Fluid, total: &State, exit_area: f64, back_pressure: f64) -> Option<Shock> {
    let (eos, (throat, flux)) = (&**fluid.eos(), choked(fluid, total)?);
    let exit_at = |density| fluid.state((Property::Density, density), (Property::Pressure, back_pressure)).ok();
    let lacking_enthalpy = |density: f64| {
        exit_at(density)
            .map_or(f64::NAN, |exit| total.enthalpy() - exit.enthalpy() - 0.5 * (flux / (exit_area * density)).powi(2))
    };
    let exit = exit_at(density_where(0.9 * total.density * back_pressure / total.pressure, lacking_enthalpy)?)?;
    if flux / exit_area > exit.density * exit.sound_speed() {
        return None;
    }
    let lacking_entropy = |density: f64| {
        let (ahead, speed) = expanded(fluid, total, density);
        let behind =
            density_where(density * 1.001, |rho| mass_flux(&ahead, &shocked(eos, &ahead, rho)) - density * speed);
        exit.entropy - behind.map_or(f64::NAN, |rho| shocked(eos, &ahead, rho).entropy)
    };
    let density = density_where(0.9 * throat.density, lacking_entropy)?;
    Some(Shock { area: flux / (density * expanded(fluid, total, density).1), exit })
}

/// Returns the area at which a normal shock stands if the exit has `exit_area` and `back_pressure`. Both areas are
/// multiples of the throat's.
pub fn shock_area(fluid: &Fluid, total: &State, exit_area: f64, back_pressure: f64) -> Option<f64> {
    shock(fluid, total, exit_area, back_pressure).map(|shock| shock.area)
}

/// Returns the pressure at each of a nozzle's `areas`, from its inlet to its exit. A pressure that
/// cannot be found is NaN.
pub fn pressures(fluid: &Fluid, total: &State, areas: &[f64], back_pressure: f64) -> Option<Vec<f64>> {
    let throat = (0..areas.len()).min_by(|&a, &b| areas[a].total_cmp(&areas[b]))?;
    let (exit_area, (sonic, choked_flux)) = (areas[areas.len() - 1], choked(fluid, total)?);
    let flux_at = |total: &State, density: f64| density * expanded(fluid, total, density).1;
    let mut mass_flow = choked_flux * areas[throat];
    let unchoked = density_where(total.density, |density| expanded(fluid, total, density).0.pressure - back_pressure)
        .map(|density| (density, flux_at(total, density) * exit_area))
        .filter(|&(density, flow)| density > sonic.density && flow < mass_flow);
    let mut slow_again = unchoked.map(|_| (throat, *total, sonic));
    if let Some((_, flow)) = unchoked {
        mass_flow = flow;
    } else if let Some(Shock { area, exit }) = shock(fluid, total, exit_area / areas[throat], back_pressure) {
        let enthalpy_gap = |density| isentropic(&**fluid.eos(), &exit, density).enthalpy() - total.enthalpy();
        let behind = isentropic(&**fluid.eos(), &exit, density_where(exit.density, enthalpy_gap)?);
        let first = (throat..areas.len()).find(|&i| areas[i] > area * areas[throat]);
        slow_again = first.zip(choked(fluid, &behind)).map(|(first, (sonic, _))| (first, behind, sonic));
    }

    let pressure = |(i, area): (usize, &f64)| {
        let behind = slow_again.filter(|behind| i >= behind.0).map(|behind| (behind.1, behind.2));
        let (total, sonic) = behind.unwrap_or((*total, sonic));
        let excess = |density: f64| flux_at(&total, density) - mass_flow / area;
        let density = match excess(sonic.density) {
            ..=0.0 => Some(sonic.density),
            _ if i > throat && behind.is_none() => density_where(sonic.density, excess),
            most => Some(root::bracketed(excess, (sonic.density, most), (total.density, -mass_flow / area))),
        };
        density.map_or(f64::NAN, |density| expanded(fluid, &total, density).0.pressure)
    };
    Some(areas.iter().enumerate().map(pressure).collect())
}

/// Returns the state behind the weak oblique shock that turns a stream by `turn` radians.
pub fn oblique_shock(fluid: &Fluid, ahead: &State, speed: f64, turn: f64) -> Option<State> {
    let behind = |density| shocked(&**fluid.eos(), ahead, density);
    let excess_turn = |density: f64| {
        let angle = (mass_flux(ahead, &behind(density)) / (ahead.density * speed)).asin();
        angle - (angle.tan() * ahead.density / density).atan() - turn
    };
    density_where(ahead.density * 1.0001, excess_turn).map(behind)
}
