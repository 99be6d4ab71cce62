//! Imperfect boundaries against the regions that they are meant to enclose.

mod damage;
mod outlines;
mod solves;
mod surfaces;

use glam::{DQuat, DVec3};
use proptest::prelude::*;

use crate::Progress;
use crate::geometry::testing::*;
use crate::geometry::{Dimension, Domain, Mesh, Report, shapes, spread};

/// Checks the inside test against a function that is negative inside, away from its zeros.
#[track_caller]
fn check(mesh: Mesh, distance: impl Fn(DVec3) -> f64) -> Report {
    assert_closed(&super::repair(mesh.clone(), &Progress::default()).unwrap());
    let domain = domain(mesh);
    let [low, high] = domain.bounds;
    let mut inside = 0;
    for i in 0..1500 {
        let point = low + (high - low) * (spread::in_cube(i) * 1.2 - 0.1);
        if distance(point).abs() > 0.02
            && domain.bvh.closest(domain.frame.to_unit(point)).distance > 1e-5
        {
            assert_eq!(
                domain.contains(point),
                distance(point) < 0.0,
                "at {point}: {:?}",
                domain.report
            );
            inside += usize::from(distance(point) < 0.0);
        }
    }
    assert!(inside > 20, "only {inside} points were inside");
    domain.report
}

/// Asserts that what counts in the winding number has no rim, so that no walk can get out.
#[track_caller]
fn assert_closed(repaired: &super::Repaired) {
    for joint in super::Joints::of(&repaired.mesh).iter() {
        let flows = joint
            .iter()
            .map(|side| i32::from(side.sign * repaired.weights[side.element as usize]));
        assert_eq!(flows.sum::<i32>(), 0, "at {joint:?}");
    }
    for (tag, &weight) in repaired.tags.iter().zip(&repaired.weights) {
        assert!(if tag.sheet { weight == 0 } else { weight > 0 });
    }
}

fn in_box(low: [f64; 3], high: [f64; 3]) -> impl Fn(DVec3) -> f64 {
    move |p| {
        (DVec3::from(low) - p)
            .max(p - DVec3::from(high))
            .max_element()
    }
}

fn in_cube(half: f64) -> impl Fn(DVec3) -> f64 {
    in_box([-half; 3], [half; 3])
}

fn in_ball(p: DVec3) -> f64 {
    p.length() - 1.0
}

/// Bodies, cavities, holes and sheets.
fn parts(report: &Report) -> [usize; 4] {
    [report.bodies, report.cavities, report.holes, report.sheets]
}

#[test]
fn built_in_shapes_need_no_repair_and_have_their_genus() {
    for (name, genus) in [
        ("cube", 0),
        ("sphere", 0),
        ("knot", 1),
        ("gear", 1),
        ("blob", 2),
    ] {
        let report = Report::of(shapes::build(name).unwrap());
        assert!(
            report.closed && report.findings().is_empty(),
            "{name}: {report:?}"
        );
        assert_eq!(
            report.vertices as i64 - report.elements as i64 / 2,
            2 - 2 * genus,
            "{name}"
        );
    }
}

#[test]
fn built_in_shapes_do_not_cross_themselves() {
    for name in shapes::names() {
        let domain = domain(shapes::build(name).unwrap());
        for primitive in domain.bvh.primitives() {
            let edge = primitive.b - primitive.a;
            let outward = primitive
                .normal
                .normalize_or(edge.cross(glam::Vec3A::Z).normalize());
            let middle = (primitive.a + primitive.b + primitive.c) / 3.0;
            let windings =
                [-1e-3, 1e-3].map(|step| domain.winding((middle + outward * step).into()));
            assert_eq!(windings, [1, 0], "{name} at {middle}");
        }
    }
}

#[test]
fn inward_and_mixed_normals_are_turned() {
    assert_eq!(
        check(flipped(cube(1.0), |_| true), in_cube(1.0)).flipped,
        12
    );
    assert_eq!(
        check(flipped(sphere(1.0), |i| i % 3 == 0), in_ball).flipped,
        2304
    );
}

#[test]
fn duplicate_and_zero_area_faces_are_dropped() {
    let line = Mesh::new(
        Dimension::Three,
        vec![DVec3::ZERO, DVec3::X, DVec3::X * 50.0],
        vec![[0, 1, 2], [0, 0, 1]],
    );
    let report = check(
        joined([cube(1.0), flipped(cube(1.0), |i| i < 6), line]),
        in_cube(1.0),
    );
    assert_eq!(
        (report.duplicates, report.degenerate, report.closed),
        (12, 2, true)
    );
    assert_eq!(report.bounds[1], DVec3::ONE);
}

#[test]
fn a_t_junction_closes_with_or_without_its_filler() {
    for filled in [false, true] {
        let mut mesh = joined([cube(1.0)]);
        let ([a, b, c], middle) = (mesh.elements[0], mesh.vertices.len() as u32);
        mesh.vertices
            .push(mesh.vertices[a as usize].lerp(mesh.vertices[b as usize], 0.3));
        mesh.elements[0] = [a, middle, c];
        mesh.elements.push([middle, b, c]);
        mesh.elements.extend(filled.then_some([a, b, middle]));
        let report = check(
            Mesh::new(mesh.dimension, mesh.vertices, mesh.elements),
            in_cube(1.0),
        );
        assert_eq!(
            (parts(&report), report.stitched, report.cap_measure),
            ([1, 0, 0, 0], 1, 0.0)
        );
    }
}

#[test]
fn unwelded_triangles_become_one_surface() {
    for jitter in [0.0, 1e-6, 4e-5, 1e-3] {
        let report = check(
            unwelded(&flipped(sphere(1.0), |i| i % 2 == 0), jitter),
            in_ball,
        );
        assert_eq!(parts(&report), [1, 0, 0, 0], "jitter {jitter}");
    }
}

/// A short cylinder whose wall and ends divide its rim differently, as CAD patches do.
fn patchwork() -> Mesh {
    let rim = |i: u32, count: u32, z: f64| {
        let (sin, cos) =
            (std::f64::consts::TAU * f64::from(i % count) / f64::from(count)).sin_cos();
        [cos, sin, z]
    };
    let wall = (0..48).map(|i| {
        quad([
            rim(i, 48, -0.2),
            rim(i + 1, 48, -0.2),
            rim(i + 1, 48, 0.2),
            rim(i, 48, 0.2),
        ])
    });
    let end = |count: u32, z: f64| {
        (0..count).map(move |i| {
            quad([
                [0.0, 0.0, z],
                rim(i, count, z),
                rim(i + 1, count, z),
                [0.0, 0.0, z],
            ])
        })
    };
    joined(wall.chain(end(37, -0.2)).chain(end(70, 0.2)))
}

#[test]
fn patches_meshed_separately_are_sewn_together() {
    let report = check(patchwork(), |p| {
        (p.truncate().length() - 1.0).max(p.z.abs() - 0.2)
    });
    assert_eq!(parts(&report), [1, 0, 0, 0]);
}

#[test]
fn holes_are_capped_with_the_group_of_a_neighbour() {
    let holed = without(flipped(sphere(1.0), |i| i % 5 == 0), |p| {
        p.x.abs() > 0.99 || p.z > 0.995
    });
    let report = check(holed, in_ball);
    assert_eq!((parts(&report), report.closed), ([1, 0, 3, 0], false));
    assert!(
        report.findings()[0].starts_with("Capped 3 holes, 1."),
        "{:?}",
        report.findings()
    );

    let mut open_box = cube(1.0);
    open_box.elements.truncate(10);
    open_box.groups.truncate(10);
    let domain = domain(open_box);
    assert_eq!(
        (domain.report.cap_measure, domain.mesh.elements.len()),
        (4.0, 10)
    );
    assert!(domain.tags[10..].iter().all(|tag| tag.cap && tag.group < 4));
    assert!(!domain.report.groups.contains(&"front".into()));
}

#[test]
fn a_concave_hole_gets_a_cap_of_its_own_area() {
    let gear = shapes::build("gear").unwrap();
    let cells = [[0.0, 0.0], [1.0, 0.0], [2.0, 0.0], [0.0, 1.0], [0.0, 2.0]];
    let blocks = joined(cells.map(|[x, y]| cuboid([x, y, 0.0], [x + 1.0, y + 1.0, 1.0])));
    let is_wall = |p: DVec3| [p.x, p.y].iter().any(|&t| t == 1.0 || t == 2.0) && p.x.min(p.y) < 1.0;
    let l_shape = without(blocks, |p| p.z == 1.0 || is_wall(p));
    assert_eq!(domain(l_shape).report.cap_measure, 5.0);

    let whole = domain(gear.clone());
    let topless = domain(without(gear, |p| p.z > 0.349));
    for point in (0..1000).map(|i| spread::in_cube(i) * 2.0 - 1.0) {
        assert_eq!(topless.contains(point), whole.contains(point), "at {point}");
    }
}

#[test]
fn nested_bodies_alternate_whichever_way_they_face() {
    for flips in 0..8 {
        let shells = [1.0, 0.7, 0.4]
            .into_iter()
            .enumerate()
            .map(|(i, half)| flipped(cube(half), |_| flips >> i & 1 == 1));
        let report = check(joined(shells), |p| {
            in_cube(1.0)(p).max(-in_cube(0.7)(p)).min(in_cube(0.4)(p))
        });
        assert_eq!(parts(&report), [2, 1, 0, 0]);
    }
}

#[test]
fn a_cavity_may_have_a_small_hole_or_touch_the_wall() {
    let leaky = without(sphere(0.6), |p| p.z > 0.595);
    let report = check(joined([cube(1.0), leaky]), |p| {
        in_cube(1.0)(p).max(0.6 - p.length())
    });
    assert_eq!(parts(&report), [1, 1, 1, 0]);

    let (low, high) = ([-0.5, -0.5, -1.0], [0.5, 0.5, 0.0]);
    check(
        joined([cube(1.0), flipped(cuboid(low, high), |_| true)]),
        |p| in_cube(1.0)(p).max(-in_box(low, high)(p)),
    );
}

#[test]
fn bodies_apart_touching_or_overlapping_are_a_union() {
    let others = [
        ([2.0, -1.0, -1.0], [3.0, 1.0, 1.0]),
        ([0.2, 0.1, -0.3], [2.0, 1.5, 0.5]),
        ([0.0, -1.0, -1.0], [2.0, 1.0, 1.0]),
        ([1.0, 1.0, -1.0], [3.0, 3.0, 1.0]),
        ([1.0, 1.0, 1.0], [3.0, 3.0, 3.0]),
        ([1.0, -1.0, -1.0], [2.0, 0.0, 1.0]),
    ];
    for (low, high) in others {
        let mesh = joined([cube(1.0), flipped(cuboid(low, high), |_| true)]);
        let report = check(mesh, |p| in_cube(1.0)(p).min(in_box(low, high)(p)));
        assert_eq!(parts(&report), [2, 0, 0, 0], "{low:?}");
    }
}

#[test]
fn a_bar_with_both_ends_buried_is_no_cavity() {
    let cells = [[0.0, 0.0], [1.0, 0.0], [2.0, 0.0], [0.0, 1.0], [2.0, 1.0]];
    let fork = cells.map(|[x, y]| cuboid([x, y, 0.0], [x + 1.0, y + 1.0, 1.0]));
    let domain = domain(joined(
        fork.into_iter()
            .chain([cuboid([0.5, 1.4, 0.4], [2.5, 1.6, 0.6])]),
    ));
    assert_eq!(domain.report.cavities, 0);
    assert!(
        domain.contains(DVec3::new(1.5, 1.5, 0.5)) && domain.contains(DVec3::new(0.7, 1.5, 0.5))
    );
}

#[test]
fn a_shared_face_is_a_wall_however_it_is_divided() {
    for quarter_turns in 0..2 {
        let turn = |p: DVec3| {
            if quarter_turns == 0 {
                p
            } else {
                DVec3::new(p.x, p.z, -p.y)
            }
        };
        let neighbour = moved(cube(1.0), |p| turn(p) + DVec3::X * 2.0);
        let report = check(
            joined([cube(1.0), neighbour]),
            in_box([-1.0; 3], [3.0, 1.0, 1.0]),
        );
        assert!(report.closed, "{report:?}");
    }
}

#[test]
fn open_pieces_inside_a_body_are_sheets() {
    let plate = |x: f64| {
        quad([
            [x, -0.5, -0.5],
            [x, 0.5, -0.5],
            [x, 0.5, 0.5],
            [x, -0.5, 0.5],
        ])
    };
    let fin = quad([
        [1.0, 1.0, -1.0],
        [1.0, 1.0, 1.0],
        [0.2, 0.2, 1.0],
        [0.2, 0.2, -1.0],
    ]);
    let cup = without(sphere(0.6), |p| p.z > 0.3);
    for (pieces, count) in [
        (vec![plate(0.0), plate(0.005)], 2),
        (vec![fin], 1),
        (vec![cup], 1),
    ] {
        let mesh = joined([cube(1.0)].into_iter().chain(pieces));
        let tags = domain(mesh.clone()).tags;
        assert!(tags[12..].iter().all(|tag| tag.sheet && !tag.cap));
        assert_eq!(parts(&check(mesh, in_cube(1.0))), [1, 0, 0, count]);
    }
}

#[test]
fn size_and_position_do_not_matter() {
    let rotation = DQuat::from_rotation_x(0.4) * DQuat::from_rotation_y(1.1);
    for (scale, offset) in [(1e-6, 0.0), (1e6, 0.0), (1.0, 1e6), (1e-3, -1e5)] {
        let place = |p: DVec3| rotation * p * scale + offset;
        let mesh = joined([
            unwelded(&cube(1.0), 1e-5),
            without(sphere(0.5), |p| p.z > 0.497),
        ]);
        let distance = |p: DVec3| {
            let p = rotation.inverse() * (p - offset) / scale;
            in_cube(1.0)(p).max(0.5 - p.length())
        };
        assert_eq!(
            parts(&check(moved(mesh, place), distance)),
            [1, 1, 1, 0],
            "scale {scale}"
        );
    }
}

#[test]
fn rays_through_vertices_and_points_on_faces_are_right() {
    let domain = domain(cube(1.0));
    let steps = [-2.0, -1.0, 0.0, 1.0, 2.0];
    for point in (0..125).map(|i| DVec3::new(steps[i % 5], steps[i / 5 % 5], steps[i / 25])) {
        assert_eq!(
            domain.contains(point),
            point.abs().max_element() <= 1.0,
            "at {point}"
        );
    }
    assert!(!domain.contains(DVec3::NAN) && !domain.contains(DVec3::splat(1e300)));
}

#[test]
fn a_thin_plate_is_a_body() {
    let domain = domain(cuboid([0.0; 3], [1.0, 1.0, 2e-5]));
    assert!(domain.report.closed && domain.contains(DVec3::new(0.3, 0.4, 1e-5)));
}

#[test]
fn a_surface_that_encloses_nothing_says_so() {
    let square = quad([[0.0; 3], [1.0, 0.0, 0.0], [1.0, 1.0, 0.0], [0.0, 1.0, 0.0]]);
    let dish = without(sphere(1.0), |p| p.z < 0.6);
    let squashed = moved(sphere(1.0), |p| DVec3::new(p.x + 0.1 * p.z, p.y, p.y));
    for mesh in [
        square,
        dish,
        squashed,
        polyline(&[[0.0, 0.0], [1.0, 0.0], [1.0, 1.0]]),
    ] {
        let report = Report::of(mesh.clone());
        assert!(
            !report.closed && report.findings()[0].contains("encloses nothing"),
            "{report:?}"
        );
        assert_refused(
            Domain::new(mesh, crate::Side::Inside, &Progress::default()),
            &["encloses nothing"],
        );
    }
}

/// Stored models and checkpoints hold these, so they must never change.
#[test]
fn imperfect_files_that_the_first_release_read_rightly_keep_their_fingerprints() {
    let shape = |name| shapes::build(name).unwrap();
    let meshes = [
        without(sphere(1.0), |p| p.x.abs() > 0.9),
        without(shape("gear"), |p| p.z > 0.349),
        patchwork(),
        joined([cube(1.0), cube(0.5)]),
        joined([cube(1.0), cuboid([0.0; 3], [2.0; 3])]),
        joined([cube(1.0), without(sphere(0.6), |p| p.z > 0.3)]),
        joined([0.0, 1.0, 2.0].map(|x| cuboid([x, 0.0, 0.0], [x + 1.0, 1.0, 1.0]))),
        without(shape("coin"), |p| p.x.abs() > 0.99),
        joined([rectangle([0.0; 2], [2.0; 2]), rectangle([1.0; 2], [3.0; 2])]),
    ];
    let released = [
        0xccf1_6b18_95d8_9c4e,
        0xec0a_3efa_9b0d_465f,
        0xaf7e_0806_3708_776b,
        0xffde_2774_ee99_2d84,
        0x3808_9264_28da_9cd4,
        0xc3ce_fa2f_f1d8_53c9,
        0x6464_690c_ebfc_4f41,
        0xbfbd_a71d_65a3_f2fd,
        0x1d22_fc3b_4080_3920,
    ];
    assert_eq!(meshes.map(|mesh| domain(mesh).fingerprint), released);
}

#[test]
fn a_repair_can_be_cancelled() {
    let progress = Progress::default();
    progress.cancel();
    assert!(matches!(
        Domain::new(cube(1.0), crate::Side::Inside, &progress),
        Err(crate::Error::Cancelled)
    ));
}

proptest! {
    #![proptest_config(seeded(100))]

    /// Blocks on a grid share faces, edges and corners in every way.
    #[test]
    fn any_heap_of_blocks_is_their_union(filled in 1_u32..1 << 18, flips: u64) {
        let corners: Vec<[f64; 3]> = (0..18).filter(|i| filled >> i & 1 == 1).map(|i| [i % 3, i / 3 % 3, i / 9].map(f64::from)).collect();
        let blocks = joined(corners.iter().map(|&low| cuboid(low, low.map(|t| t + 1.0))));
        let distance = |p| corners.iter().map(|&low| in_box(low, low.map(|t| t + 1.0))(p)).fold(f64::MAX, f64::min);
        let report = check(flipped(blocks, |i| flips >> (i % 61) & 1 == 1), distance);
        prop_assert!(report.closed);
    }
}

proptest! {
    #![proptest_config(seeded(250))]

    /// Whatever goes in, what counts in the winding number comes out closed.
    #[test]
    fn any_soup_comes_out_closed(elements in prop::collection::vec([0_u32..9, 0..9, 0..9], 1..40), flat: bool, lattice: bool) {
        let vertex = |i| if lattice { (spread::in_cube(i) * 3.0).floor() } else { spread::in_cube(i) };
        let mesh = match flat {
            true => Mesh::new(Dimension::Two, (0..9).map(|i| vertex(i).with_z(0.0)).collect(), elements.iter().map(|&[a, b, _]| [a, b, b]).collect()),
            false => Mesh::new(Dimension::Three, (0..9).map(vertex).collect(), elements),
        };
        assert_closed(&super::repair(mesh, &Progress::default()).unwrap());
    }
}
