//! The source term that makes a case's `[manufactured]` flow the exact solution.

use crate::{Expression, Layout, Manufactured};
use phivol_exact::manufactured;
use phivol_flux::extension::{Dependence, Gains, SourceSite, SourceTerm};
use phivol_flux::residual::Conserved;
use phivol_mesh::Point;
use phivol_simd::Pack;
use phivol_thermo::{Eos, Fluid, Transport};
use std::sync::Arc;

/// The step of the finite differences of the viscous flux, as a fraction of the domain's extent.
const STEP: f64 = 1e-7;

pub(crate) struct ManufacturedSource {
    /// The formulas for the density, the temperature and the velocity's components.
    fields: [Expression; 5],
    eos: Arc<dyn Eos>,
    transport: Option<Transport>,
    /// The finite-difference step in each of the mesh's directions, in metres.
    steps: Vec<f64>,
}

impl ManufacturedSource {
    pub fn new(flow: &Manufactured, fluid: &Fluid, transport: Option<Transport>, layout: &Layout) -> Self {
        let [low, high] = layout.bounding_box;
        let steps = (0..layout.dimension).map(|d| STEP * (high[d] - low[d])).collect();
        Self { fields: flow.fields(), eos: fluid.eos().clone(), transport, steps }
    }

    /// Returns the source per volume at some `points` and a `time`.
    fn rates(&self, points: &[Point], time: f64) -> Vec<Conserved> {
        let flow_at = |at: Point| self.fields.each_ref().map(|field| field.with_gradient([at.x, at.y, at.z, time]));
        let flows_at = |shift: Point| points.iter().map(|point| flow_at(point + shift)).collect::<Vec<_>>();
        let flows = flows_at(Point::zeros());
        let mut rates = manufactured::sources(&*self.eos, &flows);
        if let Some(transport) = &self.transport {
            for (direction, &step) in self.steps.iter().enumerate() {
                let beyond = flows_at(Point::ith(direction, step));
                manufactured::add_diffusion(&mut rates, &*self.eos, transport, direction, step, [&flows, &beyond]);
            }
        }
        rates
    }
}

impl SourceTerm for ManufacturedSource {
    fn add(&self, site: &SourceSite, gains: &mut Gains) {
        let rates = self.rates(site.centroids, site.time);
        let amount =
            |rate: &dyn Fn(&Conserved) -> f64| Pack::from_fn(|lane| rates.get(lane).map_or(0.0, rate)) * *site.volume;
        let momentum = [0, 1, 2].map(|d| amount(&|rate| rate.momentum[d]));
        gains.add_conserved(&Conserved {
            mass: amount(&|rate| rate.mass),
            energy: amount(&|rate| rate.energy),
            momentum,
        });
    }

    fn dependence(&self) -> Dependence {
        if self.fields.iter().any(Expression::varies_in_time) { Dependence::Time } else { Dependence::Place }
    }
}
