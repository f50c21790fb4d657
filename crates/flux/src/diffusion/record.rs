//! The records of viscous flow: one of values, and one or two of gradients.

use crate::record::turn_vector;
use nalgebra::Matrix3;
use phivol_simd::{LANES, Pack, Real, Vector};

/// The index of the temperature among the diffused variables. It follows the three components of velocity.
pub(crate) const TEMPERATURE: usize = 3;

/// Tells whether a variable is in use in `D` dimensions.
#[inline(always)]
pub(crate) const fn varies<const D: usize>(variable: usize) -> bool {
    variable < D || variable == TEMPERATURE
}

/// Returns the number of records that a cell's gradients fill.
pub(crate) const fn slope_records(dimension: usize) -> usize {
    if dimension == 3 { 2 } else { 1 }
}

/// The eddy viscosity and conductivity, which turbulence adds to the laminar ones.
#[derive(Clone, Copy, Default)]
#[allow(missing_docs)]
pub struct Eddy<R> {
    pub viscosity: R,
    pub conductivity: R,
}

/// The values, gradients and transport properties that determine the viscous stress and the heat flux at a point.
#[derive(Clone, Copy)]
pub struct ViscousState<R> {
    /// The variables u, v, w and T.
    pub values: [R; 4],
    /// The effective viscosity: laminar plus eddy, in Pa s.
    pub viscosity: R,
    /// The effective conductivity: laminar plus eddy, in W/(m K).
    pub conductivity: R,
    /// The turbulent part of the effective viscosity and conductivity.
    pub eddy: Eddy<R>,
    /// The gradient of each value, as `slopes[variable][direction]`. In axisymmetric flow, ∂w/∂z stands for v/r, and ∂v/∂z for −w/r.
    pub slopes: [[R; 3]; 4],
}

impl<R: Real> ViscousState<R> {
    #[inline(always)]
    pub(crate) fn flat([u, v, w]: [R; 3], temperature: R, viscosity: R, conductivity: R) -> Self {
        Self::from_values([u, v, w, temperature, viscosity, conductivity, R::zero(), R::zero()])
    }

    /// Returns this laminar state with the `eddy` viscosity and conductivity added.
    #[inline(always)]
    pub(crate) fn effective(self, eddy: Eddy<R>) -> Self {
        let (viscosity, conductivity) = (self.viscosity + eddy.viscosity, self.conductivity + eddy.conductivity);
        Self { viscosity, conductivity, eddy, ..self }
    }

    /// Returns the state with the laminar viscosity and conductivity alone.
    #[inline(always)]
    pub(crate) fn laminar(self) -> Self {
        let Self { viscosity, conductivity, eddy, .. } = self;
        let (viscosity, conductivity) = (viscosity - eddy.viscosity, conductivity - eddy.conductivity);
        Self { viscosity, conductivity, eddy: Eddy { viscosity: R::zero(), conductivity: R::zero() }, ..self }
    }

    /// Returns the eddy viscosity over the laminar one, and the same of the conductivity.
    #[inline(always)]
    pub(crate) fn eddy_ratios(&self) -> [R; 2] {
        let Eddy { viscosity, conductivity } = self.eddy;
        [viscosity / (self.viscosity - viscosity), conductivity / (self.conductivity - conductivity)]
    }

    #[inline(always)]
    pub(crate) fn velocity(&self) -> [R; 3] {
        [self.values[0], self.values[1], self.values[2]]
    }

    /// Makes a state with zero gradients from a record of values.
    #[inline(always)]
    pub(crate) fn from_values(
        [u, v, w, temperature, viscosity, conductivity, of_viscosity, of_conductivity]: [R; 8],
    ) -> Self {
        let eddy = Eddy { viscosity: of_viscosity, conductivity: of_conductivity };
        Self { values: [u, v, w, temperature], viscosity, conductivity, eddy, slopes: [[R::zero(); 3]; 4] }
    }

    #[inline(always)]
    pub(crate) fn value_fields(&self) -> [R; 8] {
        let [u, v, w, temperature] = self.values;
        [u, v, w, temperature, self.viscosity, self.conductivity, self.eddy.viscosity, self.eddy.conductivity]
    }

    /// Returns the two records of gradients. The second is zero in 2D.
    #[inline(always)]
    fn slope_fields(&self) -> [[R; 8]; 2] {
        let ([[ux, uy, uz], [vx, vy, vz], [wx, wy, wz], [tx, ty, tz]], zero) = (self.slopes, R::zero());
        [[ux, uy, vx, vy, tx, ty, wz, zero], [uz, vz, wx, wy, tz, zero, zero, zero]]
    }

    #[inline(always)]
    fn set_slopes(&mut self, [[ux, uy, vx, vy, tx, ty, wz, _], [uz, vz, wx, wy, tz, ..]]: [[R; 8]; 2]) {
        self.slopes = [[ux, uy, uz], [vx, vy, vz], [wx, wy, wz], [tx, ty, tz]];
    }
}

impl<V: Vector> ViscousState<V> {
    /// Stores the state from SIMD registers into packs.
    #[inline(always)]
    pub(crate) fn pack(&self) -> ViscousState<Pack> {
        let [u, v, w, temperature] = self.slopes;
        let slopes = [V::pack_all(u), V::pack_all(v), V::pack_all(w), V::pack_all(temperature)];
        ViscousState { slopes, ..ViscousState::from_values(V::pack_all(self.value_fields())) }
    }

    /// Writes the gradients of eight consecutive cells.
    #[inline(always)]
    pub(crate) fn store_slopes<const D: usize>(&self, slopes: &mut [Pack]) {
        let (fields, mut records) = (self.slope_fields(), [Pack::ZERO; LANES]);
        for record in 0..slope_records(D) {
            V::scatter(fields[record], &mut records);
            for lane in 0..LANES {
                slopes[lane * slope_records(D) + record] = records[lane];
            }
        }
    }
}

/// The value and gradient records of a range of cells.
#[derive(Clone, Copy)]
pub(crate) struct Records<'a> {
    pub values: &'a [Pack],
    pub slopes: &'a [Pack],
}

impl Records<'_> {
    #[inline(always)]
    pub fn gather<V: Vector, const D: usize>(&self, cells: &[usize; LANES]) -> ViscousState<V> {
        let mut rows = [[&Pack::ZERO; LANES]; 3];
        for lane in 0..LANES {
            let slopes = &self.slopes[cells[lane] * slope_records(D)..][..slope_records(D)];
            (rows[0][lane], rows[1][lane], rows[2][lane]) =
                (&self.values[cells[lane]], &slopes[0], &slopes[slope_records(D) - 1]);
        }
        let mut local = ViscousState::from_values(V::transpose(rows[0]));
        local.set_slopes([V::transpose(rows[1]), if D == 3 { V::transpose(rows[2]) } else { [V::zero(); 8] }]);
        local
    }
}

pub(super) fn turn_values(rotation: &Matrix3<f64>, records: &mut [Pack]) {
    turn_vector(rotation, &mut records[0], 0);
}

pub(super) fn turn_slopes(rotation: &Matrix3<f64>, records: &mut [Pack]) {
    let mut local = ViscousState::from_values([0.0; 8]);
    local.set_slopes([records[0].0, records.get(1).unwrap_or(&Pack::ZERO).0]);
    let of_velocity = rotation * Matrix3::from_fn(|i, j| local.slopes[i][j]) * rotation.transpose();
    let of_temperature = rotation * nalgebra::Vector3::from(local.slopes[TEMPERATURE]);
    local.slopes =
        std::array::from_fn(|i| if i < 3 { of_velocity.row(i).transpose().into() } else { of_temperature.into() });
    records.iter_mut().zip(local.slope_fields()).for_each(|(record, fields)| record.0 = fields);
}
