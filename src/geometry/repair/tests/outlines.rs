//! The same for outlines in the plane.

use super::*;

fn square(half: f64) -> Mesh {
    rectangle([-half; 2], [half; 2])
}

#[test]
fn nested_loops_alternate_whichever_way_they_run() {
    for flips in 0..8 {
        let loops = [0.4, 1.0, 0.7]
            .into_iter()
            .enumerate()
            .map(|(i, half)| flipped(square(half), |_| flips >> i & 1 == 1));
        let report = check(joined(loops), |p| {
            in_cube(1.0)(p).max(-in_cube(0.7)(p)).min(in_cube(0.4)(p))
        });
        assert_eq!(parts(&report), [2, 1, 0, 0]);
    }
}

#[test]
fn segments_may_run_in_any_direction() {
    let coin = flipped(shapes::build("coin").unwrap(), |i| i % 3 == 1);
    assert!(check(coin, |p| in_ball(p).max(-in_cube(0.25)(p))).closed);
}

#[test]
fn gaps_are_capped() {
    let coin = without(shapes::build("coin").unwrap(), |p| {
        p.x.abs() > 0.99 || p.y > 0.995
    });
    assert_eq!(
        parts(&check(coin, |p| in_ball(p).max(-in_cube(0.25)(p)))),
        [1, 1, 3, 0]
    );
    let three_sides = polyline(&[[-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0], [1.0, 1.0]]);
    assert_eq!(check(three_sides, in_cube(1.0)).cap_measure, 2.0);
}

#[test]
fn lines_that_miss_or_overshoot_their_corners_still_enclose() {
    for end in [0.95, 0.999, 1.001, 1.01] {
        let sides = [-1.0, 1.0].map(|at| {
            [
                polyline(&[[-end, at], [end, at]]),
                polyline(&[[at, -end], [at, end]]),
            ]
        });
        let report = check(joined(sides.into_iter().flatten()), in_cube(1.0));
        assert_eq!((report.bodies, report.sheets), (1, 0), "ends at {end}");
    }
}

#[test]
fn open_lines_inside_are_sheets() {
    let plates = [0.0, 0.02].map(|y| polyline(&[[-0.5, y], [0.5, y]]));
    let hook = polyline(&[[-0.5, 0.8], [-0.5, 0.3], [0.0, 0.3], [0.0, 0.8]]);
    let from_corner = polyline(&[[-1.0, -1.0], [-0.5, -0.5]]);
    let mesh = joined(plates.into_iter().chain([hook, from_corner, square(1.0)]));
    assert!(domain(mesh.clone()).tags.iter().all(|tag| !tag.cap));
    assert_eq!(parts(&check(mesh, in_cube(1.0))), [1, 0, 0, 4]);
}

#[test]
fn loops_that_overlap_or_share_a_side_are_a_union() {
    for (low, high) in [
        ([0.0, 0.0], [2.0, 2.0]),
        ([1.0, -1.0], [3.0, 1.0]),
        ([1.0, 1.0], [2.0, 2.0]),
    ] {
        let other = in_box([low[0], low[1], -1.0], [high[0], high[1], 1.0]);
        let mesh = joined([square(1.0), flipped(rectangle(low, high), |_| true)]);
        assert!(check(mesh, |p| in_cube(1.0)(p).min(other(p))).closed);
    }
}

#[test]
fn a_line_that_is_drawn_twice_counts_once() {
    for slip in [-4e-4, 1e-6, 4e-4] {
        let report = check(joined([square(1.0), square(1.0 + slip)]), in_cube(1.0));
        assert!(report.cavities == 0 || slip == 1e-6, "{report:?}");

        let corners = [[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]];
        let side = |i: usize, slip: f64| {
            let ([a, b], [c, d]) = (corners[i], corners[(i + 1) % 4]);
            polyline(&[
                [a, b],
                [(a + c) / 2.0 + slip, (b + d) / 2.0 + slip],
                [c - slip, d - slip],
            ])
        };
        let lines = (0..4)
            .map(|i| side(i, 0.0))
            .chain([side(0, slip), side(2, slip), square(1.0)]);
        check(joined(lines), |p| in_cube(1.0)(p).max(-in_cube(0.5)(p)));
    }
}

#[test]
fn a_line_that_crosses_itself_encloses_both_loops() {
    let bow_tie = polyline(&[
        [-1.0, -1.0],
        [1.0, 1.0],
        [1.0, -1.0],
        [-1.0, 1.0],
        [-1.0, -1.0],
    ]);
    check(bow_tie, |p| (p.y.abs() - p.x.abs()).max(in_cube(1.0)(p)));
}

#[test]
fn a_grid_of_electrodes_makes_no_hole() {
    let grid = |at: f64, end: f64| {
        joined([-at, at].into_iter().flat_map(|at| {
            [
                polyline(&[[-end, at], [end, at]]),
                polyline(&[[at, -end], [at, end]]),
            ]
        }))
    };

    check(joined([square(1.0), grid(0.2, 0.9)]), in_cube(1.0));
}
