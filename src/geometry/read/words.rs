//! Numbers in text formats, as scripts, spreadsheets and Fortran programs write them.

use crate::text;

/// The words of a row, between blanks, semicolons, or commas that are not decimal commas.
///
/// A comma separates if it has a blank beside it, or if nothing else in the row does.
pub fn split(row: &str) -> impl Iterator<Item = &str> {
    let is_gap = |c: char| c.is_whitespace() || ";()[]".contains(c);
    let row = row.trim_matches(|c| is_gap(c) || c == ',');
    let has_gaps = row.contains(is_gap);
    row.split(move |c| if has_gaps { is_gap(c) } else { c == ',' })
        .map(|word| word.trim_matches(','))
        .filter(|word| !word.is_empty())
}

/// A finite number, also with Fortran's exponent, as in `1.5D+02`, or C's suffix, as in `1.5f`.
pub fn number(word: &str) -> Option<f64> {
    let respelled = || {
        word.strip_suffix('f')
            .unwrap_or(word)
            .replace(['D', 'd'], "e")
    };
    text::number(word).or_else(|| text::number(&respelled()))
}

/// A whole number, also if it was written as a float. One like `1.23457e+06`, which may have lost
/// its last digits, is refused.
pub fn whole(word: &str) -> Option<i64> {
    word.parse().ok().or_else(|| {
        let (digits, exponent) = word.split_once(['e', 'E']).unwrap_or((word, "0"));
        let decimals = digits
            .split_once('.')
            .map_or(0, |(_, decimals)| decimals.len());
        let is_complete = exponent.parse::<usize>().ok()? <= decimals;
        let value: f64 = word.parse().ok()?;
        (is_complete && value.fract() == 0.0).then_some(value as i64)
    })
}
