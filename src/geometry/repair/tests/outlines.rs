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
