//! Interprets the heading of one column, such as `x [mm]`, `Radius_in` or `upper wall (mm)`.

use crate::units::{Unit, length_unit};

/// The kind of value that a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Role {
    X,
    /// The z coordinate. It is the axial one if there is a radius but no x, and otherwise the out-of-plane one.
    Z,
    /// The axial coordinate, under a name other than x or z.
    Along,
    Y,
    /// The distance from the axis to the wall, under a name other than y.
    Radius,
    Diameter,
    Area,
    /// A width, which is ambiguous: it may be the full width or half of it.
    Width,
}

/// The words that name each role, in order of priority: a "wall diameter" is a diameter, and an "x position" is x.
const NAMES: [(Role, &str); 10] = [
    (Role::Area, "area fläche flaeche querschnitt"),
    (Role::Diameter, "diameter diameters diam dia d ø ⌀ bore durchmesser diamètre diametre diametro diámetro"),
    (
        Role::Radius,
        "radius radii radial r height halfheight halfwidth höhe hoehe rayon raggio radio hauteur altezza ordinate",
    ),
    (Role::Width, "width gap breite"),
    (Role::X, "x"),
    (Role::Y, "y"),
    (Role::Z, "z"),
    (Role::Along, "axial length position pos distance station streamwise abscissa länge laenge longueur lunghezza"),
    (Role::Radius, WALLS),
    (Role::Along, "axis"),
];
/// The letters that name a role only when they stand alone.
const SYMBOLS: [(Role, &str); 4] = [(Role::Area, "a"), (Role::Radius, "h"), (Role::Along, "l"), (Role::Along, "s")];
const WALLS: &str = "wall contour profile upper lower top bottom hub shroud";
const LOWER: &str = "lower low bottom bot inner hub min";
const UPPER: &str = "upper up top outer shroud tip casing max";
const SQUARES: &str = "sq square";
const PLAIN: &str = "coord coords coordinate coordinates value values point points of the from along nozzle to in \
    half full total cross section sectional flow throat direction dir variables w c local inside internal";
/// The contents of brackets that mean "no unit".
const UNITLESS: [&str; 3] = ["", "-", "1"];

fn is_among(word: &str, words: &str) -> bool {
    words.split_whitespace().any(|known| known == word)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Wall {
    Lower,
    Upper,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Heading {
    pub text: String,
    pub role: Option<Role>,
    pub wall: Option<Wall>,
    /// The unit of length. For an area it is the unit whose square is meant.
    pub unit: Option<Unit>,
    /// The text that stands where a unit should, if it is not a fitting unit.
    pub strange_unit: Option<String>,
    /// An unknown word, which may change what the column means.
    pub strange_word: Option<String>,
    /// True if the heading names a ratio, such as "r/r_t" or "area ratio".
    pub is_ratio: bool,
    /// True if the heading is only a unit, as in a row of units below the names.
    pub is_just_a_unit: bool,
}

/// Returns the unit of length in a text such as "mm", "mm2", "mm^2" or "sq mm", and whether it is squared.
fn unit_in(text: &str) -> Option<(Unit, bool)> {
    let text = text.trim().trim_end_matches('.').trim_start_matches("in ");
    let root = text.trim_end_matches(['2', '²', '^', '*']).trim_start_matches("square ").trim_start_matches("sq ");
    Some((length_unit(if root == "\"" { "in" } else { root })?, root != text))
}

impl Heading {
    pub fn read(text: &str) -> Self {
        let lower = text.to_lowercase().replace("^2", "2");
        let (name, brackets) = lower.split_once(['[', '(', '{']).map_or((lower.clone(), None), |(before, rest)| {
            let (inside, after) = rest.split_once([']', ')', '}']).unwrap_or((rest, ""));
            (format!("{before} {after}"), Some(inside.trim()))
        });
        let mut words: Vec<&str> =
            name.split(|c: char| !c.is_alphanumeric() && c != '⌀').filter(|word| !word.is_empty()).collect();
        let mut unit = brackets.and_then(unit_in);
        if let Some(place) = words.iter().rposition(|word| unit_in(word).is_some()).filter(|_| unit.is_none())
            // The "in" of "x in furlongs" does not mean inches.
            && (words[place] != "in" || place + 1 == words.len())
        {
            unit = unit_in(words.remove(place));
        }
        let is_ratio = words.contains(&"ratio") || unit.is_none() && name.contains('/');
        let is_squared =
            unit.is_some_and(|(_, is_squared)| is_squared) || words.iter().any(|word| is_among(word, SQUARES));

        // Brackets may also hold a remark, as in "y (upper wall)" and "r(x)".
        let is_known = |word: &str| {
            word.chars().all(|c| c.is_ascii_digit())
                || [LOWER, UPPER, SQUARES, PLAIN]
                    .into_iter()
                    .chain(NAMES.map(|(_, names)| names))
                    .any(|names| is_among(word, names))
        };
        let remark = brackets.filter(|inside| unit_in(inside).is_none() && !UNITLESS.contains(inside));
        let is_remark = |inside: &&str| {
            inside.split_whitespace().all(is_known) && !inside.starts_with(|c: char| c.is_ascii_digit())
        };
        words
            .extend(remark.filter(is_remark).into_iter().flat_map(str::split_whitespace).filter(|word| word.len() > 1));
        // Drop trailing digits, so that "y1" and "r2" count as y and r.
        words.iter_mut().for_each(|word| *word = word.trim_end_matches(|c: char| c.is_ascii_digit()));

        let has = |names: &str| words.iter().any(|word| is_among(word, names));
        let first = words.first().copied().unwrap_or_default();
        let of_ratio = NAMES.iter().chain(&SYMBOLS).find(|(_, names)| is_ratio && is_among(first, names));
        let of_symbol =
            || SYMBOLS.iter().find(|(_, symbol)| first == *symbol && words[1..].iter().all(|word| is_known(word)));
        let role =
            of_ratio.or_else(|| NAMES.iter().find(|(_, names)| has(names))).or_else(of_symbol).map(|(role, _)| {
                match role {
                    Role::Width | Role::Diameter if has("half") => Role::Radius,
                    Role::Width | Role::Radius if has("full total") && has("width height gap") => Role::Diameter,
                    _ => *role,
                }
            });
        let has_wrong_power = role.is_some() && unit.is_some() && is_squared != (role == Some(Role::Area));
        Self {
            text: text.to_owned(),
            role,
            wall: [(LOWER, Wall::Lower), (UPPER, Wall::Upper)]
                .into_iter()
                .find(|(names, _)| has(names))
                .map(|(_, wall)| wall),
            unit: unit.map(|(unit, _)| unit),
            strange_unit: remark
                .filter(|inside| !is_remark(inside))
                .or(has_wrong_power.then_some(brackets.unwrap_or(text)))
                .map(str::to_owned),
            strange_word: words
                .iter()
                .skip(usize::from(first.len() == 1))
                .find(|word| !is_ratio && !is_known(word))
                .map(|word| word.to_string()),
            is_ratio,
            is_just_a_unit: words.is_empty() && (unit.is_some() || remark.is_some()),
        }
    }

    /// Returns true if the text holds something that only a header would, and so cannot be part of a title.
    pub fn is_no_title(&self) -> bool {
        let is_vague = self.text.to_lowercase().split_whitespace().any(|word| is_among(word, WALLS));
        self.unit.is_some() || self.role.is_some() && self.strange_word.is_none() && !is_vague
    }

    /// Joins the words of a header that was split at its spaces, as in `x [mm] upper wall [mm]`.
    pub fn group(words: &[String]) -> Vec<String> {
        let mut headings: Vec<String> = Vec::new();
        for word in words.iter().filter(|word| word.contains(|c: char| c.is_alphanumeric() || "[(".contains(c))) {
            match headings.last_mut() {
                Some(last)
                    if Self::read(last).role.is_some() && (word.starts_with(['[', '(']) || unit_in(word).is_some()) =>
                {
                    *last += &format!(" {word}")
                }
                _ if word.to_lowercase().trim_end_matches('=') == "variables" => {}
                _ => headings.push(word.clone()),
            }
        }
        headings
    }
}
