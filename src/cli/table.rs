//! Tables and numbers for people to read. A table is also valid Markdown.

/// Aligns the first `text_columns` to the left, and the numbers after them to the right.
pub fn table(header: &[&str], text_columns: usize, rows: &[Vec<String>]) -> String {
    let header: Vec<_> = header.iter().map(|name| (*name).to_owned()).collect();
    let width = |column: usize| {
        let cells = rows.iter().chain([&header]).map(|row| &row[column]);
        cells.map(|cell| cell.chars().count()).fold(3, usize::max)
    };
    let widths: Vec<_> = (0..header.len()).map(width).collect();
    let rule = widths.iter().enumerate().map(|(column, width)| {
        let end = if column < text_columns { "-" } else { ":" };
        "-".repeat(width - 1) + end
    });
    let rule: Vec<_> = rule.collect();

    let mut text = String::new();
    for row in [&header, &rule].into_iter().chain(rows) {
        for (column, (cell, &width)) in row.iter().zip(&widths).enumerate() {
            text += &if column < text_columns {
                format!("| {cell:<width$} ")
            } else {
                format!("| {cell:>width$} ")
            };
        }
        text += "|\n";
    }
    text
}

/// A whole number with its thousands set apart.
pub fn count(value: f64) -> String {
    let mut text = format!("{:.0}", value.abs());
    for place in (1..text.len()).rev().skip(2).step_by(3) {
        text.insert(place, ',');
    }
    text
}

/// About three digits of a number that is not negative.
pub fn rounded(value: f64) -> String {
    match value {
        0.0 => "0".to_owned(),
        99.95..1e10 => count(value),
        9.995..99.95 => format!("{value:.1}"),
        0.095..9.995 => format!("{value:.2}"),
        0.001..0.095 => format!("{value:.3}"),
        _ if value.is_finite() => format!("{value:.2e}"),
        _ => "-".to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_line_up() {
        let rows = [1234567.8, 100.0, 12.34, 0.5, 2e-7, f64::NAN]
            .map(|value| vec!["µ".to_owned(), rounded(value)]);
        let expected = "\
| name |         n |
| ---- | --------: |
| µ    | 1,234,568 |
| µ    |       100 |
| µ    |      12.3 |
| µ    |      0.50 |
| µ    |   2.00e-7 |
| µ    |         - |
";
        assert_eq!(table(&["name", "n"], 1, &rows), expected);
    }
}
