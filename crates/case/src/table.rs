//! Reads typed values from a table of the case file, and records them for the resolved case.

use crate::document::{Content, Node};
use crate::error::{CaseError, Fault, Place, Result, folded, suggestion};
use crate::units::length_unit;
use crate::{DisplayUnits, Expression, Quantity};
use phivol_mesh::text::{excerpt, number};
use serde_json::{Map, Value, json};
use std::fmt::Display;
use std::ops::RangeInclusive;
use std::{cell::RefCell, rc::Rc};

/// The most entries in a list of tables, and the most named tables.
const MAX_ENTRIES: usize = 10_000;

/// The warnings and display units that all tables of a file collect as they are read.
#[derive(Clone, Default)]
pub(crate) struct Remarks {
    /// Input warnings about values that may not mean what the user intended.
    pub input_warnings: Vec<String>,
    pub display_units: DisplayUnits,
}

pub(crate) struct Table {
    /// The table's full key, such as `boundary.inlet`.
    path: String,
    pub place: Place,
    entries: Vec<(String, Node)>,
    resolved: Map<String, Value>,
    remarks: Rc<RefCell<Remarks>>,
}

/// One value, with its key for messages.
pub(crate) struct Item {
    pub key: String,
    pub place: Place,
    pub content: Content,
    remarks: Rc<RefCell<Remarks>>,
}

/// A value that has been read, with its JSON form for the resolved case.
pub(crate) type Read<T> = Result<(T, Value)>;

impl Table {
    pub fn root(node: Node) -> Self {
        let entries = if let Content::Table(entries) = node.content { entries } else { Vec::new() };
        Self { path: String::new(), place: node.place, entries, resolved: Map::new(), remarks: Rc::default() }
    }

    fn title(&self) -> String {
        if self.path.is_empty() { "the case file".to_owned() } else { format!("[{}]", self.path) }
    }

    /// Refuses all but these `keys`. Call it first, so that a misspelt key is not reported as a missing one.
    pub fn only(&self, keys: &[&str]) -> Result<()> {
        for (i, (key, node)) in self.entries.iter().enumerate() {
            if !keys.contains(&folded(key).as_str()) {
                let error = node
                    .place
                    .error(format!("{} has no key \"{}\"", self.title(), excerpt(key)), suggestion(key, keys));
                return Err(error.of(Fault::UnknownKey(self.whole_key(key))));
            }
            if let Some((twin, _)) = self.entries[..i].iter().find(|(other, _)| folded(other) == folded(key)) {
                return Err(node.place.error(format!("\"{twin}\" and \"{key}\" are the same key"), "Remove one"));
            }
        }
        Ok(())
    }

    /// Reads a length that is far below the mesh's, so that its unit is not the one to show places in.
    pub fn minute<T>(&mut self, key: &str, read: impl FnOnce(Item) -> Read<T>) -> Result<Option<T>> {
        let display_units = self.remarks.borrow().display_units.clone();
        let value = self.optional(key, read);
        self.remarks.borrow_mut().display_units = display_units;
        value
    }

    fn node(&self, key: &str) -> Option<&Node> {
        self.entries.iter().find(|(other, _)| folded(other) == key).map(|(_, node)| node)
    }

    pub fn has(&self, key: &str) -> bool {
        self.node(key).is_some()
    }

    /// Returns the location of a `key`, or of the table if the key is missing.
    pub fn place_of(&self, key: &str) -> Place {
        self.node(key).map_or(&self.place, |node| &node.place).clone()
    }

    pub fn holds_table(&self, key: &str) -> bool {
        self.node(key).is_some_and(|node| matches!(node.content, Content::Table(_)))
    }

    fn whole_key(&self, key: &str) -> String {
        if self.path.is_empty() { key.to_owned() } else { format!("{}.{}", self.path, excerpt(key)) }
    }

    fn item(&self, key: &str, node: Node) -> Item {
        Item { key: self.whole_key(key), place: node.place, content: node.content, remarks: self.remarks.clone() }
    }

    pub fn optional<T>(&mut self, key: &str, read: impl FnOnce(Item) -> Read<T>) -> Result<Option<T>> {
        let Some(node) = self.node(key).cloned() else { return Ok(None) };
        let (value, resolved) = read(self.item(key, node))?;
        self.resolved.insert(key.to_owned(), resolved);
        Ok(Some(value))
    }

    pub fn required<T>(&mut self, key: &str, read: impl FnOnce(Item) -> Read<T>) -> Result<T> {
        self.optional(key, read)?.ok_or_else(|| {
            self.place
                .error(format!("{} lacks \"{key}\"", self.title()), "Add it")
                .of(Fault::MissingKey(self.whole_key(key)))
        })
    }

    pub fn or<T: Copy + Into<Value>>(
        &mut self,
        key: &str,
        default: T,
        read: impl FnOnce(Item) -> Read<T>,
    ) -> Result<T> {
        self.resolved.insert(key.to_owned(), default.into());
        Ok(self.optional(key, read)?.unwrap_or(default))
    }

    pub fn choice<T: Copy + Display + strum::VariantArray>(&mut self, key: &str, default: T) -> Result<T> {
        self.choice_among(key, default, T::VARIANTS)
    }

    pub fn choice_among<T: Copy + Display>(&mut self, key: &str, default: T, choices: &[T]) -> Result<T> {
        self.resolved.insert(key.to_owned(), default.to_string().into());
        Ok(self.optional(key, |item| item.choice(choices))?.unwrap_or(default))
    }

    /// Reads the subtable `key`. A missing table counts as an empty one.
    pub fn section<T>(&mut self, key: &str, read: impl FnOnce(&mut Table) -> Result<T>) -> Result<T> {
        if !self.has(key) {
            self.entries
                .push((key.to_owned(), Node { place: self.place.clone(), content: Content::Table(Vec::new()) }));
        }
        self.required(key, |item| item.table(read))
    }

    /// Adds some `entries` of text to the subtable `key`, which is made if need be. One that has the first of them stays as it is.
    pub fn imply(&mut self, key: &str, entries: &[(&str, &str)]) {
        let node = |content| Node { place: self.place.clone(), content };
        let wanted = folded(key);
        if !self.has(&wanted) {
            self.entries.push((key.to_owned(), node(Content::Table(Vec::new()))));
        }
        for (_, table) in self.entries.iter_mut().filter(|(name, _)| folded(name) == wanted) {
            let Content::Table(given) = &mut table.content else { continue };
            let has = |given: &[(String, Node)], inner: &str| given.iter().any(|(name, _)| folded(name) == inner);
            if !has(given, entries[0].0) {
                let lacking: Vec<_> = entries.iter().filter(|(inner, _)| !has(given, inner)).collect();
                given.extend(
                    lacking.into_iter().map(|&(inner, text)| (inner.to_owned(), node(Content::Text(text.to_owned())))),
                );
            }
        }
    }

    /// Reads the list of tables `[[key]]`, or a single table `[key]`.
    pub fn list<T>(&mut self, key: &str, mut read: impl FnMut(&mut Table) -> Result<T>) -> Result<Vec<T>> {
        let entries = self.optional(key, |item| match item.content {
            Content::Table(_) => item.table(read).map(|(entry, resolved)| (vec![entry], json!([resolved]))),
            _ => item.each(0..=MAX_ENTRIES, |item| item.table(&mut read)),
        });
        Ok(entries?.unwrap_or_default())
    }

    /// Reads all entries as subtables whose names the user has chosen.
    pub fn named<T>(&mut self, read: impl Fn(&str, &mut Table) -> Result<T>) -> Result<Vec<T>> {
        self.all(|name, item| item.table(|table| read(name, table)))
    }

    /// Reads all entries, whose names the user has chosen.
    pub fn all<T>(&mut self, read: impl Fn(&str, Item) -> Read<T>) -> Result<Vec<T>> {
        if self.entries.len() > MAX_ENTRIES {
            return Err(self
                .place
                .error(format!("{} has more than {MAX_ENTRIES} entries", self.title()), "Merge some in the mesh"));
        }
        let entries = std::mem::take(&mut self.entries);
        let read_one = |(name, node): (String, Node)| {
            let (value, resolved) = read(&name, self.item(&name, node))?;
            self.resolved.insert(name, resolved);
            Ok(value)
        };
        entries.into_iter().map(read_one).collect()
    }

    pub fn doubt(&self, key: &str, doubt: &str) {
        self.remarks.borrow_mut().input_warnings.push(self.place_of(key).error(doubt, "").to_string());
    }

    pub fn remarks(&self) -> Remarks {
        self.remarks.borrow().clone()
    }

    pub fn finish(self) -> Value {
        self.resolved.into()
    }
}

impl Item {
    pub fn error(&self, problem: impl Display, remedy: impl AsRef<str>) -> CaseError {
        self.place.error(format!("{} {problem}", self.key), remedy).of(Fault::BadValue(self.key.clone()))
    }

    pub fn not(&self, wanted: &str) -> CaseError {
        let found = match &self.content {
            Content::Number(value) => number(*value),
            Content::Flag(flag) => flag.to_string(),
            Content::Text(words) => format!("\"{}\"", excerpt(words)),
            Content::List(items) => format!("a list of {}", items.len()),
            Content::Table(_) => "a table".to_owned(),
        };
        self.error(format!("is {found}"), format!("It must be {wanted}"))
    }

    pub fn table<T>(self, read: impl FnOnce(&mut Table) -> Result<T>) -> Read<T> {
        let Content::Table(entries) = self.content else { return Err(self.not("a table")) };
        let mut table =
            Table { path: self.key, place: self.place, entries, resolved: Map::new(), remarks: self.remarks };
        Ok((read(&mut table)?, table.finish()))
    }

    pub fn each<T>(self, lengths: RangeInclusive<usize>, mut read: impl FnMut(Item) -> Read<T>) -> Read<Vec<T>> {
        match self.content {
            Content::List(items) if lengths.contains(&items.len()) => {
                let items = items.into_iter().map(|node| {
                    read(Item {
                        key: self.key.clone(),
                        place: node.place,
                        content: node.content,
                        remarks: self.remarks.clone(),
                    })
                });
                items.collect::<Result<(Vec<T>, Vec<Value>)>>().map(|(values, resolved)| (values, resolved.into()))
            }
            // In 1D a vector is just a number.
            Content::Number(_) | Content::Text(_) if *lengths.start() == 1 => {
                read(self).map(|(value, resolved)| (vec![value], json!([resolved])))
            }
            _ if lengths.start() == lengths.end() => Err(self.not(&format!("a list of {}", lengths.start()))),
            _ => Err(self.not(&format!("a list of {} to {}", lengths.start(), lengths.end()))),
        }
    }

    pub fn flag(self) -> Read<bool> {
        match &self.content {
            Content::Flag(flag) => Ok((*flag, json!(flag))),
            Content::Text(word) if ["true", "false"].contains(&folded(word).as_str()) => {
                Ok((folded(word) == "true", json!(folded(word) == "true")))
            }
            _ => Err(self.not("true or false")),
        }
    }

    /// Reads a text. A whole number counts as its digits, for mesh groups that have a number but no name.
    pub fn text(self) -> Read<String> {
        match &self.content {
            Content::Text(words) if !words.is_empty() => Ok((words.clone(), json!(words))),
            Content::Number(value) if value.fract() == 0.0 => Ok((value.to_string(), json!(value.to_string()))),
            _ => Err(self.not("text in quotes")),
        }
    }

    pub fn choice<T: Clone + Display>(self, choices: &[T]) -> Read<T> {
        let names: Vec<String> = choices.iter().map(T::to_string).collect();
        let Content::Text(word) = &self.content else {
            return Err(self.not(&format!("one of \"{}\"", names.join("\", \""))));
        };
        let index = names.iter().position(|name| folded(name) == folded(word));
        index
            .map(|i| (choices[i].clone(), json!(names[i])))
            .ok_or_else(|| self.error(format!("cannot be \"{}\"", excerpt(word)), suggestion(word, &names)))
    }

    /// Reads a number, a number with a unit, or a formula in x, y, z and t.
    pub fn expression(self, quantity: Quantity) -> Read<Expression> {
        let (expression, source) = match &self.content {
            Content::Number(value) => (Expression::from(*value), Value::Null),
            Content::Text(source) => {
                let fault = |problem: String| self.error(format!("= \"{}\": {problem}", excerpt(source)), "");
                let expression = Expression::parse(source, quantity).map_err(fault)?;
                if let Some(doubt) = expression.doubt().map(|doubt| fault(doubt.to_owned()).to_string()) {
                    let input_warnings = &mut self.remarks.borrow_mut().input_warnings;
                    if !input_warnings.contains(&doubt) {
                        input_warnings.push(doubt);
                    }
                }
                if quantity != Quantity::Warming {
                    self.remarks.borrow_mut().display_units.note(source);
                }
                (expression, json!(source))
            }
            _ => return Err(self.not("a number, or a number with a unit in quotes")),
        };
        match expression.constant() {
            Some(value) if !value.is_finite() => Err(self.not("a finite number")),
            Some(value) => Ok((expression, json!(value))),
            None => Ok((expression, source)),
        }
    }

    /// Reads a constant for which `holds` is true. `wanted` describes that condition in the error message.
    pub fn number_where(self, quantity: Quantity, wanted: &str, holds: impl Fn(f64) -> bool) -> Read<f64> {
        let refusal = self.not(wanted);
        let (expression, resolved) = self.expression(quantity)?;
        expression.constant().filter(|&value| holds(value)).map(|value| (value, resolved)).ok_or(refusal)
    }

    pub fn number(self, quantity: Quantity) -> Read<f64> {
        self.number_where(quantity, "a constant", |_| true)
    }

    pub fn positive(self, quantity: Quantity) -> Read<f64> {
        self.number_where(quantity, "a positive constant", |value| value > 0.0)
    }

    pub fn whole(self, range: RangeInclusive<u64>) -> Read<u64> {
        let wanted = format!("a whole number from {} to {}", range.start(), number(*range.end() as f64));
        let fits = |value: f64| value.fract() == 0.0 && value >= 0.0 && range.contains(&(value as u64));
        self.number_where(Quantity::Plain, &wanted, fits).map(|(value, _)| (value as u64, json!(value as u64)))
    }

    /// Reads one of some `words` and returns its meaning, or else reads a positive constant and passes it to `number`.
    pub fn word_or_positive<T: Copy>(self, words: &[(&str, T)], quantity: Quantity, number: fn(f64) -> T) -> Read<T> {
        match &self.content {
            Content::Text(text) if !text.contains(|letter: char| letter.is_ascii_digit()) => {
                let (word, resolved) = self.choice(&words.iter().map(|word| word.0).collect::<Vec<_>>())?;
                Ok((words.iter().find(|other| other.0 == word).map_or(words[0].1, |other| other.1), resolved))
            }
            _ => self.positive(quantity).map(|(value, resolved)| (number(value), resolved)),
        }
    }

    /// Reads a length, which may be just a unit: "mm" is one millimetre.
    pub fn length_or_unit(mut self, wanted: &str, holds: impl Fn(f64) -> bool) -> Read<f64> {
        if let Content::Text(word) = &self.content
            && let Some(unit) = length_unit(word.trim())
        {
            self.content = Content::Number(unit.to_si(1.0));
        }
        self.number_where(Quantity::Length, wanted, holds)
    }

    pub fn numbers(self, quantity: Quantity) -> Read<Vec<f64>> {
        self.each(1..=3, |item| item.number(quantity))
    }
}
