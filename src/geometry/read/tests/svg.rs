//! SVG.

use super::*;

pub const WASHER: &str = r#"<?xml version="1.0"?>
<!-- Gehäuse -->
<svg xmlns="http://www.w3.org/2000/svg" width="40mm" height="30mm" viewBox="10 0 40 30" style="background-color: white">
  <g id="washer" transform="translate(10 0)">
    <rect id="edge" x="2" y="2" width="30" height="20"/>
    <circle id="hole" r="2" transform="translate(10 8) scale(2)"/>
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
            "<g opacity='0.9'>".repeat(97),
            "</g>".repeat(97)
        ))
        .is_ok()
    );
}
