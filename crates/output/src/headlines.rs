//! A run's main results in words, for the terminal and the page.

use crate::performance::boundaries::BoundaryFigures;
use crate::summary::{GivenUp, Summary};
use phivol_case::Quantity;
use phivol_mesh::{
    Point,
    text::{number, rounded},
};

type Line = (&'static str, String);

/// The relative difference between an outlet's pressure and the given one above which it is printed.
const NOTICEABLE: f64 = 0.01;

/// Describes how many orders of magnitude the residual has fallen or risen.
pub fn residual_trend(drop: f64) -> String {
    format!("residual {} {:.1} orders", if drop < 0.0 { "up" } else { "down" }, drop.abs())
}

impl Summary {
    /// Returns the main results, as pairs of a label and a text.
    pub fn headlines(&self) -> Vec<(String, String)> {
        let mut lines = vec![("result", self.result())];
        lines.extend(self.stall.iter().map(|stall| ("stall", stall.to_string())));
        lines.extend(self.duct.iter().flat_map(|duct| duct.headlines(&self.display_units, self.per)));
        // The mass flows and wall loads of a diverged run mean nothing.
        if !self.has_diverged {
            let open = self.boundaries.iter().filter(|(_, figures)| figures.has_flow());
            lines.extend(open.map(|(name, figures)| ("mass flow", self.passing(name, figures))));
            lines.extend(self.boundaries.iter().flat_map(|(name, figures)| self.on_wall(name, figures)));
        }
        lines
            .extend(self.averaged.map(|[from, to]| ("averaged", format!("from {} to {} s", number(from), number(to)))));
        lines.extend(self.idle_step.map(|step| {
            let [step, frequency] = [step, 0.3 / step].map(|value| number(rounded(value, 2)));
            (
                "last steps",
                format!(
                    "{step} s each, so an instability above {frequency} Hz would not show. time.step gives shorter ones"
                ),
            )
        }));
        lines.extend(self.follows_sound.then(|| {
            (
                "last steps",
                "short enough for sound. If that is of no interest, give a time.step that suits the flow".to_owned(),
            )
        }));
        for (name, figures) in &self.boundaries {
            lines.extend(figures.in_time.iter().flat_map(|own| own.headlines(name, self.force_components, self.per)));
        }
        if self.steady && self.converged {
            lines.extend(self.bulk_temperatures());
            lines.extend(self.nozzle.iter().flat_map(|nozzle| nozzle.headlines(&self.display_units)));
            lines.extend(self.ejector.iter().flat_map(|ejector| ejector.headlines(&self.display_units)));
            lines.extend(self.exit_pressures());
            let thrust = self.thrust.filter(|_| self.has_jet);
            lines.extend(thrust.map(|thrust| ("thrust", format!("{} N{}", number(thrust), self.per))));
        }
        if self.converged || !self.steady {
            lines.extend(self.cascade.iter().flat_map(|cascade| cascade.headlines()));
            lines.extend(self.stage.iter().flat_map(|stage| stage.headlines(self.per)));
            lines.extend(self.phase_change.iter().flat_map(|own| own.headlines(&self.display_units, self.dimension)));
            let rise = self.entropy_rise.filter(|_| self.steady && self.mass_flow().is_some());
            lines.extend(rise.map(|rise| ("entropy rise", format!("{} J/(kg K)", number(rise)))));
        }
        lines.push(("imbalance", format!("mass {:.1e}, energy {:.1e}", self.imbalance.mass, self.imbalance.energy)));
        lines.extend(self.energy_given_up.map(|GivenUp { joules, relative }| {
            ("energy given up", format!("{} J{} at contacts, {relative:.1e} of the total", number(joules), self.per))
        }));
        lines.into_iter().map(|(label, value)| (label.to_owned(), value)).collect()
    }

    fn result(&self) -> String {
        let reached = match self.steady {
            true if self.ends_at_round_off => {
                "residual at round-off, with the boundaries balanced and settled".to_owned()
            }
            true => residual_trend(self.residual_drop),
            false => format!("t = {} s", number(self.time)),
        };
        let verdict = match self.status {
            "done" if self.steady => "converged",
            "step-limit" if self.steady => "not converged",
            "step-limit" => "stopped at time.max_steps",
            other => other,
        };
        format!("{verdict} after {} steps in {:.2} s, {reached}", self.steps, self.solve_seconds)
    }

    fn passing(&self, name: &str, figures: &BoundaryFigures) -> String {
        let ([inflow, outflow], per) = (figures.passing, self.per);
        let flow = match inflow.min(outflow) > 1e-3 * inflow.max(outflow) {
            true => format!("{} kg/s{per} in and {} out", number(inflow), number(outflow)),
            false => {
                format!("{} kg/s{per} {}", number(figures.mass_flow.abs()), if outflow > inflow { "out" } else { "in" })
            }
        };
        let quality = figures.fluid.as_ref().and_then(|fluid| fluid.static_state.quality);
        let quality = quality.filter(|quality| (1e-9..1.0 - 1e-9).contains(quality));
        let quality = quality.map_or(String::new(), |quality| format!(", at a quality of {quality:.4}"));
        let passage =
            if self.stage.as_ref().is_some_and(|stage| stage.rows.len() > 1) { ", in one passage" } else { "" };
        format!("{flow} through {name}{passage}{quality}")
    }

    fn on_wall(&self, name: &str, figures: &BoundaryFigures) -> Vec<Line> {
        let Some(fluid) = figures.fluid.as_ref().filter(|_| figures.kind == "wall") else { return Vec::new() };
        let friction = fluid.y_plus.map(|y_plus| {
            let force = number(Point::from(fluid.friction_force).norm());
            let direction = if self.swirls { " along the axis" } else { "" };
            ("friction", format!("{force} N{}{direction} on {name}, where y+ is up to {y_plus:.2}", self.per))
        });
        let heat = Some(fluid.heat_flow).filter(|heat| *heat != 0.0).map(|heat| {
            let sense = if heat > 0.0 { "in" } else { "out" };
            ("heat", format!("{} W{} {sense} through {name}", number(heat.abs()), self.per))
        });
        let torque = (self.swirls && friction.is_some())
            .then(|| ("torque", format!("{} N m on {name}", number(fluid.torque[0]))));
        friction.into_iter().chain(torque).chain(heat).collect()
    }

    /// Returns a line with each outlet's bulk temperature, if walls heat or cool the flow.
    fn bulk_temperatures(&self) -> impl Iterator<Item = Line> {
        let mut walls = self.boundaries.iter().filter(|(_, figures)| figures.kind == "wall");
        let is_heated = walls.any(|(_, wall)| wall.fluid.as_ref().is_some_and(|fluid| fluid.heat_flow != 0.0));
        let outlets =
            self.boundaries.iter().filter(move |(_, of)| is_heated && of.kind.ends_with("outlet") && of.has_flow());
        outlets.filter_map(|(name, figures)| {
            let temperature = figures.fluid.as_ref()?.bulk.as_ref()?.temperature;
            Some((
                "bulk temperature",
                format!("{} at {name}", self.display_units.of(Quantity::Temperature).text(temperature)),
            ))
        })
    }

    /// Returns a line for each outlet whose pressure is not the given one.
    fn exit_pressures(&self) -> impl Iterator<Item = Line> {
        self.boundaries.iter().zip(&self.back_pressures).filter_map(|((name, figures), given)| {
            let (given, fluid) = ((*given)?, figures.fluid.as_ref()?);
            let [given_text, own] =
                [given, fluid.mean_pressure].map(|value| self.display_units.of(Quantity::Pressure).text(value));
            let mach = fluid.normal_mach;
            let line = match fluid.is_supersonic_outflow {
                true => format!(
                    "{own} at {name}: at Mach {mach:.2} along the normal, the outflow is supersonic, and ignores the given {given_text}"
                ),
                false => format!("{own} at {name}, against the given {given_text}, at Mach {mach:.2} along the normal"),
            };
            (figures.has_flow() && (fluid.mean_pressure / given - 1.0).abs() > NOTICEABLE)
                .then_some(("exit pressure", line))
        })
    }
}

/// Lays out labels and their values, one pair to a line.
pub fn listing(lines: impl IntoIterator<Item = (impl Into<String>, String)>) -> String {
    aligned(&lines.into_iter().map(|(label, value)| vec![label.into(), value]).collect::<Vec<_>>())
}

/// Lays out `rows` in aligned columns. A row that is shorter than the first ends in free text.
pub fn aligned(rows: &[Vec<String>]) -> String {
    let columns = rows.first().map_or(0, Vec::len);
    let width = |column: usize| {
        let aligned = rows.iter().filter(|row| row.len() == columns || column + 1 < row.len());
        aligned.map(|row| row[column].chars().count()).max().unwrap_or(0)
    };
    let widths: Vec<usize> = (0..columns).map(width).collect();
    let line = |row: &Vec<String>| {
        let cells: Vec<String> = row.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}")).collect();
        cells.join("  ").trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}
