//! Equations of state behind one batched interface.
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
//! Everything is in SI units and per unit mass.

mod coolprop;
mod eos;
mod flash;
mod fluid;
mod helmholtz;
mod meter;
mod polytropic;
mod saturation;
mod state;
mod table;

#[doc(hidden)]
pub mod newton;
#[doc(hidden)]
pub mod root;

pub use coolprop::{coolprop_version, fluid_names};
#[doc(hidden)]
pub use eos::{Detail, Eos};
pub use flash::StateError;
pub use fluid::{Backend, Fluid, FluidError, Model, Range};
#[doc(hidden)]
pub use meter::Metered;
pub use saturation::Saturated;
pub use state::{Property, State};
