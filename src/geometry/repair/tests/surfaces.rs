//! Surfaces whose inside takes the generalised winding number to find.

use super::damage::{Damage, Solid, case};
use super::*;

fn inverted(mesh: Mesh) -> Mesh {
    flipped(mesh, |_| true)
}

fn block([x, y, z]: [f64; 3]) -> Mesh {
    cuboid([x, y, z], [x + 1.0, y + 1.0, z + 1.0])
}

/// How far a walk from `point` may step at once, in the file's units.
fn clearance(domain: &Domain, point: DVec3) -> f64 {
    f64::from(domain.bvh.closest(domain.frame.to_unit(point)).distance) * domain.frame.scale
}

/// The wall of a cylinder round the z axis, facing outwards.
fn tube(radius: f64, half_length: f64) -> Mesh {
    let at = |step: u32, z: f64| {
        let (sin, cos) = (std::f64::consts::TAU * f64::from(step % 48) / 48.0).sin_cos();
        [radius * cos, radius * sin, z * half_length]
    };
    joined((0..48).map(|i| quad([at(i, -1.0), at(i + 1, -1.0), at(i + 1, 1.0), at(i, 1.0)])))
}

#[test]
fn boxes_that_lie_flush_are_a_union_with_their_buried_faces() {
    let (low, high) = ([-1.0; 3], [2.0, 1.0, 1.0]);
    let mesh = joined([cube(1.0), cuboid(low, high)]);
    assert!(check(mesh.clone(), in_box(low, high)).closed);
    assert!((clearance(&domain(mesh), DVec3::X * 1.1) - 0.1).abs() < 1e-5);
}

#[test]
fn a_core_fills_its_cavity_however_it_is_meshed() {
    let turned = moved(cube(0.5), |p| DVec3::new(p.x, p.z, -p.y));
    let halves = joined([-0.5, 0.0].map(|x| cuboid([x, -0.5, -0.5], [x + 0.5, 0.5, 0.5])));
    for core in [cube(0.5), turned, halves] {
        let potted = joined([cube(1.0), inverted(cube(0.5)), core]);
        for mesh in [potted.clone(), inverted(potted)] {
            assert_eq!(check(mesh.clone(), in_cube(1.0)).cavities, 0);
            assert!((clearance(&domain(mesh), DVec3::new(0.25, 0.4, 0.0)) - 0.1).abs() < 1e-5);
        }
    }
}

#[test]
fn blocks_round_an_empty_cell_leave_it_empty() {
    let corners = [-1.0, 1.0]
        .map(|side| DVec3::AXES.map(|axis| (axis * side).to_array()))
        .concat();
    let distance = |p| {
        let distances = corners
            .iter()
            .map(|&low| in_box(low, low.map(|t| t + 1.0))(p));
        distances.fold(f64::MAX, f64::min)
    };
    let six = joined(corners.iter().copied().map(block));
    for missing in 0..12 {
        let mut holed = six.clone();
        holed.elements.remove(missing);
        check(joined([holed]), distance);
    }
    check(inverted(six), distance);
}

#[test]
fn a_surface_that_is_stored_both_ways_round_is_a_body() {
    let two_sided = |mesh: Mesh| joined([mesh.clone(), inverted(mesh)]);
    check(two_sided(joined([cube(1.0), cube(0.5)])), |p| {
        in_cube(1.0)(p).max(-in_cube(0.5)(p))
    });
    check(
        joined([block([0.0; 3]), two_sided(block([1.0, 0.0, 0.0]))]),
        in_box([0.0; 3], [2.0, 1.0, 1.0]),
    );
}

#[test]
fn a_buried_part_of_an_assembly_is_solid_and_a_lone_one_is_a_reported_cavity() {
    let (low, high) = ([0.8, -0.3, -0.3], [1.5, 0.3, 0.3]);
    let assembly = joined([cube(1.0), cube(0.5), cuboid(low, high)]);
    check(assembly, |p| in_cube(1.0)(p).min(in_box(low, high)(p)));
    let warnings = |inner: Mesh| Report::of(joined([cube(1.0), inner])).warnings();
    assert!(warnings(cube(0.5))[0].starts_with("Took 20.0% of the area"));
    assert!(warnings(inverted(cube(0.5))).is_empty());
}

#[test]
fn a_lid_closes_its_pot_and_walks_pass_between_them() {
    let pot = without(cube(1.0), |p| p.z == 1.0);
    for (height, lift) in [
        (0.6, 0.0),
        (1.5, 0.0),
        (0.6, 0.06),
        (0.6, -0.06),
        (0.0, 0.05),
        (-0.4, 0.0),
    ] {
        let corner = |i: usize| {
            DVec3::new(
                [0.93, -0.93][i.div_ceil(2) % 2],
                [0.93, -0.93][i / 2],
                1.0 + lift,
            )
        };
        let vertices = (0..4)
            .map(corner)
            .chain([DVec3::Z * (1.0 + lift + height)])
            .collect();
        let lid = Mesh::new(
            Dimension::Three,
            vertices,
            (0..4).map(|i| [i, (i + 1) % 4, 4]).collect(),
        );
        let distance = |p: DVec3| {
            let out = p.truncate().abs().max_element();
            let roof = 1.0 + lift + height * (1.0 - out / 0.93);
            let is_in_the_gap = out > 0.85 && (p.z - 1.0).abs() < 0.15;
            if is_in_the_gap {
                0.0
            } else {
                (out - 1.0).max(-1.0 - p.z).max(p.z - roof)
            }
        };
        let lids = [Some(lid.clone()), (height < 1.0).then(|| inverted(lid))];
        for lid in lids.into_iter().flatten() {
            let mesh = joined([pot.clone(), lid]);
            let report = check(mesh.clone(), distance);
            assert!(
                report.cap_measure < 1.2 && report.outside_measure == 0.0,
                "{report:?}"
            );
            assert!(height < 0.6 || clearance(&domain(mesh), DVec3::Z) > 0.4);
        }
    }
}

#[test]
fn panels_that_miss_or_overshoot_each_other_still_enclose() {
    for (size, wrong_way) in [(0.93, 6), (1.07, 6), (0.93, 2)] {
        let panel = |face: usize| {
            let axis = DVec3::AXES[face / 2];
            let side = without(cube(1.0), |p| p.dot(axis) != [-1.0, 1.0][face % 2]);
            flipped(moved(side, |p| p * (axis + (1.0 - axis) * size)), |_| {
                face == wrong_way
            })
        };
        let is_at_an_edge = |p: DVec3| p.abs().cmpgt(DVec3::splat(0.85)).bitmask().count_ones() > 1;
        let distance = |p| {
            if is_at_an_edge(p) {
                0.0
            } else {
                in_cube(1.0)(p)
            }
        };
        let mesh = joined((0..6).map(panel));
        check(inverted(mesh.clone()), distance);
        check(mesh.clone(), distance);
        assert!(clearance(&domain(mesh), DVec3::ZERO) > 0.97);
    }
}

#[test]
fn a_pipe_without_its_ends_keeps_its_bore() {
    let pipe = joined([tube(1.0, 2.0), inverted(tube(0.7, 2.0))]);
    let distance = |p: DVec3| {
        let is_at_an_end = (p.z.abs() - 2.0).abs() < 0.1;
        let radius = p.truncate().length();
        if is_at_an_end {
            0.0
        } else {
            (radius - 1.0).max(0.7 - radius).max(p.z.abs() - 2.0)
        }
    };
    check(pipe, distance);
}

#[test]
fn plates_that_face_each_other_in_a_body_stay_electrodes() {
    let plate = |z: f64| {
        quad([
            [-0.5, -0.5, z],
            [0.5, -0.5, z],
            [0.5, 0.5, z],
            [-0.5, 0.5, z],
        ])
    };
    let plates = joined([plate(-0.05), inverted(plate(0.05))]);
    for plates in [plates.clone(), inverted(plates)] {
        assert_eq!(
            parts(&check(joined([cube(1.0), plates]), in_cube(1.0))),
            [1, 0, 0, 2]
        );
    }
}

#[test]
fn what_is_dropped_or_left_outside_is_reported_with_its_share() {
    let apart = quad([
        [2.0, 0.0, 0.0],
        [4.0, 0.0, 0.0],
        [4.0, 2.0, 0.0],
        [2.0, 2.0, 0.0],
    ]);
    let repeated = without(cube(1.0), |p| p.z != 1.0);
    let warnings = Report::of(joined([cube(1.0), apart, repeated])).warnings();
    assert!(
        warnings[0].starts_with("Left 12.5% of the area outside"),
        "{warnings:?}"
    );
    assert_eq!(
        warnings[1..],
        ["Dropped 2 duplicate triangles, 12.5% of the area."]
    );

    // The upper half of this surface has been pulled through itself.
    let pulled = moved(sphere(1.0), |p| p.with_x(p.x * (0.2 - p.z)));
    let report = Report::of(pulled);
    assert!(
        (0.2..0.45).contains(&(report.outside_measure / report.measure)),
        "{report:?}"
    );
}

fn any_solid() -> impl Strategy<Value = Solid> {
    prop::sample::select(&[Solid::Ball, Solid::Hollow, Solid::Heap, Solid::Overlap][..])
}

fn any_damage() -> impl Strategy<Value = Vec<Damage>> {
    use Damage::*;
    prop::sample::subsequence(
        &[
            RepeatedFaces,
            FlippedFace,
            Hole,
            Flap,
            Fin,
            Adrift,
            InsideOut,
        ][..],
        0..=2,
    )
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn a_damaged_solid_keeps_its_inside(solid in any_solid(), damage in any_damage(), seed: u64) {
        let case = case(solid, &damage, seed);
        check(case.mesh, case.distance);
    }

    #[test]
    fn a_solid_with_a_hole_needs_no_orientation(solid in any_solid(), seed: u64) {
        // Only orientation tells an empty cell from a full one.
        let solid = if solid == Solid::Heap { Solid::Slab } else { solid };
        let case = case(solid, &[Damage::Hole, Damage::Unoriented], seed);
        check(case.mesh, case.distance);
    }

    #[test]
    fn a_heap_may_have_a_mirrored_block_or_single_walls(is_mirrored: bool, seed: u64) {
        let case = match is_mirrored {
            true => case(Solid::Heap, &[Damage::MirroredPart], seed),
            false => case(Solid::Slab, &[Damage::SingleWalls], seed),
        };
        check(case.mesh, case.distance);
    }

    /// The normal of a face or a cap points the way in which the domain ends, unless it is buried.
    #[test]
    fn normals_point_out_of_the_domain(solid in any_solid(), damage in any_damage(), seed: u64) {
        let domain = domain(case(solid, &damage, seed).mesh);
        for (index, (primitive, tag)) in domain.bvh.primitives().iter().zip(&domain.tags).enumerate() {
            let point = spread::on_element([primitive.a, primitive.b, primitive.c].map(|p| p.as_dvec3()), index).as_vec3();
            let [behind, in_front] = [-1e-5, 1e-5].map(|step| domain.winding(point + glam::Vec3::from(primitive.outward()) * step) > 0);
            prop_assert!(tag.sheet || behind || !in_front, "{primitive:?}");
        }
    }
}
