//! What a step remembers of the stages before it.

use super::unknowns::{Field, combination, slope};
use crate::flow::Flow;
use phivol_flux::Equations;
use phivol_simd::LANES;

#[derive(Clone, Default)]
pub(crate) struct History {
    unknowns: usize,
    /// The rate of change of the conserved amounts, as the last stage's equation implies it. The residual itself would
    /// magnify what Newton's method has left by the CFL number.
    pub(super) rate: Field,
    /// The first and the second divided difference of the primitive variables, over the last stages.
    differences: [Field; 2],
}

impl History {
    /// Returns the history of a flow that has not changed.
    pub fn of(flow: &Flow) -> Self {
        let zeros = vec![Default::default(); flow.operator.measures().len() * flow.equations().unknowns()];
        Self { unknowns: flow.equations().unknowns(), rate: zeros.clone(), differences: [zeros.clone(), zeros] }
    }

    /// Returns the names of a cell's values in a checkpoint.
    pub fn columns(equations: &Equations) -> Vec<String> {
        let names = |kind: &str, [first, second, motion]: [&str; 3]| {
            let motion = ["x", "y", "z"][..equations.components()].iter().map(|axis| format!("{motion}_{axis}"));
            let scalars = equations.scalars.iter().map(|scalar| format!("scalar_{}", scalar.name));
            let all = [first, second].map(str::to_owned).into_iter().chain(motion).chain(scalars);
            all.map(|name| format!("{name}_{kind}")).collect::<Vec<_>>()
        };
        let primitives = ["pressure", "enthalpy", "velocity"];
        [
            names("rate", ["density", "total_energy", "momentum"]),
            names("slope", primitives),
            names("curvature", primitives),
        ]
        .concat()
    }

    /// Returns one `cell`'s values, in the order of the [`columns`](Self::columns).
    pub fn of_cell(&self, cell: usize) -> impl Iterator<Item = f64> {
        let fields = std::iter::once(&self.rate).chain(&self.differences);
        fields
            .flat_map(move |field| &field[cell / LANES * self.unknowns..][..self.unknowns])
            .map(move |lanes| lanes[cell % LANES])
    }

    pub fn set_cell(&mut self, cell: usize, values: &[f64]) {
        let (unknowns, fields) = (self.unknowns, std::iter::once(&mut self.rate).chain(&mut self.differences));
        let entries = fields.flat_map(|field| &mut field[cell / LANES * unknowns..][..unknowns]);
        entries.zip(values).for_each(|(lanes, value)| lanes[cell % LANES] = *value);
    }

    /// Returns the change of the primitive variables over the next `interval`, along the parabola through the last three
    /// stages. The `last` interval lies before it.
    pub(super) fn extrapolated(&self, interval: f64, last: f64) -> Field {
        combination([(interval, &self.differences[0]), (interval * (interval + last), &self.differences[1])])
    }

    /// Adds a stage, with the `first` divided difference over its `interval`. Returns the third divided difference, with the
    /// two `earlier` intervals.
    pub(super) fn record(&mut self, first: Field, interval: f64, earlier: [f64; 2]) -> Field {
        let second = slope(&self.differences[0], &first, interval + earlier[0]);
        let third = slope(&self.differences[1], &second, interval + earlier[0] + earlier[1]);
        self.differences = [first, second];
        third
    }
}
