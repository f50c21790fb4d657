//! Equations of state behind one batched interface, and [`Transport`] properties.
//!
//! Describe a fluid with a [`Model`], load it as a [`Fluid`], and ask for a [`State`]:
//!
//! ```
//! use phivol_thermo::{Backend, Fluid, Model, Property};
//!
//! let co2 = Fluid::new(&Model::real("CO2", Backend::Native))?;
//! let state = co2.state((Property::Pressure, 200e5), (Property::Temperature, 400.0))?;
//! assert!((state.density - 380.5).abs() < 0.01);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! An equation of your own implements [`Eos`], and becomes a fluid through [`Fluid::custom`].
//!
//! Everything is in SI units and per unit mass.
#![cfg_attr(not(feature = "unstable"), allow(dead_code, unused_imports))]

mod coolprop;
#[cfg(not(feature = "unstable"))]
mod delay;
#[cfg(feature = "unstable")]
mod delayed;
mod domain;
mod eos;
mod equilibrium;
mod finder;
mod flash;
mod fluid;
mod helmholtz;
mod inversion;
mod maxwell;
mod melting;
mod meter;
mod mixture;
mod model;
mod phases;
mod polytropic;
mod saturation;
mod state;
mod substance;
mod surface_tension;
mod table;
mod transport;

#[cfg(feature = "unstable")]
pub mod delay;
pub mod newton;
pub mod root;

pub use coolprop::{coolprop_version, fluid_names};
#[cfg(feature = "unstable")]
pub use delayed::LocalEos;
pub use domain::Range;
pub use eos::{Eos, Pointwise};
pub use finder::{StateFinder, Unfinished};
pub use flash::StateError;
pub use fluid::Fluid;
pub use meter::Metered;
pub use model::{Backend, FluidError, Model};
pub use phases::Saturation;
pub use saturation::Saturated;
pub use state::{Detail, Property, State};
pub use transport::{Coefficients, Conductivity, PowerLaw, Transport, TransportError, Viscosity};
