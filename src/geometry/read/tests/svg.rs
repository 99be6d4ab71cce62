//! SVG.

use super::*;

pub const WASHER: &str = r#"<?xml version="1.0"?>
<!-- Gehäuse -->
<svg xmlns="http://www.w3.org/2000/svg" width="40mm" height="30mm" viewBox="10 0 40 30" style="background-color: white">
  <g id="washer" transform="translate(10 0)">
    <rect id="edge" x="2" y="2" width="30" height="20"/>
    <circle id="hole" fill="white" r="2" transform="translate(10 8) scale(2)"/>
  </g>
  <rect width="5" height="5" display="none"/>
  <text>label</text>
</svg>
"#;

fn drawing(shapes: &str) -> Result<Mesh> {
    read(
        "a.svg",
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="-10 -10 20 20">{shapes}</svg>"#
        ),
    )
}

#[test]
fn shapes_are_in_user_units_with_y_up() {
    for (case, bytes) in encodings(WASHER) {
        let mesh = read("a.SVG", bytes).unwrap_or_else(|error| panic!("{case}: {error}"));
        assert_eq!(
            mesh.bounds(),
            [DVec3::new(12.0, 8.0, 0.0), DVec3::new(42.0, 28.0, 0.0)],
            "{case}"
        );
        assert!(
            (mesh.measure() - 100.0 - 8.0 * std::f64::consts::PI).abs() < 0.01,
            "{case}"
        );
    }
    let domain = domain(read("a.svg", WASHER).unwrap());
    assert!(
        !domain.contains(DVec3::new(20.0, 22.0, 0.0))
            && domain.contains(DVec3::new(20.0, 12.0, 0.0))
    );
    assert_eq!(domain.report.groups, ["edge", "hole", "washer"]);
    assert!(domain.report.findings()[0].contains("text"));
}

#[test]
fn curves_are_followed_closely() {
    // The parabola y = x², which the mirror turns over.
    let mesh = drawing(r#"<path d="M -1 1 Q 0 -1 1 1" fill="none" stroke="red"/>"#).unwrap();
    for [a, b, _] in triangles(&mesh) {
        let middle = (a + b) / 2.0;
        assert!((middle.y + middle.x * middle.x).abs() <= 4.1e-5, "{middle}");
    }
}

#[test]
fn a_fill_closes_a_path_and_markers_are_no_shapes() {
    let length = |style: &str| {
        let marker = r#"<marker id="m"><circle r="1"/></marker>"#;
        drawing(&format!(r#"{marker}<path d="M 0 0 h 4 v 3" {style}/>"#))
            .unwrap()
            .measure()
    };
    assert_eq!(length(""), 12.0);
    assert_eq!(
        length(r#"style="fill: none; stroke: red; marker-end: url(#m)""#),
        7.0
    );
}

#[test]
fn a_drawing_needs_no_view_box_or_namespace() {
    let mesh = read(
        "a.svg",
        r#"<svg width="10" height="10"><rect width="4" height="3"/></svg>"#,
    )
    .unwrap();
    assert_eq!(
        mesh.bounds(),
        [DVec3::new(0.0, 7.0, 0.0), DVec3::new(4.0, 10.0, 0.0)]
    );
}

#[test]
fn faults_are_named() {
    assert_refused(
        drawing("<text>A</text>"),
        &["no visible paths", "convert it to paths"],
    );
    assert_refused(
        read("a.svg", WASHER.replace("</g>", "</a>")),
        &["line 7", "not valid SVG"],
    );
    assert_refused(drawing(&"<g>".repeat(100_000)), &["limit of 100"]);
    assert!(
        drawing(&format!(
            r#"{}<circle r="1"/>{}"#,
            "<g opacity='0.999'>".repeat(97),
            "</g>".repeat(97)
        ))
        .is_ok()
    );
}

/// For points on the x axis: `.` outside, `|` on the boundary or a wall, and `#` inside.
fn section(shapes: &str) -> String {
    let domain = domain(drawing(shapes).unwrap());
    let mark = |x: i32| {
        let point = DVec3::X * f64::from(x);
        let is_on_a_line = domain.bvh.closest(domain.frame.to_unit(point)).distance < 1e-3;
        match (is_on_a_line, domain.contains(point)) {
            (true, _) => '|',
            (_, true) => '#',
            _ => '.',
        }
    };
    (-9..=9).map(mark).collect()
}

/// A square round the origin.
fn square(half: f64, style: &str) -> String {
    format!(
        r#"<path d="M {0} {0} H {half} V {half} H {0} Z" {style}/>"#,
        -half
    )
}

const STROKE: &str = r#"fill="none" stroke="black""#;
const WHOLE: &str = "...|###########|...";
const HOLED: &str = "...|##|.....|##|...";
const WALLED: &str = "...|##|#####|##|...";

#[test]
fn the_fill_rule_decides_within_a_path() {
    let (with, against) = ("M -3 -3 H 3 V 3 H -3 Z", "M -3 -3 V 3 H 3 V -3 Z");
    for (inner, rule, expected) in [
        (with, "nonzero", WHOLE),
        (against, "nonzero", HOLED),
        (with, "evenodd", HOLED),
    ] {
        let path = format!(r#"<path fill-rule="{rule}" d="M -6 -6 H 6 V 6 H -6 Z {inner}"/>"#);
        assert_eq!(section(&path), expected, "{path}");
    }
    assert_eq!(
        section(r#"<path d="M -6 -6 L 6 6 V -6 L -6 6 Z"/>"#),
        "...|#####|#####|..."
    );
    // The cut by which a single loop reaches its hole has no width.
    assert_eq!(
        section(r#"<path d="M -6 0 V -6 H 6 V 6 H -6 V 0 H -3 V 3 H 3 V -3 H -3 V 0 Z"/>"#),
        HOLED
    );
}

#[test]
fn white_makes_a_hole_and_an_edge_that_shows_makes_a_wall() {
    for (style, expected) in [
        ("", WHOLE),
        (r#"fill="white""#, HOLED),
        (r#"fill="red""#, WALLED),
        (r#"stroke="red""#, WALLED),
        (STROKE, WALLED),
        (r#"id="core""#, WALLED),
    ] {
        assert_eq!(
            section(&(square(6.0, "") + &square(3.0, style))),
            expected,
            "{style}"
        );
    }
    assert_eq!(section(&(square(3.0, STROKE) + &square(6.0, ""))), WHOLE);
    assert_eq!(section(&square(6.0, r#"fill="white""#)), WHOLE);
    assert_eq!(
        section(r#"<path d="M -6 -6 H 1 V 6 H -6 Z"/><path d="M -1 -4 H 6 V 4 H -1 Z"/>"#),
        WHOLE
    );
}

#[test]
fn a_page_rectangle_is_no_part_of_the_domain() {
    for style in [
        r#"opacity="0""#,
        r#"fill-opacity="0""#,
        r#"fill="transparent""#,
        r#"fill="white""#,
        STROKE,
    ] {
        let shapes = square(10.0, style) + &square(6.0, "");
        assert_eq!(section(&shapes), WHOLE, "{style}");
        assert_eq!(domain(drawing(&shapes).unwrap()).bounds[1].x, 6.0);
    }
    let framed = domain(drawing(&(square(9.0, STROKE) + &square(6.0, ""))).unwrap());
    assert!(framed.report.warnings()[0].starts_with("Left 60.0% of the length outside"));
}

#[test]
fn a_stroke_that_follows_its_fill_adds_nothing() {
    for half in [5.998, 6.0, 6.002] {
        let domain = domain(drawing(&(square(6.0, "") + &square(half, STROKE))).unwrap());
        assert!(
            domain.contains(DVec3::ZERO) && domain.tags.len() == 4,
            "{domain:?}"
        );
    }
}

#[test]
fn a_drawing_of_lines_goes_by_its_loops() {
    let (outlined, dot) = (
        r#"fill="white" stroke="black""#,
        r#"<circle cy="5" r="0.5"/>"#,
    );
    for (page, style, extra) in [
        ("none", STROKE, ""),
        ("white", STROKE, ""),
        ("none", outlined, ""),
        ("none", STROKE, dot),
    ] {
        let shapes = square(10.0, &format!(r#"fill="{page}""#))
            + &square(6.0, style)
            + &square(3.0, style)
            + extra;
        assert_eq!(section(&shapes), HOLED, "{shapes}");
    }
}

proptest::proptest! {
    #![proptest_config(seeded(100))]

    /// Corners on a coarse grid make sides that cross, touch and overlap in every way.
    #[test]
    fn any_polygons_give_what_is_painted(
        shapes in proptest::collection::vec((proptest::collection::vec([-4..5, -4..5], 3..9), 0..3_usize, proptest::bool::ANY), 0..4),
        degrees in proptest::sample::select(&[0.0, 31.0_f64][..]),
    ) {
        let ground = (vec![[-1, -5], [5, -5], [5, 5], [-1, 5]], 0, false);
        let shapes: Vec<(Vec<[i32; 2]>, usize, bool)> = [ground].into_iter().chain(shapes).collect();
        let polygon = |(corners, ink, even_odd): &(Vec<[i32; 2]>, usize, bool)| {
            let points: String = corners.iter().map(|[x, y]| format!("{x},{y} ")).collect();
            let (ink, rule) = (["black", "red", "white"][*ink], ["nonzero", "evenodd"][usize::from(*even_odd)]);
            format!(r#"<polygon points="{points}" fill="{ink}" fill-rule="{rule}" transform="rotate({degrees})"/>"#)
        };
        let domain = domain(drawing(&shapes.iter().map(polygon).collect::<String>()).unwrap());
        assert!(domain.report.closed, "{domain:?}");
        for point in (1..300).map(|i| crate::geometry::spread::in_cube(i).truncate() * 11.0 - 5.5) {
            let covers = |(corners, _, even_odd): &&(Vec<[i32; 2]>, usize, bool)| {
                let arm = |i: usize| glam::IVec2::from(corners[i % corners.len()]).as_dvec2() - point;
                let angle: f64 = (0..corners.len()).map(|i| arm(i).angle_to(arm(i + 1))).sum();
                let turns = (angle / std::f64::consts::TAU).round() as i32;
                if *even_odd { turns % 2 != 0 } else { turns != 0 }
            };
            let is_painted = shapes.iter().rfind(covers).is_some_and(|shape| shape.1 != 2);
            let turned = glam::DVec2::from_angle(degrees.to_radians()).rotate(point);
            let place = DVec3::new(turned.x, -turned.y, 0.0);
            if domain.bvh.closest(domain.frame.to_unit(place)).distance > 1e-4 {
                assert_eq!(domain.contains(place), is_painted, "at {point}");
            }
        }
    }
}
