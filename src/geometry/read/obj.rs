//! Wavefront OBJ, through tobj.
//!
//! tobj divides by `w`, refuses mixed colours, reads a polyline as a face, forgets materials
//! without their library and names no line in its errors. So it is given a cleaned copy of the
//! file, with positions and faces alone, and the names are kept here.

use std::fmt::Write;

use glam::DVec3;

use super::Source;
use crate::Result;
use crate::geometry::mesh::MeshBuilder;
use crate::geometry::{Dimension, Mesh};
use crate::text::{self, quote};

pub fn read(bytes: Vec<u8>, source: &Source) -> Result<Mesh> {
    let mut file = Cleaned::of(&text::decode(bytes), source)?;
    let (dimension, elements) = match file.faces.count {
        0 => (Dimension::Two, std::mem::take(&mut file.lines)),
        _ => (Dimension::Three, std::mem::take(&mut file.faces)),
    };
    let mut builder = MeshBuilder::new(dimension);
    if elements.count == 0 {
        if file.has_free_form {
            return Err(source.error(
                None,
                "the file has only free-form curves or surfaces: export it as a polygon mesh",
            ));
        }
        builder.vertices(std::iter::repeat_n(DVec3::ZERO, file.vertex_count));
        return Ok(builder.mesh);
    }
    if file.lines.count > 0 {
        builder
            .mesh
            .omissions
            .push("Left out the lines: a file with faces is a 3D domain.".into());
    }
    if file.has_free_form {
        builder
            .mesh
            .omissions
            .push("Left out the free-form curves and surfaces.".into());
    }

    let options = tobj::LoadOptions {
        ignore_lines: false,
        triangulate: false,
        ..Default::default()
    };
    let mut cleaned = std::io::Read::chain(file.vertices.as_bytes(), elements.text.as_bytes());
    let no_materials = |_: &_| Err(tobj::LoadError::OpenFileFailed);
    let loaded = tobj::load_obj_buf(&mut cleaned, &options, no_materials);
    let (models, _) = loaded.map_err(|error| source.error(None, error.to_string()))?;
    source.report(1.0)?;

    // Without groups, tobj makes one model and keeps the faces in order.
    let mesh = &models[0].mesh;
    builder.vertices(
        mesh.positions
            .as_chunks()
            .0
            .iter()
            .map(|&position| DVec3::from_array(position)),
    );
    let (mut rest, mut names) = (&mesh.indices[..], elements.names.iter().peekable());
    for index in 0..elements.count {
        if let Some((_, names)) = names.next_if(|(first, _)| *first == index) {
            builder.name(names.iter().map(String::as_str));
        }
        let corners;
        (corners, rest) = rest.split_at(
            mesh.face_arities
                .get(index)
                .map_or(3, |&arity| arity as usize),
        );
        match *corners {
            [a, b] => builder.element([a, b, b]),
            _ => builder.polygon(corners),
        }
    }
    Ok(builder.mesh)
}

/// A file's geometry, as plain statements with absolute indices.
#[derive(Default)]
struct Cleaned {
    vertices: String,
    vertex_count: usize,
    faces: Elements,
    lines: Elements,
    /// Triangles and segments so far.
    size: usize,
    /// The highest vertex number in use, and its line. A face may come before its vertices.
    highest: (usize, usize),
    material: String,
    groups: String,
    object: String,
    has_free_form: bool,
    /// Whether the first vertex had no z.
    is_flat: Option<bool>,
}

#[derive(Default)]
struct Elements {
    text: String,
    count: usize,
    /// The names in force from each of these elements on.
    names: Vec<(usize, Vec<String>)>,
    names_are_current: bool,
}

impl Cleaned {
    fn of(text: &str, source: &Source) -> Result<Self> {
        let mut file = Self::default();
        let (mut continued, mut corners) = (String::new(), Vec::new());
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
                file.statement(line, number, &mut corners, source)?;
            } else {
                let whole = std::mem::take(&mut continued) + line;
                file.statement(whole.trim(), number, &mut corners, source)?;
            }
        }
        let ((highest, line), count) = (file.highest, file.vertex_count);
        if highest > count {
            return Err(source.error(
                line,
                format!("vertex {highest} is used, but the file has only {count}"),
            ));
        }
        Ok(file)
    }

    fn statement(
        &mut self,
        line: &str,
        number: usize,
        corners: &mut Vec<usize>,
        source: &Source,
    ) -> Result<()> {
        let (keyword, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        match keyword {
            "v" | "V" => return self.vertex(rest, number, source),
            "f" | "F" | "fo" | "l" | "L" => {
                corners.clear();
                for word in rest.split_whitespace() {
                    corners.push(self.index(word, number, source)?);
                }
                return self.element(keyword.eq_ignore_ascii_case("l"), corners, number, source);
            }
            "usemtl" => self.material = rest.trim().into(),
            "g" => self.groups = rest.trim().into(),
            // Groups outlast an object's start in the standard, but no exporter means them to.
            "o" => {
                self.object = rest.trim().into();
                if self.faces.names_are_current || self.lines.names_are_current {
                    self.groups.clear();
                }
            }
            _ => {
                // Passing over a mistyped vertex would shift every index after it.
                if keyword.strip_prefix(['v', 'f']).is_some_and(|rest| {
                    rest.starts_with(|c: char| c.is_ascii_digit() || "-.,;".contains(c))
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
        (self.faces.names_are_current, self.lines.names_are_current) = (false, false);
        Ok(())
    }

    /// Keeps x, y and z, and drops the weight or colour after them.
    fn vertex(&mut self, rest: &str, line: usize, source: &Source) -> Result<()> {
        let mut words = rest.split_whitespace();
        let [x, y, z] = [(); 3].map(|()| words.next());
        // Outlines are often written without z, but then throughout.
        let flat = *self.is_flat.get_or_insert(z.is_none());
        if flat && z.is_some() {
            return Err(source.error(
                line,
                "this vertex has three coordinates, but those before it have two",
            ));
        }
        self.vertices.push('v');
        for word in [x, y, if flat { Some("0") } else { z }] {
            let value = source.coordinate(line, word)?;
            match word.filter(|word| word.is_ascii() && !word.contains(',')) {
                Some(word) => self.vertices.extend([" ", word]),
                None => _ = write!(self.vertices, " {value:e}"),
            }
        }
        self.vertices.push('\n');
        self.vertex_count += 1;
        Ok(())
    }

    /// The vertex number, from 1, in any of `7`, `7/2`, `7//3`, `7/2/3` and `-1`.
    fn index(&mut self, word: &str, line: usize, source: &Source) -> Result<usize> {
        let vertex = word.split_once('/').map_or(word, |(vertex, _)| vertex);
        let wrong = |why: &str| source.error(line, format!("{} {why}", quote(word)));
        let index = match vertex.parse::<isize>() {
            Ok(0) => return Err(wrong("is not a vertex: OBJ counts them from 1")),
            Ok(index @ 1..) => index.unsigned_abs(),
            Ok(back) if back.unsigned_abs() <= self.vertex_count => {
                self.vertex_count + 1 - back.unsigned_abs()
            }
            Ok(_) => return Err(wrong("counts back past the first vertex")),
            Err(_) => return Err(wrong("is not a vertex number")),
        };
        if index > self.highest.0 {
            self.highest = (index, line);
        }
        Ok(index)
    }

    fn element(
        &mut self,
        is_line: bool,
        corners: &[usize],
        line: usize,
        source: &Source,
    ) -> Result<()> {
        // Some exporters write a loose edge as a face with two corners.
        let is_line = is_line || corners.len() == 2;
        if corners.len() < 2 {
            let message = if is_line {
                "a line needs two vertices or more"
            } else {
                "a face needs three vertices or more"
            };
            return Err(source.error(line, message));
        }
        let elements = if is_line {
            &mut self.lines
        } else {
            &mut self.faces
        };
        if !std::mem::replace(&mut elements.names_are_current, true) {
            // `g left wall` is two groups by the standard, and one to many exporters.
            let whole =
                Some(self.groups.as_str()).filter(|groups| groups.contains(char::is_whitespace));
            let groups = whole.into_iter().chain(self.groups.split_whitespace());
            let names = [self.material.as_str()]
                .into_iter()
                .chain(groups)
                .chain([self.object.as_str()]);
            elements
                .names
                .push((elements.count, names.map(String::from).collect()));
        }
        let arity = if is_line { 2 } else { corners.len() };
        source.check_corners(Some(line), arity)?;
        for face in corners.windows(arity) {
            elements.text.push('f');
            face.iter()
                .for_each(|corner| _ = write!(elements.text, " {corner}"));
            elements.text.push('\n');
            elements.count += 1;
            self.size += arity.max(3) - 2;
        }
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
