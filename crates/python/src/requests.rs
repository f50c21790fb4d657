//! One function for each request. Each returns what its JSON file holds, and what the program would print.

use crate::errors::{SolverError, bad_input, exception};
use crate::execution::Monitor;
use crate::solution::Solution;
use crate::values::{self, object, optional_path, wrong_type};
use phivol_output::{aligned, listing};
use phivol_workflows::{Arguments, Check, Compare, Design, Error, Refine, Run, RunResult, Sweep, Value, json};
use pyo3::prelude::*;
use std::path::PathBuf;

type Object<'py> = Bound<'py, PyAny>;

/// A result's values, and its text.
type Answer<'py> = (Object<'py>, String);

/// Makes a `phivol.Result`, which is the `result_type`.
fn result<'py>(result_type: &Object<'py>, result: RunResult) -> PyResult<Object<'py>> {
    let figures: Value = result.figures.iter().map(|figure| (figure.key.as_str(), figure.value)).collect();
    let (summary, figures) = (object(result_type.py(), &result.summary())?, object(result_type.py(), &figures)?);
    result_type.call1((summary, figures, listing(result.headlines()), Solution::from(result)))
}

#[pyfunction]
fn run<'py>(
    monitor: Monitor<'py>,
    result_type: &Object<'py>,
    case: (Object, Object),
    out: &Object,
    restart: &Object,
    start_from: &Object,
) -> PyResult<Object<'py>> {
    let (mut run, out) = (Run::new(values::case(&case.0, &case.1)?), optional_path(out, "out")?);
    let restart = match restart.extract::<bool>() {
        Ok(true) => {
            Some(out.clone().ok_or_else(|| bad_input("restart=True continues in the folder out, and there is none"))?)
        }
        Ok(false) => None,
        Err(_) => optional_path(restart, "restart")?,
    };
    if restart.is_some() && !start_from.is_none() {
        return Err(bad_input("a run takes only one of restart and start_from"));
    }
    run = restart.into_iter().fold(out.into_iter().fold(run, Run::writing_to), Run::restarting);
    let earlier = start_from.cast::<Solution>().ok().map(Bound::get);
    if earlier.is_none() && !start_from.is_none() {
        let path = start_from.extract::<PathBuf>();
        run = run.starting_from(path.map_err(|_| wrong_type("start_from", start_from, "a Result or a path"))?);
    }
    let outcome = monitor.attempt(|context| {
        let saved = earlier.map(Solution::saved).transpose()?;
        saved.into_iter().fold(run, Run::starting_from_saved).execute(context)
    })?;
    match outcome {
        Ok(last) => {
            monitor.warn(last.later_warnings())?;
            monitor.warn_unconverged(last.shortcoming.clone().or_else(|| last.cut_short()))?;
            result(result_type, last)
        }
        // An exception has been raised by now, so it was the callback that stopped the run.
        Err(Error::Cancelled { last: Some(last), .. }) => {
            monitor.warn(last.later_warnings()).and_then(|()| result(result_type, *last))
        }
        Err(Error::Solver { cause, last: Some(last), .. }) => {
            Err(SolverError::new_err((cause, result(result_type, *last)?.unbind())))
        }
        Err(error) => Err(exception(error)),
    }
}

#[pyfunction]
fn check<'py>(monitor: Monitor<'py>, case: (Object, Object)) -> PyResult<Answer<'py>> {
    let check = match case.0.extract::<PathBuf>() {
        Ok(path) if Check::is_mesh(&path) && case.1.is_none() => Check::mesh(path),
        _ => Check::case(values::case(&case.0, &case.1)?),
    };
    let result = monitor.execute(|context| check.execute(context))?;
    monitor.warn(&result.warnings)?;
    Ok((object(monitor.py(), &result.to_json())?, listing(result.headlines())))
}

/// Adds the values of each key of `vary` to a `sweep`.
fn varied(sweep: Sweep, vary: &Object) -> PyResult<Sweep> {
    let axes =
        values::entries(vary, "vary")?.ok_or_else(|| wrong_type("vary", vary, "a dict with the values of each key"))?;
    axes.iter().try_fold(sweep, |sweep, (key, given)| match values::value(given, &format!("vary[\"{key}\"]"))? {
        Value::String(text) => sweep.varying_as(&format!("{key}={text}")).map_err(exception),
        Value::Array(items) => match items.iter().position(Value::is_null) {
            Some(index) => Err(bad_input(format!("the sweep of {key}: value {index} is no finite number"))),
            None => Ok(sweep.varying(key, items)),
        },
        _ => Err(wrong_type(&format!("vary[\"{key}\"]"), given, "a list, an array, or a str such as \"3..25 bar:12\"")),
    })
}

#[pyfunction]
fn sweep<'py>(
    monitor: Monitor<'py>,
    case: (Object, Object),
    vary: &Object,
    out: &Object,
    fields: &Object,
) -> PyResult<Answer<'py>> {
    let (sweep, out) = (varied(Sweep::of(values::case(&case.0, &case.1)?), vary)?, optional_path(out, "out")?);
    let fields = values::flag(fields, "fields")?;
    if fields && out.is_none() {
        return Err(bad_input("fields=True writes into the folder out, and there is none"));
    }
    let sweep = out.into_iter().fold(if fields { sweep.with_fields() } else { sweep }, Sweep::writing_to);
    let result = monitor.execute(|context| sweep.execute(context))?;
    monitor.warn(&result.warnings())?;
    monitor.warn_unconverged(result.shortcoming())?;
    let columns: Value = result.to_columns().into_iter().collect();
    let answer = json!({ "columns": columns, "keys": result.keys, "warnings": result.warnings() });
    Ok((object(monitor.py(), &answer)?, aligned(&result.table())))
}

#[pyfunction]
fn refine<'py>(monitor: Monitor<'py>, case: (Object, Object), out: &Object) -> PyResult<Answer<'py>> {
    let refine =
        optional_path(out, "out")?.into_iter().fold(Refine::new(values::case(&case.0, &case.1)?), Refine::writing_to);
    let result = monitor.execute(|context| refine.execute(context))?;
    monitor.warn(&result.warnings)?;
    monitor.warn_unconverged(result.shortcoming())?;
    Ok((object(monitor.py(), &json!(result))?, aligned(&result.table())))
}

#[pyfunction]
fn compare<'py>(
    monitor: Monitor<'py>,
    case: (Object, Object),
    out: &Object,
    variants: &Object,
    steps: &Object,
) -> PyResult<Answer<'py>> {
    let wanted = "a list of str, such as [\"T:table\"]";
    let variants: Option<Vec<String>> = variants.extract().map_err(|_| wrong_type("variants", variants, wanted))?;
    let count = steps.extract::<Option<u64>>().ok().filter(|count| *count != Some(0));
    let count = count.ok_or_else(|| bad_input(format!("steps is {steps:?}. It must be a positive whole number")))?;
    let compare = Compare::new(values::case(&case.0, &case.1)?).with_variants(variants.unwrap_or_default());
    let compare = optional_path(out, "out")?
        .into_iter()
        .fold(count.into_iter().fold(compare, Compare::with_steps), Compare::writing_to);
    let result = monitor.execute(|context| compare.execute(context))?;
    if result.baseline.is_none() {
        return Err(SolverError::new_err(format!("every variant failed:\n{}", aligned(&result.table()))));
    }
    let verdicts = result.verdicts.iter().map(|verdict| verdict.sentence.clone());
    let parts: Vec<String> = verdicts.chain([aligned(&result.table()), result.legend().join("\n")]).collect();
    Ok((object(monitor.py(), &json!(result))?, parts.join("\n\n")))
}

#[pyfunction]
fn design<'py>(
    monitor: Monitor<'py>,
    fluid: &Object,
    given: &Object,
    axisymmetric: &Object,
    out: &Object,
) -> PyResult<Answer<'py>> {
    let fluid: String = fluid.extract().map_err(|_| wrong_type("fluid", fluid, "a str"))?;
    let axisymmetric = values::flag(axisymmetric, "axisymmetric")?;
    let (mut arguments, out) = (Arguments::keywords(), optional_path(out, "out")?);
    for (name, value) in values::entries(given, "the design")?.unwrap_or_default() {
        arguments = arguments.with(&name, (!value.is_none()).then(|| values::argument(&value, &name)).transpose()?);
    }
    let result = monitor.execute(|context| {
        out.into_iter()
            .fold(Design::parse(&fluid, &arguments, axisymmetric, context)?, Design::writing_to)
            .execute(context)
    })?;
    monitor.warn(&result.warnings)?;
    let answer = json!({
        "figures": result.figures,
        "contour": result.contour,
        "case": result.listed_case.to_values(),
        "picture": result.picture,
        "warnings": result.warnings,
    });
    Ok((object(monitor.py(), &answer)?, listing(result.headlines)))
}

pub fn add_to(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(run, module)?)?;
    module.add_function(wrap_pyfunction!(check, module)?)?;
    module.add_function(wrap_pyfunction!(sweep, module)?)?;
    module.add_function(wrap_pyfunction!(refine, module)?)?;
    module.add_function(wrap_pyfunction!(compare, module)?)?;
    module.add_function(wrap_pyfunction!(design, module)?)
}
