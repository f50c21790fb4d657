//! The `[scheme]` and `[time]` tables.

use crate::Quantity::{Plain, Time};
use crate::error::Result;
use crate::table::{Item, Table};
use phivol_flux::{Contacts, Dissipation, Flux, Limiter, Order};
use phivol_stepper::host::Progress;
use phivol_stepper::{Integrator, Settings};
use strum::VariantArray;

pub(crate) const MAX_STEPS: u64 = 1_000_000_000_000_000;

/// The criteria that end a run.
#[derive(Clone, Copy)]
pub struct Schedule {
    /// The end time, in seconds. It is infinite in a steady run.
    pub end: f64,
    pub max_steps: u64,
    /// The orders of magnitude by which the residual must fall. Only a steady run has this.
    pub residual_drop: Option<f64>,
}

impl Schedule {
    /// Returns true if the run has reached its end time or, if it is steady, has converged.
    pub fn is_met(&self, progress: &Progress) -> bool {
        self.residual_drop.map_or(progress.time >= self.end, |orders| progress.has_converged(orders))
    }

    pub fn is_over(&self, progress: &Progress) -> bool {
        self.is_met(progress) || progress.has_given_up() || progress.step >= self.max_steps
    }
}

pub(crate) fn read_time(table: &mut Table) -> Result<(Settings, Schedule)> {
    table.only(&["mode", "integrator", "cfl", "step", "tolerance", "end", "max_steps", "residual_drop"])?;
    let mut settings = Settings::default();
    settings.steady = table.or("mode", "unsteady", |item| item.choice(&["unsteady", "steady"]))? == "steady";
    let usual = if settings.steady { Integrator::Implicit } else { settings.integrator };
    let choices = [Integrator::Euler, Integrator::Ssprk2, Integrator::Ssprk3, Integrator::Implicit];
    settings.integrator = match table.choice_among("integrator", usual, &choices)? {
        Integrator::Implicit if !settings.steady => Integrator::TrBdf2,
        other => other,
    };
    let is_implicit = settings.integrator == Integrator::Implicit;
    settings.cfl = table.or("cfl", if is_implicit { 10.0 } else { settings.cfl }, |item| item.positive(Plain))?;

    let end = table.optional("end", |item| item.positive(Time))?.filter(|_| !settings.steady);
    if !settings.steady && end.is_none() && !table.has("max_steps") {
        return Err(table
            .place
            .error("[time] lacks \"end\"", "Give the time at which the run ends, or set mode = \"steady\""));
    }
    read_implicit_steps(table, &mut settings, end)?;
    let usual_limit = [MAX_STEPS, 100_000, 2_000][usize::from(settings.steady) + usize::from(is_implicit)];
    let max_steps = table.or("max_steps", usual_limit, |item| item.whole(0..=MAX_STEPS))?;
    let residual_drop = Some(table.or("residual_drop", 6.0, |item| item.positive(Plain))?).filter(|_| settings.steady);
    Ok((settings, Schedule { end: end.unwrap_or(f64::INFINITY), max_steps, residual_drop }))
}

fn read_implicit_steps(table: &mut Table, settings: &mut Settings, end: Option<f64>) -> Result<()> {
    /// The fewest steps to the end that follow a tolerance.
    const FEWEST_STEPS: f64 = 100.0;
    if settings.integrator != Integrator::TrBdf2 {
        let Some(key) = ["step", "tolerance"].into_iter().find(|key| table.has(key)) else { return Ok(()) };
        if settings.steady {
            table.doubt(key, &format!("time.{key} has no effect in a steady run"));
            return Ok(());
        }
        let problem = format!("time.{key} is for implicit steps, and explicit ones follow time.cfl");
        return Err(table.place_of(key).error(problem, "Set time.integrator = \"implicit\""));
    }
    if table.has("cfl") {
        table.doubt("cfl", "time.cfl has no effect on implicit time steps, which follow time.step or time.tolerance");
    }
    settings.cfl = Settings::default().cfl;
    settings.time_step = table.optional("step", |item| item.positive(Time))?;
    settings.tolerance = table.or("tolerance", settings.tolerance, |item| item.positive(Plain))?;
    if !(1e-10..=1.0).contains(&settings.tolerance) {
        return Err(table
            .place_of("tolerance")
            .error("time.tolerance is a relative error", "Give one between 1e-10 and 1"));
    }
    settings.longest_step = end.map_or(f64::INFINITY, |end| end / FEWEST_STEPS);
    Ok(())
}

pub(crate) fn read_scheme(table: &mut Table, settings: &mut Settings) -> Result<()> {
    table.only(&[
        "variable",
        "search",
        "linearisation",
        "order",
        "limiter",
        "flux",
        "reconstruction",
        "contacts",
        "dissipation",
        "low_mach",
    ])?;
    let (has_long_steps, scheme) = (settings.integrator == Integrator::TrBdf2, &mut settings.scheme);
    scheme.variable = table.choice("variable", scheme.variable)?;
    settings.search = table.choice("search", settings.search)?;
    settings.linearisation = table.choice("linearisation", settings.linearisation)?;
    scheme.order = if table.or("order", 2, |item| item.whole(1..=2))? == 1 { Order::First } else { Order::Second };
    scheme.limiter = table
        .choice("limiter", if settings.steady || has_long_steps { Limiter::Venkatakrishnan } else { scheme.limiter })?;
    scheme.flux = table.choice("flux", scheme.flux)?;
    scheme.reconstruction = table.choice("reconstruction", scheme.reconstruction)?;
    scheme.contacts = table.choice("contacts", scheme.contacts)?;
    // The default stays out of the resolved case, or the scheme of every older checkpoint would seem to differ.
    scheme.dissipation = table.optional("dissipation", |item| item.choice(Dissipation::VARIANTS))?.unwrap_or_default();
    let can_precondition = scheme.is_all_speed(settings.steady || has_long_steps) && scheme.flux == Flux::Hllc;
    scheme.low_mach = table.or("low_mach", can_precondition, Item::flag)?;
    if scheme.low_mach && !can_precondition {
        table.doubt(
            "low_mach",
            "scheme.low_mach has no effect: it is for HLLC with the all-speed dissipation, which is the default of steady runs and implicit steps",
        );
    }
    if scheme.contacts == Contacts::PressurePreserving && has_long_steps {
        let problem = "implicit time steps conserve energy, and cannot preserve the pressure at contacts";
        return Err(table.place_of("contacts").error(problem, "Use explicit steps, or remove scheme.contacts"));
    }
    if scheme.contacts == Contacts::PressurePreserving && settings.steady {
        table.doubt(
            "contacts",
            "scheme.contacts has no effect: a steady flow evens out its pressure, and stays conservative",
        );
    }
    Ok(())
}
