//! Every export, read back.

use super::*;
use crate::export::ColourMap;

#[test]
fn pictures_logs_and_arrays_hold_what_is_on_show() {
    let mut window = Window::with(HARMONIC, quick());
    let results = window.results();

    let png = window.export(&["Export", "Window as PNG…"], "window.png");
    let shot = image::load_from_memory(&png).unwrap().to_rgba8();
    assert_eq!(shot.dimensions(), (1024, 700));
    let (seen, spot) = (
        window.harness.render().unwrap(),
        window.rect("Left pane").center() + egui::vec2(3.0, 3.0),
    );
    assert_eq!(
        shot.get_pixel(spot.x as u32, spot.y as u32),
        seen.get_pixel(spot.x as u32, spot.y as u32)
    );

    let png = window.export(&["Export", "Right pane as PNG…"], "pane.png");
    let figure = image::load_from_memory(&png).unwrap().to_rgb8();
    let has = |colour: [u8; 3]| {
        figure
            .pixels()
            .any(|pixel| pixel.0.iter().zip(colour).all(|(a, b)| a.abs_diff(b) < 4))
    };
    let scale = window.pictures().panes[1].scale;
    assert!(
        results.sides[1]
            .estimates
            .iter()
            .all(|estimate| has(scale.colour(estimate.value).unwrap()))
    );
    assert!((0..=50).all(|step| has(ColourMap::Viridis.colour(f64::from(step) / 50.0))));

    let csv = String::from_utf8(window.export(&["Export", "MSE log as CSV…"], "mse.csv")).unwrap();
    let last: Vec<_> = csv.lines().last().unwrap().split(',').collect();
    assert!(csv.starts_with("method,seconds,walks,mse,mse_kind"));
    assert_eq!(
        (last[0], last[2].parse(), last[4]),
        ("wos", Ok(64.0), "exact")
    );
    assert!(
        (last[3].parse::<f64>().unwrap() / results.sides[1].log.last().unwrap().mse - 1.0).abs()
            < 1e-4
    );

    let npy = window.export(&["Export", "Left field as NPY…"], "field.npy");
    let values: Vec<f64> = npy[128..]
        .as_chunks()
        .0
        .iter()
        .copied()
        .map(f64::from_le_bytes)
        .collect();
    assert!(String::from_utf8_lossy(&npy[..128]).contains("(16, 16)"));
    assert_eq!(values, Field::Solution.values(&results, 0));
    assert!((values[15] - 2.94 * 1.94).abs() < 0.3, "row 0 is the top");

    let vtk = window.export(&["Export", "All fields as VTK…"], "fields.vtk");
    let after = |heading: &str| {
        vtk.windows(heading.len())
            .position(|part| part == heading.as_bytes())
            .unwrap()
            + heading.len()
    };
    let corners = vtk[after("POINTS 289 double\n")..]
        .as_chunks()
        .0
        .iter()
        .copied()
        .map(f64::from_be_bytes);
    let centre = corners
        .take(3 * 289)
        .collect::<Vec<_>>()
        .chunks(3)
        .map(DVec3::from_slice)
        .sum::<DVec3>()
        / 289.0;
    assert!(centre.distance(DVec3::new(2.0, 1.0, 1.0)) < 1e-6);
    assert!(
        after("left_wos_solution") < after("right_wos_error")
            && after("right_wos_std_error") < after("right_wos_total_error")
            && after("right_wos_total_error") < after("variance_ratio")
    );
}

#[test]
fn a_file_is_replaced_only_by_a_click_and_failures_are_told() {
    let mut window = Window::with(POISSON, quick());
    std::fs::write(window.path("old.csv"), "precious").unwrap();
    window.click(&["Export", "MSE log as CSV…"]);
    let path = window.name_file("old.csv");
    assert!(window.says("This file exists"));
    assert_eq!(std::fs::read(&path).unwrap(), b"precious");
    window.click(&["Replace"]);
    window.until_it_says("Wrote");
    assert!(std::fs::read(&path).unwrap().starts_with(b"method"));

    window.click(&["Export", "MSE log as CSV…"]);
    window.name_file("old.csv/inside.csv");
    window.until_it_says("cannot write");
}

#[test]
fn the_copied_command_names_each_change_and_keeps_text_as_text() {
    let mut window = Window::with(HARMONIC, quick());
    window.set_expression("Boundary value g expression", "-x*(y + 1)");
    window.set_expression("Value on lid", "if(x > 2, 1, 0)");
    window.click(&["Snap to y"]);
    window.settle();
    let command = window.copied_command();
    let scene = window.path("scene.toml");
    let expected = [
        &[
            "quietwalk",
            "solve",
            scene.to_str().unwrap(),
            "--method",
            "wos",
            "--walks",
            "64",
            "--resolution",
            "16",
        ][..],
        &["--dirichlet=-x*(y + 1)", "--group", "lid=if(x > 2, 1, 0)"],
        &[
            "--origin",
            "2,1,1",
            "--normal",
            "0,1,0",
            "--out",
            "scene-wos",
        ],
    ];
    assert_eq!(command, expected.concat());
}
