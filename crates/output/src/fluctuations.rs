//! What an unsteady run's boundaries do over time: their means, their root mean squares and their frequencies.

use crate::journal::{HISTORY, Journal, load_columns};
use crate::spectrum::Spectrum;
use phivol_case::{BoundaryKind, NamedBoundary, Simulation};
use phivol_mesh::text::number;
use serde::Serialize;

/// The most lines of the history from which spectra are taken.
const MOST_LINES: usize = 1 << 15;
/// The part of a signal's size below which its variations are taken for the solver's own.
const NOISE: f64 = 1e-7;
/// The Mach number below which a flow through a boundary may be round-off.
const STILL: f64 = 1e-9;

/// One statistic of a boundary's flows and loads.
#[derive(Clone, Copy, Serialize)]
#[serde(untagged)]
pub(crate) enum Loads {
    OfWall { force: [f64; 3], heat_flow: f64 },
    Passing { mass_flow: f64 },
}

#[derive(Default, Serialize)]
pub(crate) struct Fluctuations {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mean: Option<Loads>,
    /// The root mean squares about the means.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rms: Option<Loads>,
    /// The main frequency of the `signal`, in Hz.
    pub frequency: Option<f64>,
    /// A wall's force along the axis on which that varies most, or else its heat flow. For others it is the mass flow.
    #[serde(skip)]
    pub signal: Option<Signal>,
}

pub(crate) struct Signal {
    pub name: &'static str,
    pub unit: &'static str,
    pub spectrum: Spectrum,
}

/// The sizes of a boundary's signals, below a small part of which their variations are noise.
pub(crate) struct Sizes {
    pub mass_flow: f64,
    pub sonic_flow: f64,
    pub pressure_force: f64,
}

/// Returns the time from which the flow counts as established: that of the averages, or else half way.
pub(crate) fn established(simulation: &Simulation) -> f64 {
    let span = simulation.averages.as_ref().and_then(|averages| averages.span());
    span.map_or(0.5 * simulation.solver.time(), |[first, _]| first)
}

impl Fluctuations {
    /// Returns those of each boundary that has any, given their `sizes`. Only the root rank has the `history`, and so the frequencies.
    pub fn of_each(sizes: &[Sizes], simulation: &Simulation, history: Option<&Journal>) -> Vec<Option<Self>> {
        let lines = history.map(|history| history.thinned(MOST_LINES, established(simulation))).unwrap_or_default();
        let averages = simulation.averages.as_ref().filter(|averages| averages.span().is_some());
        let of_one = |(boundary, patch): (usize, &NamedBoundary)| {
            if patch.kind == BoundaryKind::Symmetry
                || patch.kind == BoundaryKind::Periodic && simulation.layout.is_open()
            {
                return None;
            }
            let loads = |[mass_flow, x, y, z, heat_flow]: [f64; 5]| match patch.kind {
                BoundaryKind::Wall => Loads::OfWall { force: [x, y, z], heat_flow },
                _ => Loads::Passing { mass_flow },
            };
            let (mean, rms) = averages.map(|averages| averages.of_boundary(boundary).map(loads).into()).unzip();
            let signal = signal(simulation, (boundary, &sizes[boundary]), &lines);
            let frequency = signal.as_ref().and_then(|signal| signal.spectrum.main_frequency());
            Some(Self { mean, rms, frequency, signal })
        };
        simulation.layout.boundaries.iter().enumerate().map(of_one).collect()
    }

    /// Returns the results in words, for the boundary with this `name`. Units end with `per`.
    pub fn headlines(&self, name: &str, dimension: usize, per: &str) -> Vec<(&'static str, String)> {
        let (mut lines, spread) = (Vec::new(), |mean: f64, rms: f64| format!("{} ± {}", number(mean), number(rms)));
        match self.mean.zip(self.rms) {
            Some((Loads::OfWall { force, heat_flow }, Loads::OfWall { force: swings, heat_flow: swing })) => {
                let parts: Vec<String> = (0..dimension).map(|d| spread(force[d], swings[d])).collect();
                lines.push(("mean ± rms", format!("({}) N{per} on {name}", parts.join(", "))));
                lines.extend(
                    (swing != 0.0 || heat_flow != 0.0)
                        .then(|| ("mean ± rms", format!("{} W{per} in through {name}", spread(heat_flow, swing)))),
                );
            }
            Some((Loads::Passing { mass_flow }, Loads::Passing { mass_flow: swing })) => {
                let way = if mass_flow < 0.0 { "in" } else { "out" };
                lines
                    .push(("mean ± rms", format!("{} kg/s{per} {way} through {name}", spread(mass_flow.abs(), swing))));
            }
            _ => {}
        }
        let main = self.frequency.zip(self.signal.as_ref());
        lines.extend(main.map(|(frequency, signal)| {
            ("frequency", format!("{} Hz in the {} at {name}", number(frequency), signal.name))
        }));
        lines
    }
}

fn signal(simulation: &Simulation, (boundary, sizes): (usize, &Sizes), lines: &[Vec<f64>]) -> Option<Signal> {
    let values = |column: usize| {
        lines.iter().filter_map(move |line| Some((line[1], *line.get(column).filter(|own| own.is_finite())?)))
    };
    let [least, most] = [f64::min, f64::max]
        .map(|pick| move |column: usize| values(column).map(|point| point.1).reduce(pick).unwrap_or(0.0));
    let signal = |(name, unit), column: usize, size: f64| {
        let noise = NOISE * size.max(most(column)).max(-least(column));
        Some(Signal { name, unit, spectrum: Spectrum::of(&values(column).collect::<Vec<_>>(), noise)? })
    };
    let Some(columns) = load_columns(&simulation.layout, boundary) else {
        let size = (STILL / NOISE * sizes.sonic_flow).max(sizes.mass_flow);
        return signal(("mass flow", "kg/s"), 1 + HISTORY.len() + boundary, size);
    };
    let range = |d: &usize| most(columns[*d]) - least(columns[*d]);
    let axis = (0..3).max_by(|a, b| range(a).total_cmp(&range(b)))?;
    // The pressure on a closed body cancels only to round-off.
    let push = 1e-5 * sizes.pressure_force;
    signal((["force along x", "force along y", "force along z"][axis], "N"), columns[axis], push)
        .or_else(|| signal(("heat flow", "W"), columns[3], 0.0))
}
