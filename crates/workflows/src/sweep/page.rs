//! A sweep as a table and as a page.

use super::record::{Answer, SweepResult};
use super::values::measure;
use maud::html;
use phivol_mesh::text::number;
use phivol_output::{Figure, Plot, Stroke};

/// The number of figures that fit on a terminal's line.
const FIGURES_SHOWN: usize = 5;

impl SweepResult {
    /// Returns headings, and then a row for each point with its first few figures, in the case's display units. A
    /// point that has failed has its value and the reason.
    pub fn table(&self) -> Vec<Vec<String>> {
        table(self, FIGURES_SHOWN)
    }

    /// Returns each kind of warning that points have, with the values that got it. Warnings of one kind differ only in
    /// their numbers, and the first stands for all.
    pub fn warnings(&self) -> Vec<String> {
        warnings(self)
    }

    pub(super) fn page(&self, title: &str) -> String {
        page(title, self)
    }
}

/// Returns the figures that have a value at some point.
fn known(record: &SweepResult) -> Vec<&Figure> {
    let has_value = |column: &&Figure| record.finished().any(|(_, answer)| answer.figure(&column.key).is_some());
    record.columns().into_iter().filter(has_value).collect()
}

fn table(record: &SweepResult, most: usize) -> Vec<Vec<String>> {
    let display_units = &record.display_units;
    let columns: Vec<&Figure> = known(record).into_iter().take(most).collect();
    let has_throat = record.finished().any(|(_, answer)| answer.choked.is_some());
    let keys = if record.keys.len() == 1 { vec!["value".to_owned()] } else { record.keys.clone() };
    let headings =
        keys.into_iter().chain(["steps"].into_iter().chain(has_throat.then_some("choked")).map(str::to_owned));
    let mut rows = vec![headings.chain(columns.iter().map(|column| column.heading(display_units))).collect()];
    rows.extend(record.finished().map(|(point, answer)| {
        let choked = has_throat.then(|| answer.choked.map(|choked| if choked { "yes" } else { "no" }.to_owned()));
        let figures =
            columns.iter().map(|of| answer.figure(&of.key).map(|value| number(of.shown(display_units).0.value(value))));
        let cells = [Some(answer.steps.to_string())].into_iter().chain(choked).chain(figures);
        let rest = match &answer.error {
            Some(error) => vec![format!("failed: {error}")],
            None => cells.map(|cell| cell.unwrap_or("–".to_owned())).collect(),
        };
        [point.texts.clone(), rest].concat()
    }));
    rows
}

fn warnings(record: &SweepResult) -> Vec<String> {
    const MOST_NAMED: usize = 8;
    let answered = || record.finished().filter(|(_, answer)| answer.error.is_none());
    let wording = |warning: &str| warning.split(' ').filter(|word| !is_number(word)).collect::<Vec<_>>().join(" ");
    let mut kinds: Vec<(String, Vec<(&str, &String)>)> = Vec::new();
    for (value, warning) in answered().flat_map(|(point, of)| of.warnings.iter().map(|text| (&*point.text, text))) {
        let wording = wording(warning);
        match kinds.iter_mut().find(|kind| kind.0 == wording) {
            Some((_, found)) => found.push((value, warning)),
            None => kinds.push((wording, vec![(value, warning)])),
        }
    }
    let placed = kinds.into_iter().map(|(_, found)| {
        let named = |found: &[(&str, &String)]| {
            let values = found
                .iter()
                .take(MOST_NAMED)
                .map(|of| of.0)
                .collect::<Vec<_>>()
                .join(if record.keys.len() == 1 { ", " } else { "; " });
            if found.len() > MOST_NAMED { format!("{values} and {} more", found.len() - MOST_NAMED) } else { values }
        };
        let (value, first) = found[0];
        let keys = if record.keys.len() == 1 { String::new() } else { format!("{} = ", record.keys.join(", ")) };
        match found.iter().all(|of| of.1 == first) {
            true if found.len() == record.points.len() => first.clone(),
            true => format!("at {keys}{}: {first}", named(&found)),
            false => format!("at {keys}{value}: {first} Likewise at {}.", named(&found[1..])),
        }
    });
    placed.collect()
}

/// Returns true if a `word` is a number, with any sign, bracket or unit attached.
fn is_number(word: &str) -> bool {
    word.trim_start_matches(['(', '-']).starts_with(|first: char| first.is_ascii_digit())
}

/// The points that differ only in the key along a plot's x axis.
struct Curve<'a> {
    /// The values of the other keys.
    label: String,
    answers: Vec<(f64, &'a Answer)>,
}

/// Returns the name of the x axis, which is for the key with the most values, and the curves over it. A position is in
/// the values' own unit, else in SI, else by their order.
fn curves(record: &SweepResult) -> (String, Vec<Curve<'_>>) {
    let last = record.points.last().map_or(&[][..], |point| &point.place);
    let axis = (0..last.len()).max_by_key(|&axis| last[axis]).unwrap_or_default();
    let answered = || record.finished().filter(|(_, answer)| answer.error.is_none());
    let unit = answered().next().and_then(|(point, _)| measure(&point.texts[axis])).map(|first| first.1);
    let in_unit = |text: &str| measure(text).filter(|own| Some(own.1) == unit).map(|own| own.0);
    let as_given: Option<Vec<f64>> = answered().map(|(point, _)| in_unit(&point.texts[axis])).collect();
    let in_si: Option<Vec<f64>> = answered().map(|(point, _)| point.values[axis].as_f64()).collect();
    let (unit, places) = match (as_given, in_si) {
        (Some(places), _) => (unit.unwrap_or_default(), places),
        (None, Some(places)) => ("SI", places),
        (None, None) => ("place in the list", answered().map(|(point, _)| point.place[axis] as f64 + 1.0).collect()),
    };
    let mut curves: Vec<Curve> = Vec::new();
    for ((point, answer), x) in answered().zip(places) {
        let label = [&point.texts[..axis], &point.texts[axis + 1..]].concat().join(", ");
        match curves.iter_mut().find(|curve| curve.label == label) {
            Some(curve) => curve.answers.push((x, answer)),
            None => curves.push(Curve { label, answers: vec![(x, answer)] }),
        }
    }
    curves.iter_mut().for_each(|curve| curve.answers.sort_by(|a, b| a.0.total_cmp(&b.0)));
    (format!("{}, {unit}", record.keys[axis]).trim_end_matches([',', ' ']).to_owned(), curves)
}

fn page(title: &str, record: &SweepResult) -> String {
    let display_units = &record.display_units;
    let ((axis, curves), rows) = (curves(record), table(record, usize::MAX));
    let plots = known(record).into_iter().map(|column| {
        let unit = column.shown(display_units).0;
        let plot = Plot::new(column.title(), &axis, &column.heading(display_units)).at_least(0.01);
        curves.iter().fold(plot, |plot, Curve { label, answers }| {
            let points = answers.iter().filter_map(|(x, answer)| Some((*x, unit.value(answer.figure(&column.key)?))));
            plot.with(label, Stroke::Joined, points)
        })
    });
    let failed = record.finished().filter(|(_, answer)| answer.error.is_some()).count();
    let (count, missing) = (record.points.len(), record.points.len() - record.finished().count());
    let body = html! {
        p.note { (count) " values of " (record.key) ". phivol " (record.version) "." }
        @if missing > 0 { p.error { (missing) " points are still to do. The same command goes on with them." } }
        @if failed > 0 { p.error { (failed) " of " (count) " points failed. The table gives the reasons." } }
        @for warning in warnings(record) { p.warning { (warning) } }
        div.plots { @for plot in plots { (plot) } }
        h2 { "All points" }
        (phivol_output::table(&rows))
    };
    phivol_output::page(&format!("{title}: a sweep"), body)
}
