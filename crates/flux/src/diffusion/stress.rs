//! Newton's and Fourier's laws at a face. Normals have unit length.

use super::record::{TEMPERATURE, ViscousState, varies};
use crate::record::{Conserved, along};
use phivol_simd::Real;

#[inline(always)]
fn mix<R: Real>(left: R, right: R, part: R) -> R {
    (right - left).mul_add(part, left)
}

impl<R: Real> ViscousState<R> {
    /// Interpolates the state to a face that lies a fraction `part` of the `span` from this cell to the `right` one.
    #[inline(always)]
    pub(crate) fn towards<const D: usize>(&self, right: &Self, span: &[R; 3], part: R, normal: &[R; 3]) -> Self {
        let (mut face, mut differences) = (*self, [R::zero(); 4]);
        face.viscosity = mix(self.viscosity, right.viscosity, part);
        face.conductivity = mix(self.conductivity, right.conductivity, part);
        for i in 0..4 {
            if varies::<D>(i) {
                differences[i] = right.values[i] - self.values[i];
                face.values[i] = differences[i].mul_add(part, self.values[i]);
                for d in 0..D {
                    face.slopes[i][d] = mix(self.slopes[i][d], right.slopes[i][d], part);
                }
            }
        }
        if D == 2 {
            face.slopes[2][2] = mix(self.slopes[2][2], right.slopes[2][2], part);
        }
        face.correct::<D>(&differences, span, normal);
        face
    }

    /// Corrects the gradients to give these `differences` over the `span`, which prevents odd-even decoupling. Only
    /// their normal parts change, which keeps skewed cells stable (Thomas, Diskin and Nishikawa 2011).
    #[inline(always)]
    pub(crate) fn correct<const D: usize>(&mut self, differences: &[R; 4], span: &[R; 3], normal: &[R; 3]) {
        let closeness = along::<R, D>(span, normal).recip();
        for i in 0..4 {
            if varies::<D>(i) {
                let missing = (differences[i] - along::<R, D>(&self.slopes[i], span)) * closeness;
                for d in 0..D {
                    self.slopes[i][d] = missing.mul_add(normal[d], self.slopes[i][d]);
                }
            }
        }
    }

    /// Returns ⅔ ∇·u.
    #[inline(always)]
    fn dilatation(&self) -> R {
        (self.slopes[0][0] + self.slopes[1][1] + self.slopes[2][2]) * (2.0 / 3.0)
    }

    /// Returns the strain rate √(2 S:S) and the vorticity √(2 W:W), with S and W the symmetric and the skew part of ∇u.
    #[inline(always)]
    pub(crate) fn strain_and_vorticity<const D: usize>(&self) -> [R; 2] {
        let (slopes, mut strain, mut vorticity) = (&self.slopes, R::zero(), R::zero());
        for i in 0..3 {
            strain += slopes[i][i].squared() * 2.0;
            for j in i + 1..D {
                strain += (slopes[i][j] + slopes[j][i]).squared();
                vorticity += (slopes[i][j] - slopes[j][i]).squared();
            }
        }
        [strain.sqrt(), vorticity.sqrt()]
    }

    /// Returns the traction τ·n, with τ = μ (∇u + ∇uᵀ − ⅔ ∇·u I).
    #[inline(always)]
    pub(crate) fn traction<const D: usize>(&self, normal: &[R; 3]) -> [R; 3] {
        let (mut traction, dilatation) = ([R::zero(); 3], self.dilatation());
        for i in 0..D {
            let mut sum = -dilatation * normal[i];
            for j in 0..D {
                sum = (self.slopes[i][j] + self.slopes[j][i]).mul_add(normal[j], sum);
            }
            traction[i] = sum * self.viscosity;
        }
        traction
    }

    /// Returns the state with the slopes round the axis that an axisymmetric flow of `D` components has at this `radius`.
    #[inline(always)]
    pub(crate) fn revolved<const D: usize>(mut self, radius: R) -> Self {
        if D == 3 {
            self.slopes[1][2] = -self.values[2] / radius;
        }
        self.slopes[2][2] = self.values[1] / radius;
        self
    }

    /// Returns the hoop stress τ_θθ of axisymmetric flow.
    #[inline(always)]
    pub(crate) fn hoop_stress(&self) -> R {
        self.viscosity * (self.slopes[2][2] * 2.0 - self.dilatation())
    }

    /// Returns the shear stress τ_rθ of axisymmetric flow.
    pub(crate) fn swirl_stress(&self) -> R {
        self.viscosity * (self.slopes[2][1] + self.slopes[1][2])
    }

    /// Returns k ∇T·n, which is the heat flux against the normal.
    #[inline(always)]
    pub(crate) fn conduction<const D: usize>(&self, normal: &[R; 3]) -> R {
        self.conductivity * along::<R, D>(&self.slopes[TEMPERATURE], normal)
    }

    /// Returns the viscous flux along the normal, integrated over an `area`.
    #[inline(always)]
    pub(crate) fn flux<const D: usize>(&self, normal: &[R; 3], area: R) -> Conserved<R> {
        let momentum = self.traction::<D>(normal);
        let energy = along::<R, D>(&self.velocity(), &momentum) + self.conduction::<D>(normal);
        Conserved { mass: R::zero(), energy, momentum }.times::<D>(-area)
    }
}
