//! Fields on a slice as NumPy arrays and as VTK files.

use crate::problem::Slice;

const VTK_QUAD: i32 = 9;

/// A `.npy` file of doubles, shaped (height, width), with row 0 at the top.
pub fn npy(slice: &Slice, values: &[f64]) -> Vec<u8> {
    let (height, width) = (slice.height, slice.width);
    let header =
        format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({height}, {width}), }}");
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
pub fn vtk(slice: &Slice, fields: &[(&str, &[f64])]) -> Vec<u8> {
    let pixels: Vec<usize> = (0..slice.width * slice.height)
        .filter(|&pixel| fields.iter().any(|(_, values)| !values[pixel].is_nan()))
        .collect();

    let mut numbers = vec![None; (slice.width + 1) * (slice.height + 1)];
    let (mut points, mut cells) = (Vec::new(), Vec::new());
    let mut count = 0i32;
    for pixel in &pixels {
        cells.extend_from_slice(&4i32.to_be_bytes());
        for (right, down) in [(0, 1), (1, 1), (1, 0), (0, 0)] {
            let (column, row) = (pixel % slice.width + right, pixel / slice.width + down);
            let number = numbers[row * (slice.width + 1) + column].get_or_insert_with(|| {
                for coordinate in slice.position(column as f64, row as f64).to_array() {
                    points.extend_from_slice(&coordinate.to_be_bytes());
                }
                count += 1;
                count - 1
            });
            cells.extend_from_slice(&number.to_be_bytes());
        }
    }

    let mut bytes =
        b"# vtk DataFile Version 4.2\nquietwalk slice\nBINARY\nDATASET UNSTRUCTURED_GRID\n"
            .to_vec();
    let mut section = |heading: String, data: &[u8]| {
        for part in [heading.as_bytes(), data, b"\n"] {
            bytes.extend_from_slice(part);
        }
    };
    let quads = pixels.len();
    section(format!("POINTS {count} double\n"), &points);
    section(format!("CELLS {quads} {}\n", 5 * quads), &cells);
    let types = VTK_QUAD.to_be_bytes().repeat(quads);
    section(format!("CELL_TYPES {quads}\n"), &types);
    section(format!("CELL_DATA {quads}"), &[]);
    for (name, values) in fields {
        let data: Vec<_> = pixels.iter().map(|&i| values[i].to_be_bytes()).collect();
        let heading = format!("SCALARS {} double 1\nLOOKUP_TABLE default\n", escape(name));
        section(heading, data.as_flattened());
    }
    bytes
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
