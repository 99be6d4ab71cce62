//! Wavefront OBJ.

use glam::DVec3;

use super::{Source, words};
use crate::Result;
use crate::geometry::Dimension;
use crate::geometry::mesh::MeshBuilder;
use crate::text::{self, quote};

pub fn read(bytes: Vec<u8>, source: &Source) -> Result<MeshBuilder> {
    let mut file = Statements::of(&text::decode(bytes), source)?;
    let mut builder = MeshBuilder::new(Dimension::Three);
    builder.mesh.vertices = file.vertices;
    if file.has_free_form {
        let note = "Left out the free-form curves and surfaces: export them as a polygon mesh.";
        builder.mesh.omissions.push(note.into());
    }
    let (mut rest, mut names) = (&file.corners[..], file.names.drain(..).peekable());
    for (index, element) in file.elements.iter().enumerate() {
        if let Some((_, names)) = names.next_if(|(first, _)| *first == index) {
            builder.name(names.iter().map(String::as_str));
        }
        let corners;
        (corners, rest) = rest.split_at(element.corners);
        match element.is_line {
            true => builder.polyline(corners),
            false => builder.polygon(corners),
        }
    }
    Ok(builder)
}

/// A file's geometry. Faces wait here, because they may come before their vertices.
#[derive(Default)]
struct Statements {
    vertices: Vec<DVec3>,
    elements: Vec<Element>,
    /// The vertices of one element after another, counted from 0.
    corners: Vec<u32>,
    /// The names in force from each of these elements on.
    names: Vec<(usize, Vec<String>)>,
    names_are_current: bool,
    /// Triangles and segments so far.
    size: usize,
    /// The highest vertex number in use, and its line.
    highest: (usize, usize),
    material: String,
    groups: String,
    object: String,
    has_free_form: bool,
    /// Whether the first vertex had no z.
    is_flat: Option<bool>,
}

struct Element {
    is_line: bool,
    corners: usize,
}

impl Statements {
    fn of(text: &str, source: &Source) -> Result<Self> {
        let mut file = Self::default();
        let mut continued = String::new();
        for line in source.lines(text).chain([Ok((text.lines().count(), ""))]) {
            let (number, line) = line?;
            let line = without_comment(line).trim();
            // A path from Windows may end in a backslash without continuing.
            if let Some(start) = line
                .strip_suffix('\\')
                .filter(|_| !line.starts_with("mtllib"))
            {
                continued.extend([start, " "]);
            } else if continued.is_empty() {
                file.statement(line, number, source)?;
            } else {
                let whole = std::mem::take(&mut continued) + line;
                file.statement(whole.trim(), number, source)?;
            }
        }
        let ((highest, line), count) = (file.highest, file.vertices.len());
        if highest > count {
            return Err(source.error(
                line,
                format!("vertex {highest} is used, but the file has only {count}"),
            ));
        }
        Ok(file)
    }

    fn statement(&mut self, line: &str, number: usize, source: &Source) -> Result<()> {
        let is_gap = |c: char| c.is_whitespace() || c == ',' || c == ';';
        let (keyword, rest) = line.split_once(is_gap).unwrap_or((line, ""));
        match keyword {
            "v" | "V" => return self.vertex(rest, number, source),
            "f" | "F" | "fo" => return self.element(false, rest, number, source),
            "l" | "L" => return self.element(true, rest, number, source),
            "usemtl" => self.material = rest.trim().into(),
            "g" => self.groups = rest.trim().into(),
            // Groups outlast an object's start in the standard, but no exporter means them to.
            "o" => {
                self.object = rest.trim().into();
                if self.names_are_current {
                    self.groups.clear();
                }
            }
            _ => {
                // Passing over a mistyped vertex would shift every index after it.
                if keyword.strip_prefix(['v', 'f']).is_some_and(|rest| {
                    rest.starts_with(|c: char| c.is_ascii_digit() || "-.(".contains(c))
                }) {
                    return Err(source.error(
                        number,
                        format!("{} needs spaces between its parts", quote(line)),
                    ));
                }
                self.has_free_form |= matches!(keyword, "curv" | "surf");
                return Ok(());
            }
        }
        self.names_are_current = false;
        Ok(())
    }

    /// Keeps x, y and z, and drops the weight or colour after them.
    fn vertex(&mut self, rest: &str, line: usize, source: &Source) -> Result<()> {
        let mut words = words::split(rest);
        let [x, y, z] = [(); 3].map(|()| words.next());
        let is_ambiguous = || {
            rest.trim()
                .chars()
                .all(|c| c.is_ascii_digit() || ",-".contains(c))
        };
        if words.next().is_some() && is_ambiguous() {
            let rest = quote(rest);
            return Err(source.error(
                line,
                format!(
                    "the commas in {rest} may be decimal commas: put spaces between the coordinates"
                ),
            ));
        }
        // Outlines are often written without z, but then throughout.
        let flat = *self.is_flat.get_or_insert(z.is_none());
        if flat && z.is_some() {
            return Err(source.error(
                line,
                "this vertex has three coordinates, but those before it have two",
            ));
        }
        let words = [x, y, if flat { Some("0") } else { z }];
        self.vertices
            .push(source.position(line, words.into_iter().flatten())?);
        Ok(())
    }

    /// The vertex, counted from 0, in any of `7`, `7.0`, `7/2`, `7//3`, `7/2/3` and `-1`.
    fn index(&mut self, word: &str, line: usize, source: &Source) -> Result<u32> {
        let vertex = word.split_once('/').map_or(word, |(vertex, _)| vertex);
        let wrong = |why: &str| source.error(line, format!("{} {why}", quote(word)));
        let count = self.vertices.len() as i64;
        let number = match words::whole(vertex) {
            Some(0) => return Err(wrong("is not a vertex: OBJ counts them from 1")),
            Some(number @ 1..) => number,
            Some(back) if back >= -count => count + 1 + back,
            Some(_) => return Err(wrong("counts back past the first vertex")),
            None => return Err(wrong("is not a vertex number")),
        };
        if number as usize > self.highest.0 {
            self.highest = (number as usize, line);
        }
        Ok((number - 1) as u32)
    }

    fn element(&mut self, is_line: bool, rest: &str, line: usize, source: &Source) -> Result<()> {
        let start = self.corners.len();
        for word in words::split(rest) {
            let index = self.index(word, line, source)?;
            self.corners.push(index);
        }
        let corners = self.corners.len() - start;
        match (is_line, corners) {
            (true, ..2) => return Err(source.error(line, "a line needs two vertices or more")),
            (false, ..2) => return Err(source.error(line, "a face needs three vertices or more")),
            (true, _) => self.size += corners - 1,
            (false, _) => {
                source.check_corners(Some(line), corners)?;
                self.size += corners.max(3) - 2;
            }
        }
        if !std::mem::replace(&mut self.names_are_current, true) {
            // `g left wall` is two groups by the standard, and one to many exporters.
            let whole =
                Some(self.groups.as_str()).filter(|groups| groups.contains(char::is_whitespace));
            let groups = whole.into_iter().chain(self.groups.split_whitespace());
            let names = [self.material.as_str()]
                .into_iter()
                .chain(groups)
                .chain([self.object.as_str()]);
            self.names
                .push((self.elements.len(), names.map(String::from).collect()));
        }
        self.elements.push(Element { is_line, corners });
        source.check_count(self.size)
    }
}

/// A `#` starts a comment, except within a name such as `Material #25`.
fn without_comment(line: &str) -> &str {
    let Some((before, _)) = line.split_once('#') else {
        return line;
    };
    match before.split_whitespace().next() {
        Some("usemtl" | "g" | "o") => line.split_once(" # ").map_or(line, |(name, _)| name),
        _ => before,
    }
}
