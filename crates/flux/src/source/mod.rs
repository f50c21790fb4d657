//! Source terms: what cells gain other than through their faces.

pub(crate) mod axisymmetric;
pub(crate) mod heat;
pub(crate) mod pass;

use crate::diffusion::record::ViscousState;
use crate::record::{Cell, Conserved, conserved};
use phivol_mesh::Point;
use phivol_simd::Pack;

/// A source of mass, momentum, energy or scalars. It works on eight cells at a time, on any grid.
pub trait SourceTerm: Send + Sync {
    /// Adds what the cells of a `site` gain in unit time.
    fn add(&self, site: &SourceSite, gains: &mut Gains);

    /// Tells what the term depends on. One that does not read the solution is tabulated, and has no derivative.
    fn dependence(&self) -> Dependence {
        Dependence::State
    }

    /// Adds the part that needs the viscous state, with its gradients. It is called only for a term that depends on
    /// [`Gradients`](Dependence::Gradients), in a viscous flow.
    fn add_viscous(&self, _site: &SourceSite, _gains: &mut Gains) {}

    /// Adds the change of the gains from a `site` to a slightly `varied` one, to first order. The preconditioner and
    /// the scalars' time step are made from it. The default is a difference of [`add`](Self::add).
    fn add_change(&self, site: &SourceSite, varied: &SourceSite, gains: &mut Gains) {
        self.add(varied, gains);
        gains.sign = -gains.sign;
        self.add(site, gains);
        gains.sign = -gains.sign;
    }
}

/// The most that a source term reads. Each variant includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Dependence {
    /// The term reads only the cells' geometry.
    Place,
    /// The term also reads the time.
    Time,
    /// The term also reads the mean flow and the scalars.
    State,
    /// The term also reads the transport properties, and the gradients of velocity and temperature.
    Gradients,
}

/// Eight cells, as a source term sees them.
#[derive(Clone, Copy)]
pub struct SourceSite<'a> {
    /// The mean flow in the cells.
    pub cell: &'a Cell<Pack>,
    /// The value of each scalar, per unit mass.
    pub scalars: &'a [Pack],
    /// The viscous state. [`add_viscous`](SourceTerm::add_viscous) gets it whole, and
    /// [`add_change`](SourceTerm::add_change) without gradients.
    pub viscous: Option<&'a ViscousState<Pack>>,
    /// The centroids. The last pack of a grid may have fewer than eight.
    pub centroids: &'a [Point],
    /// The volumes, in m³.
    pub volume: &'a Pack,
    /// The net radial component of an axisymmetric cell's face areas, which is about V/r. It is zero on other grids.
    pub hoop_area: &'a Pack,
    /// The time, in s.
    pub time: f64,
}

/// The accumulator of eight cells' sources. Amounts are per unit time and for the whole of each cell, not per volume.
pub struct Gains<'a> {
    /// The record of each cell's net outflow, from which gains are subtracted.
    outflows: &'a mut [Pack],
    /// The sums of the gains of mass and of energy, for the balances.
    totals: Option<&'a mut [Pack; 2]>,
    scalars: &'a mut [Pack],
    sign: f64,
}

impl<'a> Gains<'a> {
    pub(crate) fn new(outflows: &'a mut [Pack], totals: Option<&'a mut [Pack; 2]>, scalars: &'a mut [Pack]) -> Self {
        Self { outflows, totals, scalars, sign: 1.0 }
    }

    #[inline]
    fn add(&mut self, field: usize, amount: Pack) {
        let amount = amount * self.sign;
        self.outflows.iter_mut().zip(amount.0).for_each(|(record, amount)| record[field] -= amount);
        if let Some(total) = self.totals.as_mut().and_then(|totals| totals.get_mut(field)) {
            *total += amount;
        }
    }

    /// Adds mass, in kg/s. It brings the cell's own scalars along, but no momentum or energy.
    pub fn add_mass(&mut self, amount: Pack) {
        self.add(conserved::MASS, amount);
    }

    /// Adds a force in one `direction`, in N. Its work is not added to the energy.
    #[inline]
    pub fn add_momentum(&mut self, direction: usize, force: Pack) {
        self.add(conserved::MOMENTUM + direction, force);
    }

    /// Adds total energy, in W.
    pub fn add_energy(&mut self, amount: Pack) {
        self.add(conserved::ENERGY, amount);
    }

    /// Adds mass, momentum and energy together.
    pub fn add_conserved(&mut self, amounts: &Conserved<Pack>) {
        self.add_mass(amounts.mass);
        self.add_energy(amounts.energy);
        (0..3).for_each(|direction| self.add_momentum(direction, amounts.momentum[direction]));
    }

    /// Adds a source of one `scalar` s. The amount is ρV Ds/Dt.
    pub fn add_scalar(&mut self, scalar: usize, amount: Pack) {
        self.scalars[scalar] += amount * self.sign;
    }
}
