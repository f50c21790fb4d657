//! Parses the text of `--vary`.

use phivol_mesh::text::excerpt;

const MOST: usize = 1000;
const FORMS: &str = "Write KEY=A,B,C or KEY=FROM..TO:COUNT";

/// Returns a number and the unit after it, if the text is no more than that.
pub fn measure(text: &str) -> Option<(f64, &str)> {
    let text = text.trim().trim_matches(['"', '\'']).trim();
    let mut ends = (1..=text.len()).rev().filter(|&end| text.is_char_boundary(end));
    let (value, unit) = ends.find_map(|end| Some((text[..end].parse::<f64>().ok()?, text[end..].trim())))?;
    (value.is_finite() && (unit.is_empty() || phivol_case::is_unit(unit))).then_some((value, unit))
}

fn with_unit(value: f64, unit: &str) -> String {
    format!("{} {unit}", value + 0.0).trim_end().to_owned()
}

/// Splits a text at the commas that no brackets or quotes enclose.
fn split(text: &str) -> Vec<&str> {
    let (mut depth, mut quote) = (0, None);
    let is_comma = |letter: char| {
        match (letter, quote) {
            (_, Some(open)) => quote = Some(open).filter(|_| letter != open),
            ('"' | '\'', _) => quote = Some(letter),
            ('(' | '[' | '{', _) => depth += 1,
            (')' | ']' | '}', _) => depth -= 1,
            _ => return letter == ',' && depth == 0,
        }
        false
    };
    text.split(is_comma).map(str::trim).filter(|item| !item.is_empty()).collect()
}

/// Returns the values of a list. If only the last has a unit, that unit applies to all.
fn list(items: &[&str]) -> Vec<String> {
    let measures: Option<Vec<(f64, &str)>> = items.iter().map(|item| measure(item)).collect();
    match measures.as_deref() {
        Some(all @ [others @ .., (_, unit)]) if !unit.is_empty() && others.iter().all(|other| other.1.is_empty()) => {
            all.iter().map(|(value, _)| with_unit(*value, unit)).collect()
        }
        _ => items.iter().map(|item| item.to_string()).collect(),
    }
}

fn range(from: (f64, &str), rest: &str, in_si: &dyn Fn(&str) -> Result<f64, String>) -> Result<Vec<String>, String> {
    let (to, count) = rest.rsplit_once(':').ok_or(format!("the range has no count. {FORMS}"))?;
    let to =
        measure(to).ok_or(format!("the range ends at \"{}\", which is no number with a known unit", excerpt(to)))?;
    let count =
        count.trim().parse::<usize>().map_err(|_| format!("the count \"{}\" is no whole number", excerpt(count)))?;
    let (first, last, unit) = match (from, to) {
        ((first, own), (last, unit)) if own.is_empty() || own == unit => (first, last, unit),
        ((first, unit), (last, "")) => (first, last, unit),
        _ => (in_si(&with_unit(from.0, from.1))?, in_si(&with_unit(to.0, to.1))?, ""),
    };
    match count {
        _ if first == last => Err("the range is empty: it ends where it starts".to_owned()),
        0 => Err("the range is empty: its count is 0".to_owned()),
        2..=MOST => {
            let part = |i: usize| i as f64 / (count - 1) as f64;
            // Rounding to eight digits of the range's width keeps the values short.
            let decimals = (7.0 - (last - first).abs().log10().floor()).max(0.0) as usize;
            let value = |i: usize| match first * (1.0 - part(i)) + last * part(i) {
                end if i == 0 || i == count - 1 => end,
                between => format!("{between:.decimals$}").parse().unwrap_or(between),
            };
            Ok((0..count).map(|i| with_unit(value(i), unit)).collect())
        }
        _ => Err(format!("the count is {count}, and must be from 2 to {MOST}")),
    }
}

/// Returns each distinct value as an override takes it. `in_si` converts a value to SI units, as the case reads it.
pub fn parse(text: &str, in_si: &dyn Fn(&str) -> Result<f64, String>) -> Result<Vec<String>, String> {
    let mut values = Vec::new();
    let items = split(text);
    for item in list(&items) {
        let starts_range =
            |from: &str| from.trim_start_matches(['"', '\'', '-', '+', ' ']).starts_with(|c: char| c.is_ascii_digit());
        match item.split_once("..").filter(|(from, rest)| starts_range(from) && !rest.starts_with('/')) {
            None => values.push(item.clone()),
            Some((from, rest)) => {
                let problem =
                    format!("the range starts at \"{}\", which is no number with a known unit", excerpt(from));
                values.extend(range(measure(from).ok_or(problem)?, rest, in_si)?);
            }
        }
        if values.len() > MOST {
            return Err(format!("there are more than {MOST} values"));
        }
    }
    let is_first = |i: &usize| !values[..*i].contains(&values[*i]);
    let distinct: Vec<String> = (0..values.len()).filter(is_first).map(|i| values[i].clone()).collect();
    Some(distinct).filter(|values| !values.is_empty()).ok_or(format!("the list of values is empty. {FORMS}"))
}
