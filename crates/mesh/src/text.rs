//! Reading the files that people save, and writing numbers for them.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::{borrow::Cow, fs, path::Path};

/// Reads the bytes of a regular file, and fails if there are more than `limit`.
pub fn read_file(path: &Path, limit: u64) -> Result<Vec<u8>, String> {
    let metadata = fs::metadata(path).map_err(|error| error.to_string())?;
    if !metadata.is_file() {
        return Err("it is not a regular file".to_owned());
    }
    if metadata.len() > limit {
        return Err(format!("it has {} bytes, and the limit is {limit}", metadata.len()));
    }
    fs::read(path).map_err(|error| error.to_string())
}

/// Returns the encoding that the first bytes reveal, if any, with the length of its byte-order mark.
pub(crate) fn marked_encoding(bytes: &[u8]) -> Option<(&'static Encoding, usize)> {
    Encoding::for_bom(bytes).or(match bytes {
        [1..=255, 0, _, 0, ..] => Some((UTF_16LE, 0)),
        [0, 1..=255, 0, ..] => Some((UTF_16BE, 0)),
        _ => None,
    })
}

/// Decodes text as UTF-8 or UTF-16, or else as Windows-1252, in which any bytes are valid.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    match (marked_encoding(bytes), std::str::from_utf8(bytes)) {
        (Some((encoding, mark)), _) => encoding.decode_without_bom_handling(&bytes[mark..]).0,
        (None, Ok(text)) => text.into(),
        (None, Err(_)) => WINDOWS_1252.decode_without_bom_handling(bytes).0,
    }
}

/// Rounds a `value` to the given number of significant `digits`.
pub fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits.saturating_sub(1)).parse().unwrap_or(value)
}

/// Formats a number to six significant digits, without trailing zeros.
pub fn number(value: f64) -> String {
    let rounded = rounded(value, 6);
    if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) {
        format!("{}", rounded + 0.0)
    } else {
        format!("{rounded:e}")
    }
}

/// Returns the start of `text` with control characters replaced, so that it is safe to quote in a message.
pub fn excerpt(text: &str) -> String {
    const LENGTH: usize = 60;
    let printable = text.chars().take(LENGTH).map(|c| if c.is_control() { '·' } else { c });
    printable.chain(text.chars().nth(LENGTH).map(|_| '…')).collect()
}
