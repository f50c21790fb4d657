//! The convective flux through the boundaries.

use super::condition::Kind;
use super::custom::BoundarySite;
use super::ghost::{self, Ghost};
use super::incidence::at_unique_incidence;
use super::pack::BoundaryPack;
use super::tally::{Balance, Shortfall, Target};
use super::values::FaceValues;
use super::workspace::{BoundaryWorkspace, PackTally};
use super::{Boundaries, Boundary};
use crate::convection::flux::flux;
use crate::convection::riemann::{self, Upwinding};
use crate::convection::waves::Waves;
use crate::machinery::sums::Sums;
use crate::record::{Cell, Conserved, ContactFluxes, FluxRecord, Side};
use phivol_simd::{Kernel, LANES, Pack, Real, Vector, dispatch, dot};
use phivol_thermo::{Property, newton};
use rayon::prelude::*;

/// The fraction of a change in interior pressure that a non-reflecting outlet follows. It affects only the Jacobian.
pub(super) const FOLLOWING: f64 = 0.8;

/// The convective flux through eight boundary faces, with the wall pressure or the ghost state that gave it.
pub(crate) struct ConvectiveFlux {
    /// The outward flux, integrated over each face's area.
    pub flux: FluxRecord<Pack>,
    pub(super) outside: Outside,
}

#[allow(clippy::large_enum_variant, reason = "it lives on the stack, for one pack of faces")]
pub(super) enum Outside {
    Wall { pressure: Pack },
    Fluid(Ghost),
}

impl Boundaries {
    /// Returns the convective flux through a `boundary`, from its `inner` face state. `cell` gathers
    /// the interior cells.
    pub fn convective_flux(
        &self,
        boundary: Boundary,
        inner: &Side<Pack>,
        cell: impl Fn() -> Cell<Pack>,
        upwinding: Upwinding,
    ) -> ConvectiveFlux {
        let (Boundary { faces, time, .. }, waves) = (boundary, upwinding.waves.of_pressure());
        let (eos, normal) = (&*self.eos, &faces.normal);
        let (medium, phases) = ((&self.fluid, eos), self.phases);
        let values = &boundary.given.values;
        let entering = boundary
            .backflow_entropy
            .filter(|_| phases.follows_state())
            .map(|own| ghost::entering_with(eos, (inner, &cell().state), normal, own));
        let inner = entering.as_ref().unwrap_or(inner);
        // A reservoir rests, so these ghosts are found in the absolute frame.
        let (relative, inner) = (inner, &Side { velocity: faces.absolute(inner.velocity), ..*inner });
        let absolute = |ghost: Ghost| Ghost { velocity: faces.absolute(ghost.velocity), ..ghost };
        // A ghost state that applies on the face itself needs no Riemann solver.
        let (mut ghost, is_on_face) = match values {
            FaceValues::Wall { .. } => return self.wall_flux(faces, relative, cell, waves),
            FaceValues::Transmissive => {
                let cell = faces.at_faces(cell());
                (absolute(Ghost { state: cell.state, velocity: cell.velocity(), missed: 0 }), false)
            }
            FaceValues::Prescribed { state, velocity } => {
                let given = Ghost { state: *state, velocity: *velocity, missed: 0 };
                let turns = matches!(boundary.condition.kind, Kind::Prescribed { is_inlet: true, .. });
                (absolute(if turns { at_unique_incidence(eos, relative, normal, given) } else { given }), false)
            }
            FaceValues::MixingPlane => {
                (absolute(boundary.facing.expect("the plane is mixed before its fluxes").ghost), false)
            }
            FaceValues::TotalInlet { total, direction } => {
                (phases.inflow(medium, (inner, waves), normal, total, direction), false)
            }
            FaceValues::MassFlowInlet { mass_flux, total_temperature, direction } => {
                let (slowed, given) =
                    (Side { sound_speed: waves.speed(inner), ..*inner }, [*mass_flux, *total_temperature]);
                // Only the ghost state's physical flux gives exactly the prescribed mass flow.
                (ghost::with_mass_flux(eos, (&slowed, &cell().state), normal, given, direction), true)
            }
            FaceValues::PressureOutlet { pressure, reservoir, is_non_reflecting } => {
                let following = if boundary.is_lagging { 0.0 } else { FOLLOWING };
                let (weight, followed) = (*boundary.weight, *boundary.outlet_pressure + inner.pressure * following);
                let pressure = if *is_non_reflecting { followed } else { *pressure + weight };
                let reservoir = reservoir.map(|mut state| {
                    // A reservoir at the given pressure would reflect every wave that draws fluid in.
                    if *is_non_reflecting && !self.is_steady {
                        let targets = [(Property::Pressure, pressure), (Property::Temperature, state.temperature)];
                        newton::meet(eos, &mut state, targets);
                        return state;
                    }
                    if weight == Pack::ZERO { state } else { state.towards_pressure(state.pressure + weight) }
                });
                let ghost = phases.outflow(medium, (inner, &cell().state), faces, pressure, reservoir.as_ref());
                (ghost, phases.has_outflow_on_face())
            }
            FaceValues::MassFlowOutlet { .. } => {
                let pressure = *boundary.outlet_pressure + *boundary.weight;
                let ghost = phases.outflow(medium, (inner, &cell().state), faces, pressure, None);
                (ghost, phases.has_outflow_on_face())
            }
            FaceValues::Custom(custom) => {
                let site = BoundarySite { inner, cell: &cell().state, normal, centre: &faces.centre, time, eos };
                let (state, velocity) = custom.outside(&site);
                (Ghost { state, velocity, missed: 0 }, false)
            }
        };
        let inner = relative;
        ghost.velocity = faces.relative(ghost.velocity);
        let gives_pressure = matches!(
            values,
            FaceValues::PressureOutlet { .. } | FaceValues::MassFlowOutlet { .. } | FaceValues::TotalInlet { .. }
        );
        if gives_pressure && self.joins_by_slow_wave(upwinding) {
            ghost.join_by_slow_wave(inner, normal, waves);
        }
        let is_steady_exit =
            self.is_steady && upwinding.is_all_speed && boundary.given.values.back_pressure().is_some();
        let upwinding = (!is_on_face).then_some(Upwinding { shear_dissipation: 0.0, waves, ..upwinding });
        let outside = &Side::new(&ghost.state, ghost.velocity);
        let mut flux = FluxRecord(dispatch(OpenFlux { inner, outside, faces, upwinding }));
        boundary.facing.iter().for_each(|facing| flux.add::<3>(&facing.correction));
        if is_steady_exit {
            keep_total_enthalpy(&mut flux, inner);
        }
        ConvectiveFlux { flux, outside: Outside::Fluid(ghost) }
    }

    /// Tells whether a slow wave joins a boundary of given pressure to the fluid, as in implicit time steps.
    pub(super) fn joins_by_slow_wave(&self, upwinding: Upwinding) -> bool {
        upwinding.waves.pressure_floor.is_some() && !self.phases.has_outflow_on_face()
    }

    fn wall_flux(
        &self,
        faces: &BoundaryPack,
        inner: &Side<Pack>,
        cell: impl FnOnce() -> Cell<Pack>,
        waves: Waves,
    ) -> ConvectiveFlux {
        let pressure_from = |side: &Side<Pack>, normal: &[Pack; 3]| {
            riemann::wall_pressure(side, normal, waves).max(self.phases.least_wall_pressure(side))
        };
        let pressure = match faces.guide.as_deref() {
            Some(guide) => {
                pressure_from(&Side::select(guide.lanes, &Side::of_cell(&faces.at_faces(cell())), inner), &guide.across)
            }
            None => pressure_from(inner, &faces.normal),
        };
        let momentum = faces.normal.map(|component| component * pressure * faces.area);
        ConvectiveFlux {
            flux: FluxRecord::of(&Conserved { momentum, ..Conserved::default() }),
            outside: Outside::Wall { pressure },
        }
    }

    /// Writes a record of each face's flux, and the tally of each pack.
    pub fn sweep(
        &self,
        workspace: &mut BoundaryWorkspace,
        (sums, cells): (&[Sums], &[Cell<Pack>]),
        upwinding: Upwinding,
        fluxes: &mut [Pack],
    ) {
        let mut tallies = std::mem::take(&mut workspace.tallies);
        let packs = tallies.par_iter_mut().zip(fluxes.par_chunks_mut(LANES)).enumerate();
        packs.with_min_len(16).for_each(|(index, (tally, fluxes))| {
            let boundary = self.at(index, workspace);
            let (faces, inner) = (boundary.faces, boundary.faces.inner(sums));
            let c = upwinding.waves.reference(inner.sound_speed);
            let ConvectiveFlux { mut flux, outside } =
                self.convective_flux(boundary, &inner, || faces.gather(cells), upwinding);
            match (&outside, &boundary.given.values) {
                (Outside::Fluid(ghost), _) => {
                    let speed_squared = dot(&ghost.velocity, &ghost.velocity);
                    let speed = speed_squared.sqrt() + ghost.state.sound_speed();
                    let (enters, enthalpy) = (flux.conserved().mass.below(Pack::ZERO), ghost.state.enthalpy());
                    if !upwinding.carries {
                        flux.set_boundary_speed(speed);
                    }
                    *tally = PackTally {
                        balance: Balance::of(&flux.conserved(), inner.density * c * faces.area),
                        rate: (speed * faces.fineness).0.into_iter().fold(0.0, f64::max),
                        shortfall: self.shortfall(boundary, ghost),
                        entering: Some(Pack::select(enters, enthalpy + speed_squared * 0.5, Pack::NAN)),
                    };
                }
                (_, FaceValues::Wall { velocity: Some(velocity), .. }) => {
                    let speed = dot(velocity, velocity).sqrt();
                    tally.balance = Balance::of_moving_wall(inner.density * speed * faces.area, speed / c);
                }
                _ => tally.balance = Balance::default(),
            }
            Pack::scatter(flux.0, fluxes);
        });
        workspace.tallies = tallies;
    }

    /// Returns the first face at which the `ghost` state misses the boundary's prescribed value.
    fn shortfall(&self, Boundary { faces, given, .. }: Boundary, ghost: &Ghost) -> Option<Shortfall> {
        let lane = Some(ghost.missed.trailing_zeros() as usize).filter(|&lane| lane < faces.count)?;
        let (target, given, reached) = match &given.values {
            FaceValues::TotalInlet { total, .. } => {
                (Target::TotalPressure, total.pressure, ghost.total(&*self.eos).pressure)
            }
            FaceValues::MassFlowInlet { total_temperature, .. } => {
                (Target::TotalTemperature, *total_temperature, ghost.total(&*self.eos).temperature)
            }
            other => (Target::Pressure, other.back_pressure()?, ghost.state.pressure),
        };
        let (given, reached, state) = (given[lane], reached[lane], ghost.state.lane(lane));
        // Small jumps in a property table can keep a search from converging though it is close enough.
        (!((reached / given - 1.0).abs() < 1e-4)).then(|| Shortfall {
            boundary: faces.boundary,
            position: faces.centre.map(|coordinate| coordinate[lane]),
            target,
            given,
            reached,
            is_metastable: !state.is_two_phase() && self.fluid.is_in_dome(state.density, state.temperature),
            is_liquid: self.fluid.critical_point().is_some_and(|critical| state.density > critical.density),
        })
    }
}

/// Lets fluid leave with its own total enthalpy, as it does in a steady flow. The wave that takes it to the back pressure
/// would change that, and heat the last cells of a choked wall layer by several kelvins.
fn keep_total_enthalpy(flux: &mut FluxRecord<Pack>, inner: &Side<Pack>) {
    let Conserved { mass, energy, .. } = flux.conserved();
    let carried = mass * (inner.enthalpy + dot(&inner.velocity, &inner.velocity) * 0.5);
    flux.add::<3>(&Conserved {
        energy: Pack::select(mass.positive(), carried - energy, Pack::ZERO),
        ..Conserved::default()
    });
}

/// The kernel for the flux through open boundary faces. Without upwinding it takes the ghost state's physical flux.
struct OpenFlux<'a> {
    inner: &'a Side<Pack>,
    outside: &'a Side<Pack>,
    faces: &'a BoundaryPack,
    upwinding: Option<Upwinding>,
}

impl Kernel for OpenFlux<'_> {
    type Output = [Pack; 8];

    #[inline(always)]
    fn run<V: Vector>(self) -> [Pack; 8] {
        let inner = Side::from_fields(V::load_all(&self.inner.fields()));
        let outside = Side::from_fields(V::load_all(&self.outside.fields()));
        let (normal, area) = (V::load_all(&self.faces.normal), V::load(&self.faces.area));
        V::pack_all(match self.upwinding {
            Some(upwinding) => flux::<V, 3>([&inner, &outside], &normal, area, upwinding, None, None).0,
            None => {
                let mut flux = FluxRecord::of(&riemann::physical(&outside, &normal).times::<3>(area));
                let volume = flux.conserved().mass / outside.density;
                flux.set_carried(ContactFluxes::of([&inner, &outside], [V::zero(), volume]));
                flux.0
            }
        })
    }
}
