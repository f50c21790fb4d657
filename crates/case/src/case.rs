//! A case file's contents, read and checked.

use crate::document::Document;
use crate::error::{Fault, Place, Result, folded};
use crate::sections::{
    self, Boundary, Drive, Flow, Forces, Initial, Manufactured, MeshSource, Output, Phases, Schedule, TransportModels,
    TurbulenceOptions, Zone,
};
use crate::{
    DisplayUnits, document, fluids,
    table::{Item, Table},
};
use phivol_flux::residual::Cell;
use phivol_simd::{Pack, Real};
use phivol_stepper::Settings;
use phivol_thermo::{Fluid, FluidError, Model, Transport};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::{Path, PathBuf};

/// A case file that has been read and checked, as far as that is possible without its mesh.
pub struct Case {
    pub model: Model,
    pub flow: Flow,
    pub turbulence: TurbulenceOptions,
    /// True if an axisymmetric flow has a velocity round its axis.
    pub swirls: bool,
    pub settings: Settings,
    pub schedule: Schedule,
    pub output: Output,
    pub manufactured: Option<Manufactured>,
    /// The resolved case: every value in SI units, with the defaults filled in.
    pub resolved: serde_json::Value,
    laws: TransportModels,
    phases: (Phases, Place),
    pub(crate) forces: Forces,
    pub(crate) mesh: MeshSource,
    pub(crate) initial: Vec<Initial>,
    pub(crate) boundaries: Vec<Boundary>,
    pub(crate) zones: Vec<Zone>,
    /// Input warnings about values that may not mean what the user intended.
    pub(crate) input_warnings: Vec<String>,
    pub(crate) display_units: DisplayUnits,
    pub(crate) file: Place,
    pub(crate) fluid_place: Place,
    fluid_file: Option<PathBuf>,
}

impl Case {
    /// Checks a document's values, and builds the case from them.
    pub fn read(Document { root, path }: &Document) -> Result<Self> {
        let mut root = Table::root(root.clone());
        root.only(&[
            "mesh",
            "fluid",
            "physics",
            "scheme",
            "time",
            "initial",
            "manufactured",
            "zone",
            "boundary",
            "output",
        ])?;
        let folder = path.parent().unwrap_or(Path::new(""));
        let mesh = root.section("mesh", |table| MeshSource::read(table, folder))?;
        let (flow, phases, swirls, turbulence, forces) = root.section("physics", |table| {
            table.only(&[&["flow", "swirl"][..], &Phases::KEYS, &TurbulenceOptions::KEYS, &Forces::KEYS].concat())?;
            let flow = table.choice("flow", Flow::Inviscid)?;
            let phases = (Phases::read(table)?, table.place_of("phases"));
            let swirls = table.optional("swirl", Item::flag)?.unwrap_or(false);
            if swirls && !mesh.axisymmetric {
                let remedy = "Set mesh.axisymmetric = true. A 3D flow needs no such key";
                return Err(table.place_of("swirl").error("swirl is for an axisymmetric mesh", remedy));
            }
            Ok((flow, phases, swirls, TurbulenceOptions::read(table, flow)?, Forces::read(table)?))
        })?;
        let (sections::FluidSource { model, place: fluid_place, file: fluid_file }, laws) = root
            .section("fluid", |table| {
                Ok((sections::read_fluid(table, folder)?, TransportModels::read(table, flow)?))
            })?;
        let (mut settings, schedule) = root.section("time", sections::read_time)?;
        root.section("scheme", |table| sections::read_scheme(table, &mut settings))?;
        let fluid = &|| load_fluid(fluids::recall, (&model, &fluid_place), &phases);
        let initial = root.list("initial", |table| Initial::read(table, fluid))?;
        let manufactured =
            root.has("manufactured").then(|| root.section("manufactured", |table| Manufactured::read(table, fluid)));
        let manufactured = manufactured.transpose()?;
        let boundaries = root.section("boundary", |table| {
            mesh.imply_boundaries(table);
            table.named(|name, table| {
                Boundary::read(name, table, folder, &settings, (flow, turbulence.wall_treatment), fluid)
            })
        })?;
        let zones = root.has("zone").then(|| root.section("zone", |table| table.named(Zone::read))).transpose()?;
        let output = root.section("output", |table| Output::read(table, folder, settings.steady, schedule.end))?;

        let file = Place::file(path);
        match (initial.first(), &manufactured) {
            (Some(entry), Some(_)) => {
                Err(entry.place.error("[manufactured] already gives the initial state", "Remove [[initial]]"))
            }
            _ => Ok(Self {
                model,
                flow,
                turbulence,
                laws,
                phases,
                forces,
                settings,
                schedule,
                output,
                manufactured,
                input_warnings: root.remarks().input_warnings,
                display_units: root.remarks().display_units,
                resolved: root.finish(),
                mesh,
                initial,
                swirls,
                boundaries,
                zones: zones.unwrap_or_default(),
                file,
                fluid_place,
                fluid_file,
            }),
        }
    }

    /// Returns the other files on which the flow depends: the mesh or contour, the fluid's file and inflow profiles.
    pub fn inputs(&self) -> impl Iterator<Item = PathBuf> {
        let profiles = self.boundaries.iter().filter_map(|entry| entry.profile.as_ref()?.file.as_deref());
        self.mesh.files().into_iter().chain(self.fluid_file.as_deref().into_iter().chain(profiles).map(Path::to_owned))
    }

    /// Returns a hash of the profiles and of the fluid's file, as they were when the case was read.
    pub fn digest(&self) -> u64 {
        let profiles: Vec<u64> =
            self.boundaries.iter().filter_map(|entry| Some(entry.profile.as_ref()?.digest)).collect();
        let description = if let Model::Real { description, .. } = &self.model { description.as_deref() } else { None };
        BuildHasherDefault::<DefaultHasher>::default().hash_one((profiles, description))
    }

    /// Returns the acceleration of gravity, in m/s². It is zero if the case has none.
    pub fn gravity(&self) -> [f64; 3] {
        self.forces.gravity().into()
    }

    /// Returns what drives a periodic flow, if the case says.
    pub fn drive(&self) -> Option<Drive> {
        self.forces.drive()
    }

    pub fn has_heat_source(&self) -> bool {
        self.forces.heat_source.is_some()
    }

    /// Returns the resolved value of a `key`, which is written as in an override.
    pub fn value_of(&self, key: &str) -> Option<&serde_json::Value> {
        document::key_parts(key).into_iter().try_fold(&self.resolved, |value, part| match value {
            serde_json::Value::Object(entries) => entries
                .get(part)
                .or_else(|| entries.iter().find(|(key, _)| folded(key) == folded(part)).map(|(_, value)| value)),
            _ => value.get(part.parse::<usize>().ok()?),
        })
    }

    /// Turns off the clustering of a contour's cells at a kink in its throat, to match the meshes of old checkpoints.
    pub fn ungraded(mut self) -> Self {
        self.mesh.resolves_kinks = false;
        self
    }

    /// Returns the number of parts into which each edge of the mesh is cut.
    pub fn refinement(&self) -> usize {
        self.mesh.refinement
    }

    /// Returns the number of directions that have a single cell, and that refinement leaves alone.
    pub fn flat_directions(&self) -> usize {
        self.mesh.flat_directions()
    }

    /// Returns true if the mesh is read from a file. Refining such a mesh keeps the facets of a curved wall.
    pub fn has_mesh_file(&self) -> bool {
        self.mesh.is_file()
    }

    /// Loads the fluid's transport properties, or returns `None` if the flow is inviscid.
    pub fn load_transport(&self, fluid: &Fluid) -> Result<Option<Transport>> {
        self.flow.is_viscous().then(|| self.laws.load(fluid)).transpose()
    }

    /// Loads the fluid, which may be the one that an earlier case has used.
    pub fn load_fluid(&self) -> Result<Fluid> {
        load_fluid(fluids::recall, (&self.model, &self.fluid_place), &self.phases)
    }

    /// Fails if a `fluid` whose droplets nucleate starts as a liquid in some `cells`.
    pub(crate) fn refuse_liquid(&self, fluid: &Fluid, cells: &[Cell<Pack>]) -> Result<()> {
        let Some(critical) = fluid.critical_point().filter(|_| fluid.delay().is_some_and(|own| own.condenses())) else {
            return Ok(());
        };
        let is_liquid = |cell: &Cell<Pack>| {
            let state = cell.state;
            Pack::splat(critical.density).below(state.density)
                & state.entropy.below(Pack::splat(critical.entropy))
                & !state.is_two_phase()
                != 0
        };
        let problem =
            "nucleation is for a vapour that condenses, and this fluid starts as a liquid, or would expand into one";
        match cells.iter().any(is_liquid) {
            true => Err(self.phases.1.error(problem, "Use phases = \"relaxation\", in which a liquid boils")),
            false => Ok(()),
        }
    }

    /// Loads the fluid anew, so that a table has no tiles yet.
    pub fn load_fresh_fluid(&self) -> Result<Fluid> {
        load_fluid(fluids::load, (&self.model, &self.fluid_place), &self.phases)
    }
}

fn load_fluid(
    load: fn(&Model, Phases) -> std::result::Result<Fluid, FluidError>,
    (model, place): (&Model, &Place),
    (phases, place_of_phases): &(Phases, Place),
) -> Result<Fluid> {
    let remedy =
        "Use a pure fluid, or phases = \"metastable\", which solves one phase and warns where that would split";
    load(model, *phases).map_err(|error| match error {
        FluidError::OnePhase { .. } | FluidError::NoDelay { .. } => {
            let boils = Fluid::new(model).is_ok_and(|fluid| fluid.in_equilibrium().is_ok());
            let remedy = if boils { "Use phases = \"equilibrium\" or \"relaxation\", which need none" } else { remedy };
            place_of_phases.error(error.to_string(), remedy).of(Fault::BadValue("physics.phases".into()))
        }
        _ => place.error(error.to_string(), "").of(Fault::BadValue("fluid".into())),
    })
}
