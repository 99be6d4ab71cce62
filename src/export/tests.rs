//! Each format is read back, and each value must be found at its own place.

use glam::DVec3;

use super::*;
use crate::problem::Slice;

/// Five by three pixels on an oblique plane far from the origin.
fn oblique() -> Slice {
    Slice {
        centre: DVec3::new(1e6, -2.0, 3.0),
        right: DVec3::new(0.6, 0.8, 0.0),
        up: DVec3::new(-0.48, 0.36, 0.8),
        pixel: 0.25,
        width: 5,
        height: 3,
    }
}

fn linear(point: DVec3) -> f64 {
    (point - oblique().centre).dot(DVec3::new(1.0, 10.0, 100.0))
}

fn field() -> Vec<f64> {
    let mut values: Vec<_> = oblique().points().into_iter().map(linear).collect();
    values[0] = f64::NAN;
    values
}

/// The `count` big-endian items that follow a heading.
fn after<const N: usize>(bytes: &[u8], heading: &str, count: usize) -> Vec<[u8; N]> {
    let mut windows = bytes.windows(heading.len());
    let start = windows
        .position(|w| w == heading.as_bytes())
        .expect(heading);
    bytes[start + heading.len()..].as_chunks().0[..count].to_vec()
}

#[test]
fn npy_has_an_aligned_header_and_exact_values() {
    let bytes = npy(&oblique(), &field());
    let length = usize::from(u16::from_le_bytes([bytes[8], bytes[9]]));
    let (header, data) = bytes[10..].split_at(length);
    assert_eq!((10 + length) % 64, 0);
    assert!(header.ends_with(b"\n"));
    assert!(str::from_utf8(header).unwrap().contains("'shape': (3, 5)"));
    let expected: Vec<_> = field().iter().map(|v| v.to_le_bytes()).collect();
    assert_eq!(data, expected.as_flattened());
}

#[test]
fn vtk_quads_sit_where_their_values_belong() {
    let bytes = vtk(&oblique(), &[("u \"1\"\nPOINTS", &field())]);
    let points = after(&bytes, "POINTS 23 double\n", 3 * 23);
    let points: Vec<_> = points.into_iter().map(f64::from_be_bytes).collect();
    let cells = after(&bytes, "CELLS 14 70\n", 70);
    let heading = "SCALARS u%20%221%22%0APOINTS double 1\nLOOKUP_TABLE default\n";
    for (cell, value) in cells.chunks(5).zip(after(&bytes, heading, 14)) {
        let corner =
            |i: usize| DVec3::from_slice(&points[3 * i32::from_be_bytes(cell[i]) as usize..]);
        let centre = (1..5).map(corner).sum::<DVec3>() / 4.0;
        assert!((linear(centre) - f64::from_be_bytes(value)).abs() < 1e-8);
        let area = (corner(2) - corner(1)).cross(corner(4) - corner(1));
        assert!(area.distance(oblique().right.cross(oblique().up) / 16.0) < 1e-9);
    }
}

#[test]
fn a_picture_shows_every_pixel_as_an_equal_square_in_order() {
    let values = field();
    let scale = Scale::robust(&values, ColourMap::Viridis, false);
    let png = field_png(&oblique(), &values, &[], &scale, "u").unwrap();
    let image = image::load_from_memory(&png).unwrap().into_rgb8();
    let corner = |value: f64| {
        let colour = scale.colour(value).unwrap();
        let matches = |x, y| image.get_pixel_checked(x, y).is_some_and(|p| p.0 == colour);
        let mut places = image.enumerate_pixels().map(|(x, y, _)| (x, y));
        places.find(|&(x, y)| matches(x, y) && matches(x + 139, y + 139))
    };
    let (left, top) = corner(values[1]).unwrap();
    for (index, value) in (0..).zip(&values).skip(1) {
        let expected = (left - 140 + index % 5 * 140, top + index / 5 * 140);
        assert_eq!(corner(*value), Some(expected));
    }
    assert_eq!(image.get_pixel(left - 70, top + 70).0, [255; 3]);
}

#[test]
fn plots_of_nothing_are_still_pictures() {
    let curve = figure::Curve {
        label: "exact".to_owned(),
        colour: 0,
        points: vec![[1.0, 0.0], [2.0, f64::NAN]],
    };
    let plot = figure::Plot {
        title: String::new(),
        x_label: "walks".to_owned(),
        curves: vec![curve],
    };
    let convergence = figure::convergence_png(&[plot], "MSE", "").unwrap();
    for png in [convergence, figure::time_png(&[], "").unwrap()] {
        assert!(image::load_from_memory(&png).unwrap().width() > 600);
    }
    assert!(figure::rgba_png(2, 2, &[0; 15]).is_err());
}
