//! The commands as a program uses them.

use phivol_workflows::design::{Exit, Size};
use phivol_workflows::{
    Cancel, Case, Check, Compare, Context, Design, Error, Event, Fault, Model, Refine, Run, Sweep, json,
};
use std::path::Path;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

const BACK_PRESSURE: &str = "boundary.outlet.pressure";

fn nozzle() -> Case {
    Case::from_values(&json!({
        "mesh": { "contour": concat!(env!("CARGO_MANIFEST_DIR"), "/../../meshes/contour.csv"), "cells": [60, 10] },
        "fluid": { "eos": "ideal", "gas_constant": 287, "gamma": 1.4 },
        "time": { "mode": "steady" },
        "boundary": {
            "inlet": { "type": "total-inlet", "pressure": "10 bar", "temperature": 400 },
            "outlet": { "type": "pressure-outlet", "pressure": "0.5 bar" },
            "wall": { "type": "wall" },
            "axis": { "type": "symmetry" },
        },
    }))
    .unwrap()
}

/// Runs a case, a sweep and a design, and returns the numbers that must be exact and those of the sweep.
fn numbers(threads: usize) -> [Vec<f64>; 2] {
    let (steps, points, pool) = (AtomicU64::new(0), AtomicU64::new(0), AtomicUsize::new(0));
    let context = Context::new().with_threads(threads).with_observer(|event| match event {
        Event::Step(progress) => {
            steps.store(progress.steps, Relaxed);
            pool.store(rayon::current_num_threads(), Relaxed);
        }
        Event::Point { .. } => _ = points.fetch_add(1, Relaxed),
        _ => {}
    });
    let run = Run::new(nozzle()).execute(&context).unwrap();
    assert!(run.converged && run.choked == Some(true));
    assert_eq!((steps.load(Relaxed), pool.load(Relaxed)), (run.steps, threads));

    let sweep = Sweep::new(nozzle(), BACK_PRESSURE, ["0.5 bar", "7 bar", "9.99 bar"]).execute(&context).unwrap();
    let flows: Vec<f64> =
        sweep.points.iter().map(|point| point.result.as_ref().unwrap().figure("mass_flow").unwrap()).collect();
    assert!(points.load(Relaxed) == 3 && (flows[0] / run.figure("mass_flow").unwrap() - 1.0).abs() < 1e-5);
    assert!((flows[1] / flows[0] - 1.0).abs() < 1e-3 && flows[2] < 0.9 * flows[0], "{flows:?}");

    let design = Design::new(Model::ideal(287.0, 1.4), 10e5, 400.0, Exit::Mach(2.0), Size::Throat(0.01));
    let design = design.execute(&context).unwrap();
    assert!((design.figures.area_ratio / design.figures.discharge_coefficient / 1.6875 - 1.0).abs() < 1e-3);
    [[run.cells()["pressure"].clone(), design.contour.concat()].concat(), flows]
}

#[test]
fn requests_give_the_same_numbers_on_any_number_of_threads_and_leave_the_global_pool_alone() {
    let [[exact, flows], [other_exact, other_flows]] = [1, 3].map(numbers);
    assert!(exact == other_exact && flows.iter().zip(other_flows).all(|(own, other)| (own / other - 1.0).abs() < 1e-5));

    let context = Context::new().with_threads(2);
    assert_eq!(Check::case(nozzle()).execute(&context).unwrap().cells, 600);
    let refined = Refine::new(nozzle()).execute(&context).unwrap();
    assert!(refined.meshes.iter().all(|mesh| mesh.converged) && !refined.results.is_empty());
    let real = nozzle().with("fluid", json!({ "name": "Nitrogen" })).unwrap();
    let compared = Compare::new(real).with_variants(["T:native", "T:table"]).execute(&context).unwrap();
    assert!(compared.variants.len() == 2 && compared.variants.iter().all(|row| row.error.is_none()));

    // This fails if any request has started the global pool.
    rayon::ThreadPoolBuilder::new().num_threads(1).build_global().unwrap();
}

#[test]
fn a_cancelled_run_hands_back_its_solution_and_goes_on_from_its_checkpoint() {
    let (cancel, folder) = (Cancel::default(), tempfile::tempdir().unwrap());
    let context = Context::new().with_cancel(cancel.clone()).with_observer(|event| {
        if matches!(event, Event::Step(progress) if progress.steps == 2) {
            cancel.cancel();
        }
    });
    let run = Run::new(nozzle()).writing_to(folder.path());
    let error = run.execute(&context).unwrap_err();
    assert!(matches!(error, Error::Cancelled { .. }) && error.last_solution().unwrap().steps == 2, "{error}");
    assert!(matches!(Sweep::new(nozzle(), BACK_PRESSURE, [1e5, 2e5]).execute(&context), Err(Error::Cancelled { .. })));

    assert!(run.execute(&context).unwrap_err().last_solution().is_none() && !folder.path().join("earlier-1").exists());
    cancel.reset();
    assert!(Check::case(nozzle()).execute(&context).is_ok());

    let [continued, whole] =
        [run.restarting(folder.path()), Run::new(nozzle())].map(|run| run.execute(&Context::new()).unwrap());
    assert_eq!(continued.cells()["pressure"], whole.cells()["pressure"]);
}

#[test]
fn a_bad_key_is_a_typed_error_and_leaves_no_folder() {
    let folder = tempfile::tempdir().unwrap();
    let fault = |key: &str, value: phivol_workflows::Value| match Run::new(nozzle().with(key, value).unwrap())
        .writing_to(folder.path().join("out"))
        .execute(&Context::new())
    {
        Err(Error::Input(error)) => (error.fault, error.remedy),
        other => panic!("{other:?}"),
    };
    let (unknown, remedy) = fault("time.max_stepz", json!(5));
    assert!(
        unknown == Fault::UnknownKey("time.max_stepz".into()) && remedy.contains("max_steps"),
        "{unknown:?} {remedy}"
    );
    assert_eq!(fault(BACK_PRESSURE, json!("3 kg")).0, Fault::BadValue(BACK_PRESSURE.into()));
    assert_eq!(
        fault("boundary.outlet", json!({ "type": "pressure-outlet" })).0,
        Fault::MissingKey(BACK_PRESSURE.into())
    );
    assert_eq!(fault("boundary.outlt", json!({ "type": "wall" })).0, Fault::UnknownKey("boundary.outlt".into()));
    assert_eq!(fault("fluid", json!({ "name": "Tolueen" })).0, Fault::BadValue("fluid".into()));
    assert!(!Path::exists(&folder.path().join("out")));
}

#[test]
fn a_sweep_takes_whole_tables_as_its_values() {
    let gases = [287.0, 4.0 * 287.0].map(|constant| json!({ "eos": "ideal", "gas_constant": constant, "gamma": 1.4 }));
    let sweep = Sweep::new(nozzle(), "fluid", gases).execute(&Context::new()).unwrap();
    let [first, second] = [0, 1].map(|i| sweep.points[i].result.as_ref().unwrap().figure("mass_flow").unwrap());
    assert!((first / second - 2.0).abs() < 1e-4, "the choked flow goes with 1/√R: {first} {second}");
}

#[test]
fn a_pipe_has_its_sections_without_files() {
    let case = Case::from_values(&json!({
        "mesh": { "pipe": { "diameter": "1 mm", "length": "50 mm" }, "cells": [20, 24] },
        "fluid": { "eos": "ideal", "gas_constant": 287, "gamma": 1.4, "viscosity": 2e-5 },
        "physics": { "flow": "laminar" },
        "time": { "mode": "steady" },
        "boundary": {
            "inlet": { "type": "mass-flow-inlet", "mass_flow": 1e-6, "temperature": 300 },
            "outlet": { "type": "pressure-outlet", "pressure": 1e5 },
            "wall": { "type": "wall" },
        },
    }));
    let run = Run::new(case.unwrap()).execute(&Context::new()).unwrap();
    let duct = run.duct().unwrap();
    assert!(
        (duct["friction_factor"][10] * duct["reynolds"][10] / 64.0 - 1.0).abs() < 5e-3 && duct["nusselt"][10].is_nan()
    );
    assert_eq!(run.figure("pressure_drop"), run.summary()["duct"]["pressure_drop"].as_f64());
}
