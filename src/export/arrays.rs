//! Fields on a slice as NumPy arrays, and on a slice or a surface as VTK and PLY files.

use glam::DVec3;

use super::Scale;
use crate::problem::Slice;
use crate::study::Surface;

const VTK_LINE: i32 = 3;
const VTK_TRIANGLE: i32 = 5;
const VTK_QUAD: i32 = 9;

/// A name, and a number for each pixel or vertex. A vector has three.
pub type Field<'a> = (&'a str, &'a [f64]);

/// A `.npy` file of doubles, shaped (height, width), with row 0 at the top. Vectors get a third axis.
pub fn npy(slice: &Slice, values: &[f64]) -> Vec<u8> {
    let (height, width) = (slice.height, slice.width);
    let depth = match values.len() / (height * width) {
        1 => String::new(),
        depth => format!(", {depth}"),
    };
    let header = format!(
        "{{'descr': '<f8', 'fortran_order': False, 'shape': ({height}, {width}{depth}), }}"
    );
    // The data must start at a multiple of 64 bytes: 10 of preamble and 118 of header make 128.
    let mut bytes = b"\x93NUMPY\x01\x00\x76\x00".to_vec();
    bytes.extend(format!("{header:117}\n").bytes());
    bytes.reserve(8 * values.len());
    for value in values {
        bytes.extend_from_slice(&value.to_le_bytes());
    }
    bytes
}

/// A binary legacy `.vtk` file with a quad, in world coordinates, for each pixel that has a value.
/// Unlike an image, it can lie in any plane and shows nothing outside the domain.
pub fn vtk(slice: &Slice, fields: &[Field]) -> Vec<u8> {
    let count = slice.width * slice.height;
    let has_value = |&pixel: &usize| {
        fields
            .iter()
            .any(|(_, values)| !values[pixel * (values.len() / count)].is_nan())
    };
    let pixels: Vec<usize> = (0..count).filter(has_value).collect();
    let mut numbers = vec![None; (slice.width + 1) * (slice.height + 1)];
    let (mut points, mut corners) = (Vec::new(), Vec::new());
    for pixel in &pixels {
        for (right, down) in [(0, 1), (1, 1), (1, 0), (0, 0)] {
            let (column, row) = (pixel % slice.width + right, pixel / slice.width + down);
            corners.push(
                *numbers[row * (slice.width + 1) + column].get_or_insert_with(|| {
                    points.push(slice.position(column as f64, row as f64));
                    points.len() as u32 - 1
                }),
            );
        }
    }
    let mut file = Vtk::new("slice", &points, corners.chunks(4), VTK_QUAD);
    file.data("CELL_DATA", fields, count, &pixels);
    file.0
}

/// The same with a value at each vertex of a surface.
pub fn surface_vtk(surface: &Surface, fields: &[Field]) -> Vec<u8> {
    let (count, corners) = (surface.vertices.len(), corners_of(surface));
    let cells = surface.elements.iter().map(|element| &element[..corners]);
    let mut file = Vtk::new(
        "surface",
        &surface.vertices,
        cells,
        if corners == 2 { VTK_LINE } else { VTK_TRIANGLE },
    );
    file.data("POINT_DATA", fields, count, &Vec::from_iter(0..count));
    file.0
}

/// A binary PLY file. Each vertex has the fields, and the colour of the first.
pub fn surface_ply(surface: &Surface, fields: &[Field], scale: &Scale) -> Vec<u8> {
    let (vertices, elements, corners) = (
        surface.vertices.len(),
        surface.elements.len(),
        corners_of(surface),
    );
    let mut header = format!("ply\nformat binary_little_endian 1.0\nelement vertex {vertices}\n");
    header.extend(
        ["x", "y", "z"]
            .into_iter()
            .chain(fields.iter().map(|field| field.0))
            .map(|name| format!("property double {name}\n")),
    );
    header += "property uchar red\nproperty uchar green\nproperty uchar blue\n";
    header += &match corners {
        2 => format!("element edge {elements}\nproperty int vertex1\nproperty int vertex2\n"),
        _ => format!("element face {elements}\nproperty list uchar int vertex_indices\n"),
    };
    let mut bytes = (header + "end_header\n").into_bytes();
    for (index, vertex) in surface.vertices.iter().enumerate() {
        let numbers = vertex
            .to_array()
            .into_iter()
            .chain(fields.iter().map(|field| field.1[index]));
        bytes.extend(numbers.flat_map(f64::to_le_bytes));
        bytes.extend(scale.colour(fields[0].1[index]).unwrap_or([128; 3]));
    }
    for element in &surface.elements {
        bytes.extend((corners == 3).then_some(3));
        bytes.extend(
            element[..corners]
                .iter()
                .flat_map(|vertex| vertex.to_le_bytes()),
        );
    }
    bytes
}

fn corners_of(surface: &Surface) -> usize {
    if surface.elements.iter().all(|[_, b, c]| b == c) {
        2
    } else {
        3
    }
}

struct Vtk(Vec<u8>);

impl Vtk {
    fn new<'a>(
        title: &str,
        points: &[DVec3],
        cells: impl ExactSizeIterator<Item = &'a [u32]>,
        kind: i32,
    ) -> Self {
        let mut file = Self(
            format!(
                "# vtk DataFile Version 4.2\nquietwalk {title}\nBINARY\nDATASET UNSTRUCTURED_GRID\n"
            )
            .into_bytes(),
        );
        let count = cells.len();
        let words = Vec::from_iter(
            cells.flat_map(|cell| std::iter::once(cell.len() as u32).chain(cell.iter().copied())),
        );
        file.section(
            format!("POINTS {} double\n", points.len()),
            points
                .iter()
                .flat_map(DVec3::to_array)
                .flat_map(f64::to_be_bytes),
        );
        file.section(
            format!("CELLS {count} {}\n", words.len()),
            words.into_iter().flat_map(u32::to_be_bytes),
        );
        file.section(
            format!("CELL_TYPES {count}\n"),
            kind.to_be_bytes().repeat(count),
        );
        file
    }

    fn section(&mut self, heading: String, data: impl IntoIterator<Item = u8>) {
        self.0.extend(heading.bytes().chain(data).chain([b'\n']));
    }

    /// Of fields that have `count` places, those that are `kept`.
    fn data(&mut self, kind: &str, fields: &[Field], count: usize, kept: &[usize]) {
        self.section(format!("{kind} {}", kept.len()), []);
        for (name, values) in fields {
            let (name, each) = (escape(name), values.len() / count);
            let heading = match each {
                3 => format!("VECTORS {name} double\n"),
                _ => format!("SCALARS {name} double 1\nLOOKUP_TABLE default\n"),
            };
            self.section(
                heading,
                kept.iter()
                    .flat_map(|place| &values[each * place..][..each])
                    .flat_map(|value| value.to_be_bytes()),
            );
        }
    }
}

/// Makes a name one word, with the percent escapes that VTK's reader undoes.
fn escape(name: &str) -> String {
    if name.is_empty() {
        return "field".to_owned();
    }
    // VTK reads a name into 256 bytes.
    let bytes = name.bytes().take(80);
    bytes
        .map(|byte| match byte {
            b'!'..=b'~' if !b"%\"".contains(&byte) => char::from(byte).to_string(),
            _ => format!("%{byte:02X}"),
        })
        .collect()
}
