//! Tables of points to solve at, as spreadsheets and scripts write them.
//!
//! A header that names `x`, `y` and `z` picks the columns. Without one, the table must leave no
//! doubt about which they are.

use std::borrow::Cow;
use std::path::Path;

use glam::DVec3;

use crate::geometry::Dimension;
use crate::text::{self, quote};
use crate::{Error, Result};

const MAX_BYTES: u64 = 2 << 30;
const MAX_POINTS: usize = 1 << 26;
/// The table must start within this many lines.
const MAX_PREAMBLE: usize = 200;
/// A comma comes last because the others allow it inside numbers. A space stands for any run of
/// blanks.
const DELIMITERS: [u8; 5] = *b";\t| ,";
const UNITS: [&str; 9] = ["km", "m", "cm", "mm", "µm", "um", "nm", "in", "ft"];
const AXES: [&str; 3] = ["x", "y", "z"];

/// The points of a file, in its order.
pub fn read(path: &Path, dimension: Dimension) -> Result<Vec<DVec3>> {
    parse(&text::read(path, MAX_BYTES)?, dimension)
        .map_err(|(line, message)| Error::format(path, line, message))
}

/// The line to blame, and what is wrong.
type Fault = (Option<usize>, String);

#[derive(Debug)]
struct Layout {
    delimiter: u8,
    /// The lines before the first row of data.
    skip: usize,
    /// The columns of x, y and, if there is one, z.
    columns: Vec<usize>,
    /// The header's cells, or without a header the first row's.
    first: Vec<String>,
    has_header: bool,
}

fn parse(text: &str, dimension: Dimension) -> Result<Vec<DVec3>, Fault> {
    let preamble: Vec<&str> = text.lines().take(MAX_PREAMBLE).collect();
    let layout = match with_header(&preamble)? {
        Some(layout) => layout,
        None => without_header(&preamble, dimension)?,
    };
    if layout.columns.len() < dimension.count() {
        let line = layout.skip + usize::from(!layout.has_header);
        return Err((
            Some(line),
            "the domain is 3D, but there is no z column".into(),
        ));
    }
    let start: usize = preamble[..layout.skip]
        .iter()
        .map(|line| line.len() + 1)
        .sum();
    let body = tabulate(text.get(start..).unwrap_or_default(), layout.delimiter);
    let mut rows = reader(&body, layout.delimiter);
    let (mut row, mut marks) = (csv::StringRecord::new(), DecimalMarks::default());
    let mut points = Vec::new();
    let line_at = |offset: usize| Some(layout.skip + text::line_at(&body, offset));
    let mut end = 0;
    while rows
        .read_record(&mut row)
        .map_err(|error| (None, error.to_string()))?
    {
        let start = body.len() - body[end..].trim_start_matches('\n').len();
        end = rows.position().byte() as usize;
        let raw = body[start..end].trim();
        if raw.contains('\n') && raw.matches('"').count() % 2 == 1 {
            return Err((line_at(start), "a quote is never closed".into()));
        }
        let cells: Vec<&str> = row.iter().map(clean).collect();
        match layout.point(&cells, dimension) {
            Ok(_) if cells[0].starts_with("# ") => continue,
            Ok(point) => points.push(point),
            Err(_) if layout.is_filler(&cells) => continue,
            Err(message) => return Err((line_at(start), message)),
        }
        layout
            .columns
            .iter()
            .for_each(|&column| marks.note(cells[column], start));
        if points.len() > MAX_POINTS {
            return Err((
                None,
                format!("there are more than {MAX_POINTS} points, the limit"),
            ));
        }
    }
    if let Some((offset, message)) = marks.doubt(layout.delimiter) {
        return Err((line_at(offset), message));
    }
    if points.is_empty() {
        return Err((None, "there are no points under the header".into()));
    }
    Ok(points)
}

/// NumPy writes the header as a comment, and a title may mention x and y: the last line that
/// fits before the data wins.
fn with_header(lines: &[&str]) -> Result<Option<Layout>, Fault> {
    let rows: Vec<Option<u8>> = lines
        .iter()
        .map(|line| delimiter_of_numbers(line))
        .collect();
    let mut found = None;
    for (index, line) in lines.iter().enumerate() {
        if found.is_some() && rows[index].is_some() {
            break;
        }
        let below = (index + 1..lines.len()).find_map(|i| Some((lines[i], rows[i]?)));
        let fits = |delimiter| Some((index, delimiter, header_cells(line, delimiter, below)?));
        found = b";\t|, ".iter().copied().find_map(fits).or(found);
    }
    let Some((index, delimiter, first)) = found else {
        return Ok(None);
    };
    let mut columns = Vec::new();
    for (axis, name) in AXES.iter().enumerate() {
        let mut named = (0..first.len()).filter(|&i| axis_of(&first[i]) == Some(axis));
        columns.extend(named.next());
        if named.next().is_some() {
            return Err((
                Some(index + 1),
                format!("two columns are named {name}: rename one"),
            ));
        }
    }
    Ok(Some(Layout {
        delimiter,
        skip: index + 1,
        columns,
        first,
        has_header: true,
    }))
}

/// The cells of a line, if they name x and y. `below` is the next row of numbers and its delimiter.
fn header_cells(line: &str, delimiter: u8, below: Option<(&str, u8)>) -> Option<Vec<String>> {
    let mut cells = split(line.trim_start_matches(['#', '%']), delimiter);
    if delimiter == b' ' {
        // Any prose splits at its spaces, so here the words must match the columns one for one.
        cells.retain(|cell| !cell.starts_with(['(', '[']));
        below.filter(|&(row, used)| {
            used.is_ascii_whitespace() && split(row, b' ').len() == cells.len()
        })?;
    }
    let names = |axis| cells.iter().any(|cell| axis_of(cell) == Some(axis));
    (names(0) && names(1)).then_some(cells)
}

fn without_header(lines: &[&str], dimension: Dimension) -> Result<Layout, Fault> {
    let header = AXES[..dimension.count()].join(",");
    let data = lines
        .iter()
        .enumerate()
        .find_map(|(i, line)| Some((i, delimiter_of_numbers(line)?)));
    let Some((skip, delimiter)) = data else {
        return Err((
            None,
            format!("found no points: expected a header `{header}` and a row of numbers for each"),
        ));
    };
    for (index, line) in lines[..skip]
        .iter()
        .enumerate()
        .filter(|(_, line)| !is_comment(line))
    {
        // Titles are skipped, but not a broken first row, or columns that mean something else.
        let cells: Vec<String> = split(line, delimiter)
            .into_iter()
            .filter(|cell| !cell.is_empty())
            .collect();
        let numeric = cells
            .first()
            .is_some_and(|cell| text::number(cell).is_some());
        if numeric || (delimiter != b' ' && cells.len() >= dimension.count()) {
            let message = format!(
                "{} is neither a point nor a header that names `{header}`",
                quote(line)
            );
            return Err((Some(index + 1), message));
        }
    }
    let first = split(lines[skip], delimiter);
    let columns: Vec<usize> = (0..first.len())
        .filter(|&i| text::number(&first[i]).is_some())
        .collect();
    if columns.len() > 3 {
        let message = format!(
            "there are {} numbers and no header to say which are the coordinates: add one that names `{header}`",
            columns.len()
        );
        return Err((Some(skip + 1), message));
    }
    Ok(Layout {
        delimiter,
        skip,
        columns,
        first,
        has_header: false,
    })
}

/// The delimiter with which a line is a row of at least two numbers.
fn delimiter_of_numbers(line: &str) -> Option<u8> {
    let is_number = |cell: &&String| !cell.ends_with(',') && text::number(cell).is_some();
    let is_row = |&delimiter: &u8| {
        let cells = split(line, delimiter);
        let numbers = cells.iter().filter(is_number).count();
        numbers >= 2 && (delimiter != b' ' || numbers + 1 >= cells.len())
    };
    DELIMITERS
        .into_iter()
        .find(is_row)
        .filter(|_| !is_comment(line))
}

/// Whether a line or its first cell starts with `#`, and not as a spreadsheet's `#DIV/0!` or `#N/A` does.
fn is_comment(text: &str) -> bool {
    let Some(rest) = text.trim_start().strip_prefix('#') else {
        return false;
    };
    let word = rest
        .split([',', ';', '|', ' ', '\t'])
        .next()
        .unwrap_or_default();
    let shouts = word.starts_with(char::is_uppercase) && !word.contains(char::is_lowercase);
    !(shouts && (word.contains(['!', '?', '/']) || word == "NV"))
}

/// The axis that a header's cell names: `x`, `X (mm)`, `x [m]`, or ParaView's `Points:0`.
fn axis_of(cell: &str) -> Option<usize> {
    let cell = cell.to_lowercase();
    let name = cell.split(['(', '[']).next().unwrap_or_default().trim();
    let names = AXES.iter().chain(&["points:0", "points:1", "points:2"]);
    names
        .chain(&["points_0", "points_1", "points_2"])
        .position(|known| *known == name)
        .map(|i| i % 3)
}

impl Layout {
    fn point(&self, cells: &[&str], dimension: Dimension) -> Result<DVec3, String> {
        let (filled, expected) = (
            cells.iter().rposition(|cell| !cell.is_empty()),
            self.first.len(),
        );
        if let Some(last) =
            filled.filter(|&last| last >= expected && !cells[expected].starts_with('#'))
        {
            let hint = if self.delimiter == b',' {
                ". Decimal commas need `;` between the cells"
            } else {
                ""
            };
            return Err(format!(
                "this row has {} cells, but the table has {expected} columns{hint}",
                last + 1
            ));
        }
        let mut point = DVec3::ZERO;
        for (axis, &column) in self.columns.iter().enumerate() {
            let (name, cell) = (AXES[axis], cells.get(column).copied().unwrap_or_default());
            point[axis] = text::number(cell).ok_or_else(|| match cell {
                "" => format!("{name} is missing"),
                _ => format!("{name} is {}, which is not a finite number", quote(cell)),
            })?;
        }
        if dimension == Dimension::Two && point.z != 0.0 {
            return Err(format!(
                "z is {}, but the domain is 2D: keep only the columns x and y",
                point.z
            ));
        }
        Ok(point)
    }

    /// An empty row, a comment, units, or the header again, as in files that were joined.
    fn is_filler(&self, cells: &[&str]) -> bool {
        let coordinates = || {
            self.columns
                .iter()
                .map(|&column| cells.get(column).copied().unwrap_or_default())
        };
        // `#7` in a column of labels starts a point, even a broken one.
        let is_labelled = !self.columns.contains(&0)
            && !cells[0].starts_with("# ")
            && coordinates().any(|cell| text::number(cell).is_some());
        cells.iter().all(|cell| cell.is_empty())
            || (is_comment(cells[0]) && !is_labelled)
            || coordinates().all(|cell| UNITS.contains(&cell.trim_matches(['(', ')', '[', ']'])))
            || (self.has_header && self.first == cells)
    }
}

/// The first coordinates written with each decimal mark, and where their rows start.
#[derive(Default)]
struct DecimalMarks {
    point: Option<(usize, String)>,
    comma: Option<(usize, String)>,
    /// Whether some comma cannot be one that groups thousands.
    comma_is_decimal: bool,
}

impl DecimalMarks {
    fn note(&mut self, cell: &str, offset: usize) {
        if cell.contains('.') {
            self.point.get_or_insert_with(|| (offset, quote(cell)));
        }
        if let Some((whole, part)) = cell.trim_start_matches(['-', '+', '−']).split_once(',') {
            self.comma.get_or_insert_with(|| (offset, quote(cell)));
            self.comma_is_decimal |=
                part.len() != 3 || !(1..=3).contains(&whole.len()) || whole.starts_with('0');
        }
    }

    fn doubt(self, delimiter: u8) -> Option<(usize, String)> {
        let (offset, comma) = self.comma?;
        let message = match self.point {
            Some((_, point)) => format!(
                "{comma} has a comma and {point} a point: use one decimal mark, and no thousands separators"
            ),
            None if self.comma_is_decimal || delimiter == b';' => return None,
            None => format!(
                "the comma in {comma} could mark decimals or thousands: use a decimal point, and no thousands separators"
            ),
        };
        Some((offset, message))
    }
}

/// Turns columns that are aligned with blanks into ones with a single space between them.
fn tabulate(text: &str, delimiter: u8) -> Cow<'_, str> {
    if delimiter != b' ' {
        return text.into();
    }
    let squeeze = |line: &str| line.split_whitespace().collect::<Vec<_>>().join(" ") + "\n";
    text.lines().map(squeeze).collect()
}

fn reader(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    let mut builder = csv::ReaderBuilder::new();
    builder
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes())
}

fn split(line: &str, delimiter: u8) -> Vec<String> {
    let line = tabulate(line, delimiter);
    let row = reader(&line, delimiter)
        .into_records()
        .next()
        .and_then(Result::ok);
    row.iter()
        .flatten()
        .map(|cell| clean(cell).to_owned())
        .collect()
}

fn clean(cell: &str) -> &str {
    cell.trim_matches(|c: char| c.is_whitespace() || c == '"' || c == '\'')
}

#[cfg(test)]
mod tests;
