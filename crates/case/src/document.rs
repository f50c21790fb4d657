//! The case file's values after the overrides, each with its location for messages.

use crate::error::{Fault, Place, Result, folded, suggestion};
use phivol_mesh::text;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::path::{Path, PathBuf};
use toml::de::{DeTable, DeValue};

const MAX_FILE_BYTES: u64 = 1 << 20;
const MAX_NESTING: usize = 16;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Node {
    pub place: Place,
    pub content: Content,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum Content {
    Number(f64),
    Flag(bool),
    Text(String),
    List(Vec<Node>),
    Table(Vec<(String, Node)>),
}

impl Node {
    /// Returns an entry of a table or a list. A plain value stands for itself.
    fn child(&mut self, index: usize) -> &mut Self {
        match self.content {
            Content::Table(ref mut entries) => &mut entries[index].1,
            Content::List(ref mut items) => &mut items[index],
            _ => self,
        }
    }

    fn remove(&mut self, index: usize) {
        match &mut self.content {
            Content::Table(entries) => drop(entries.remove(index)),
            Content::List(items) => drop(items.remove(index)),
            _ => {}
        }
    }
}

/// The values of a case, before they are checked.
#[derive(Clone, Serialize, Deserialize)]
pub struct Document {
    pub(crate) root: Node,
    /// The path of the case file. Messages name it, and other paths are relative to it.
    pub(crate) path: PathBuf,
}

impl Document {
    pub fn load(path: &Path) -> Result<Self> {
        let unread = |reason| Place::file(path).error(format!("cannot read the case file: {reason}"), "Check the path");
        Self::parse(&text::read_file(path, MAX_FILE_BYTES).map_err(unread)?, path)
    }

    pub fn parse(bytes: &[u8], path: &Path) -> Result<Self> {
        Ok(Self { root: parse(bytes, path)?, path: path.to_owned() })
    }

    /// Takes the tables of a case file as JSON values. Paths are relative to the working directory.
    pub fn from_values(values: &Value) -> Result<Self> {
        let path = PathBuf::from("the case");
        if !values.is_object() {
            return Err(
                Place::file(&path).error("it is no table of keys", "Give [mesh], [fluid] and the rest by their names")
            );
        }
        Ok(Self { root: from_value(values, "", &Place::file(&path), 0)?, path })
    }

    /// Returns the tables as JSON values, as [`from_values`](Self::from_values) takes them.
    pub fn to_values(&self) -> Value {
        to_value(&self.root)
    }

    /// Returns the same document, whose paths no longer depend on the working directory.
    pub fn anchored(&self) -> Self {
        Self { path: std::path::absolute(&self.path).unwrap_or_else(|_| self.path.clone()), root: self.root.clone() }
    }

    /// Sets a `key` such as `fluid.eos` to a `value`.
    pub fn set(&mut self, key: &str, value: &Value) -> Result<()> {
        let place = Place(format!("the override of {}", text::excerpt(key)));
        *entry(&mut self.root, key, &place)? = from_value(value, key, &place, 0)?;
        Ok(())
    }

    /// Removes a `key`, or an entry of a list. It must be there, so that a misspelt one is noticed.
    pub fn unset(&mut self, key: &str) -> Result<()> {
        let (place, parts) = (Place(format!("unsetting {}", text::excerpt(key))), key_parts(key));
        let mut node = &mut self.root;
        for (depth, part) in parts.iter().enumerate() {
            let names: Vec<String> = match &node.content {
                Content::Table(entries) => entries.iter().map(|entry| entry.0.clone()).collect(),
                Content::List(items) => (0..items.len()).map(|index| index.to_string()).collect(),
                _ => Vec::new(),
            };
            let index = position(names.iter(), part).ok_or_else(|| {
                let remedy = if names.is_empty() { String::new() } else { suggestion(part, &names) };
                let problem = format!("the case has no \"{}\" there", text::excerpt(part));
                place.error(problem, remedy).of(Fault::UnknownKey(key.to_owned()))
            })?;
            if depth + 1 == parts.len() {
                node.remove(index);
                break;
            }
            node = node.child(index);
        }
        Ok(())
    }

    /// Applies an `assignment` of the form KEY=VALUE. Messages name it after the `flag` that gave it.
    pub fn assign(&mut self, flag: &str, assignment: &str) -> Result<()> {
        let place = Place(format!("{flag} {}", text::excerpt(assignment)));
        let (key, value) =
            split_assignment(assignment).ok_or_else(|| place.error("there is no \"=\"", "Write KEY=VALUE"))?;
        let node = entry(&mut self.root, key, &place)?;
        let parsed = DeValue::parse(value.trim()).ok();
        let parsed = parsed.and_then(|parsed| convert(parsed.into_inner(), place.clone(), &|_| place.clone(), 0).ok());
        *node = parsed.unwrap_or(Node { place, content: Content::Text(value.trim().to_owned()) });
        Ok(())
    }
}

fn too_deep(place: &Place) -> crate::CaseError {
    place.error(format!("values are nested more than {MAX_NESTING} deep"), "Check the brackets")
}

/// Converts the `value` of a `key`, which is empty for the whole case.
fn from_value(value: &Value, key: &str, place: &Place, depth: usize) -> Result<Node> {
    let child = |name: &dyn std::fmt::Display, value: &Value| {
        from_value(value, format!("{key}.{name}").trim_start_matches('.'), place, depth + 1)
    };
    let content = match value {
        _ if depth > MAX_NESTING => return Err(too_deep(place)),
        Value::Null => {
            let problem = format!("{} is null, or no finite number", text::excerpt(key));
            return Err(place.error(problem, "Give a value, or leave the key out").of(Fault::BadValue(key.to_owned())));
        }
        Value::Bool(flag) => Content::Flag(*flag),
        Value::Number(number) => Content::Number(number.as_f64().unwrap_or(f64::NAN)),
        Value::String(words) => Content::Text(words.clone()),
        Value::Array(items) => {
            Content::List(items.iter().enumerate().map(|(i, item)| child(&i, item)).collect::<Result<_>>()?)
        }
        Value::Object(entries) => Content::Table(
            entries.iter().map(|(key, value)| Ok((key.clone(), child(key, value)?))).collect::<Result<_>>()?,
        ),
    };
    Ok(Node { place: place.clone(), content })
}

fn to_value(node: &Node) -> Value {
    match &node.content {
        Content::Number(number) if *number == f64::from(*number as i32) => (*number as i32).into(),
        Content::Number(number) => (*number).into(),
        Content::Flag(flag) => (*flag).into(),
        Content::Text(words) => words.as_str().into(),
        Content::List(items) => items.iter().map(to_value).collect(),
        Content::Table(entries) => entries.iter().map(|(key, node)| (key.clone(), to_value(node))).collect(),
    }
}

fn parse(bytes: &[u8], path: &Path) -> Result<Node> {
    // Normalise what some editors leave behind: old Mac line ends, no-break spaces and DOS's end-of-file mark.
    let source = text::decode(bytes).replace("\r\n", "\n").replace('\r', "\n").replace('\u{a0}', " ");
    let source = source.trim_end_matches('\u{1a}');
    let breaks: Vec<usize> = source.match_indices('\n').map(|(at, _)| at).collect();
    let line_of = |offset: usize| breaks.partition_point(|&at| at < offset);
    let table = DeTable::parse(source).map_err(|error| {
        let line = line_of(error.span().map_or(0, |span| span.start));
        let content = source.lines().nth(line).unwrap_or_default().trim();
        Place::line(path, line + 1)
            .error(
                format!("this is not valid TOML ({}): {}", error.message(), text::excerpt(content)),
                syntax_hint(content),
            )
            .of(Fault::Syntax)
    })?;
    convert(DeValue::Table(table.into_inner()), Place::file(path), &|offset| Place::line(path, line_of(offset) + 1), 0)
}

fn syntax_hint(line: &str) -> &'static str {
    let value = line.split_once('=').map_or("", |(_, value)| value.trim());
    if line.contains(['“', '”', '‘', '’']) {
        "Use straight quotes"
    } else if line.contains('\\') {
        "Write paths with /, or in single quotes"
    } else if value.starts_with(|c: char| c.is_ascii_digit()) && value.contains(',') {
        "Write decimals with a point"
    } else if ["true", "false"].contains(&value.to_lowercase().as_str()) {
        "Write true and false in lower case"
    } else if value.starts_with('.') || value.ends_with('.') {
        "A decimal point needs a digit on each side"
    } else if !value.is_empty() && !value.starts_with(['"', '\'', '[', '{']) {
        "Words, and numbers with a unit, go in quotes"
    } else {
        "Check the quotes and brackets, and that no key or table is given twice"
    }
}

fn convert(value: DeValue, place: Place, place_of: &dyn Fn(usize) -> Place, depth: usize) -> Result<Node> {
    if depth > MAX_NESTING {
        return Err(too_deep(&place));
    }
    let child = |offset: usize, value: DeValue| convert(value, place_of(offset), place_of, depth + 1);
    let content = match value {
        DeValue::Integer(number) => Content::Number(
            i128::from_str_radix(number.as_str(), number.radix()).map_or(f64::NAN, |whole| whole as f64),
        ),
        DeValue::Float(number) => Content::Number(number.as_str().parse().unwrap_or(f64::NAN)),
        DeValue::Boolean(flag) => Content::Flag(flag),
        DeValue::String(words) => Content::Text(words.into_owned()),
        DeValue::Datetime(date) => {
            return Err(
                place.error(format!("{date} is a date or a time of day"), "Give a number, or put text in quotes")
            );
        }
        DeValue::Array(items) => Content::List(
            items.into_iter().map(|item| child(item.span().start, item.into_inner())).collect::<Result<_>>()?,
        ),
        DeValue::Table(entries) => {
            let entries = entries
                .into_iter()
                .map(|(key, value)| Ok((key.get_ref().to_string(), child(key.span().start, value.into_inner())?)));
            Content::Table(entries.collect::<Result<_>>()?)
        }
    };
    Ok(Node { place, content })
}

/// Returns a predicate that matches the `wanted` character outside double quotes. It must see the text from its start.
fn outside_quotes(wanted: char) -> impl FnMut(char) -> bool {
    let mut quoted = false;
    move |letter| {
        quoted ^= letter == '"';
        letter == wanted && !quoted
    }
}

/// Splits `KEY=VALUE` into the key and the value.
pub fn split_assignment(assignment: &str) -> Option<(&str, &str)> {
    assignment.split_once(outside_quotes('='))
}

pub(crate) fn key_parts(key: &str) -> Vec<&str> {
    key.split(outside_quotes('.')).map(|part| part.trim().trim_matches('"')).collect()
}

/// Finds a `part` of a key among some `names`. One that is spelt just so comes first.
fn position<'a>(mut names: impl Iterator<Item = &'a String> + Clone, part: &str) -> Option<usize> {
    names.clone().position(|name| name == part).or_else(|| names.position(|name| folded(name) == folded(part)))
}

/// Returns the node of a `key` such as `a.b.c`, and creates it if it is missing. A number in the key is an index into a
/// list, from zero. A part may be quoted.
fn entry<'a>(root: &'a mut Node, key: &str, place: &Place) -> Result<&'a mut Node> {
    let parts = key_parts(key);
    if parts.len() > MAX_NESTING {
        return Err(place.error("the key has too many parts", "Write it as in fluid.eos"));
    }
    let mut node = root;
    for part in parts {
        node = match &mut node.content {
            Content::Table(entries) => {
                let index = position(entries.iter().map(|entry| &entry.0), part).unwrap_or(entries.len());
                if index == entries.len() {
                    entries.push((part.to_owned(), Node { place: place.clone(), content: Content::Table(Vec::new()) }));
                }
                &mut entries[index].1
            }
            Content::List(items) => {
                let remedy = format!("Give a number below {}, as in initial.0.pressure", items.len());
                part.parse()
                    .ok()
                    .and_then(|index: usize| items.get_mut(index))
                    .ok_or_else(|| place.error(format!("\"{part}\" is no entry of the list"), remedy))?
            }
            _ => return Err(place.error(format!("\"{part}\" follows a key that holds a plain value"), "Check the key")),
        };
    }
    Ok(node)
}
