//! Flat faces as 2D domains.

use glam::DVec2;

use super::*;

/// OBJ text for a rectangle of two triangles with vertices of its own.
fn tile([x0, y0]: [f64; 2], [x1, y1]: [f64; 2]) -> String {
    format!("v {x0} {y0} 0\nv {x1} {y0} 0\nv {x1} {y1} 0\nv {x0} {y1} 0\nf -4 -3 -2 -1\n")
}

/// The area that an outline runs round anticlockwise.
fn area(outline: &Mesh) -> f64 {
    triangles(outline)
        .iter()
        .map(|[a, b, _]| a.cross(*b).z / 2.0)
        .sum()
}

#[test]
fn the_two_axes_of_the_plane_become_x_and_y_in_their_order() {
    for (vertices, note) in [
        ("v 1 2 5\nv 5 2 5\nv 1 5 5\n", "from z = 5 to z = 0"),
        (
            "v 1 5 2\nv 5 5 2\nv 1 5 5\n",
            "plane y = 5: its x and z are the domain's x and y",
        ),
        (
            "v 0 1 2\nv 1e-7 5 2\nv 0 1 5\n",
            "plane x = 0: its y and z are the domain's x and y",
        ),
    ] {
        for element in ["f 1 2 3", "f 3 2 1", "l 1 2 3 1"] {
            let mesh = read("a.obj", format!("{vertices}{element}")).unwrap();
            assert_eq!((mesh.dimension, mesh.measure()), (Dimension::Two, 12.0));
            assert_bounds(&mesh, [1.0, 2.0, 0.0], [5.0, 5.0, 0.0]);
            assert!(
                mesh.omissions.concat().contains(note),
                "{:?}",
                mesh.omissions
            );
            assert!(domain(mesh).contains(DVec3::new(2.0, 3.0, 0.0)));
        }
    }
}

#[test]
fn the_faces_as_given_are_remembered() {
    let faces = read("a.obj", tile([0.0; 2], [2.0, 3.0]).repeat(2))
        .unwrap()
        .flat_faces
        .unwrap();
    assert_eq!((faces.vertices, faces.triangles, faces.area), (4, 4, 12.0));
}

#[test]
fn the_outline_has_the_names_of_its_faces_and_of_lines_along_it() {
    let tiles = format!(
        "g left\n{}g right\n{}",
        tile([0.0; 2], [1.0; 2]),
        tile([1.0, 0.0], [3.0, 1.0])
    );
    let mesh = read(
        "a.obj",
        tiles + "g floor\nl 1 6\ng diagonal\nl 1 3\nv 3 0 1\ng above\nl 1 -1\n",
    )
    .unwrap();
    let length = |label: &str| {
        let named = mesh
            .elements
            .iter()
            .zip(labels(&mesh))
            .filter(|(_, names)| names == label);
        named
            .map(|(&element, _)| mesh.measure_of(element))
            .sum::<f64>()
    };
    assert_eq!(
        ["left", "right", "floor|left", "floor|right"].map(length),
        [2.0, 3.0, 1.0, 2.0]
    );
    assert_eq!(mesh.measure(), 8.0);
    assert!(mesh.omissions[1].contains("not on the outline"));
}

#[test]
fn slanted_overlaps_are_merged_and_narrow_slots_stay() {
    let star = read(
        "a.obj",
        "v 0 0 0\nv 6 0 0\nv 3 9 0\nv 0 6 0\nv 6 6 0\nv 3 -3 0\nf 1 2 3\nf 4 5 6\n",
    )
    .unwrap();
    assert_eq!(star.elements.len(), 12);
    assert_near(area(&star), 27.0 * 4.0 / 3.0, 1e-12);
    let slot = read(
        "a.obj",
        tile([0.0; 2], [1.0; 2]) + &tile([1.0001, 0.0], [2.0, 1.0]),
    )
    .unwrap();
    assert_near(slot.measure(), 7.9998, 1e-12);
}

proptest! {
    #![proptest_config(seeded(60))]

    /// Rectangles on a grid that touch, overlap and leave holes, turned and rounded to seven digits.
    #[test]
    fn the_outline_is_that_of_the_union(
        tiles in prop::collection::vec(([0_i32..6, 0..6], [1_i32..4, 1..4], any::<bool>()), 1..12),
        angle in prop_oneof![Just(0.0), 0.0..6.0],
    ) {
        let turn = |x: f64, y: f64| DVec2::from_angle(angle).rotate(DVec2::new(x, y));
        let mut text = String::new();
        for &([x, y], [width, height], is_reversed) in &tiles {
            for [x, y] in [[x, y], [x + width, y], [x + width, y + height], [x, y + height]] {
                let point = turn(x.into(), y.into());
                text += &format!("v {:.6} {:.6} 0\n", point.x, point.y);
            }
            text += if is_reversed { "f -1 -2 -3\nf -1 -3 -4\n" } else { "f -4 -3 -2 -1\n" };
        }
        let covers = |i: i32, j: i32| tiles.iter().any(|&([x, y], [w, h], _)| (x..x + w).contains(&i) && (y..y + h).contains(&j));
        let cells = || (-1..9).flat_map(|i| (-1..9).map(move |j| (i, j)));
        let sides = |(i, j)| u8::from(covers(i, j) != covers(i + 1, j)) + u8::from(covers(i, j) != covers(i, j + 1));
        let mesh = read("a.obj", text).unwrap();
        assert_near(mesh.measure(), cells().map(sides).map(f64::from).sum(), 1e-5);
        assert_near(area(&mesh), cells().filter(|&(i, j)| covers(i, j)).count() as f64, 1e-4);
        let domain = domain(mesh);
        for (i, j) in cells() {
            let middle = turn(f64::from(i) + 0.5, f64::from(j) + 0.5);
            prop_assert_eq!(domain.contains(middle.extend(0.0)), covers(i, j), "cell {}, {}", i, j);
        }
    }
}
