//! `solve` and `train`: right answers, in the right files, at the right stop.

use serde_json::json;

use crate::support::{Desk, assert_standard_normal, exact, mean};

#[test]
fn points_come_back_in_order_with_nan_outside() {
    let desk = Desk::new();
    desk.write(
        "in.csv",
        "x,y,z\n0.30000000000000004,0.5,0.5\n9,9,9\n1.5,0.25,0.75\n",
    );
    let printed = desk.run("solve box.toml --method wos --walks 1000 --points in.csv --out out -q");
    assert_eq!(printed.out, "");
    assert_eq!(
        printed.err,
        "warning: points outside the domain, which get nan: 1 of 3\n"
    );
    let text = String::from_utf8(desk.read("out/points.csv")).unwrap();
    let lines: Vec<_> = text.lines().collect();
    assert_eq!(lines[0], "x,y,z,value,std_error,variance,walks,total_error");
    assert!(lines[1].starts_with("0.30000000000000004,0.5,0.5,"));
    assert_eq!(lines[2], "9.0,9.0,9.0,nan,nan,nan,0,nan");
    assert!(lines[3].contains(",1000,"));
    let [value, error, variance] =
        ["value", "std_error", "variance"].map(|c| desk.numbers("out/points.csv", c)[2]);
    assert!((value - exact([1.5, 0.25, 0.75])).abs() < 4.0 * error);
    assert!((error * error * 1000.0 / variance - 1.0).abs() < 1e-6);
    assert_eq!(desk.texts("out/mse.csv", "mse_kind")[0], "exact");
}

#[test]
fn a_seed_repeats_itself_and_another_is_independent() {
    let desk = Desk::new();
    let values = [("a", 1), ("b", 1), ("c", 2)].map(|(out, seed)| {
        desk.run(&format!(
            "solve box.toml -m wos --walks 200 --points probes.csv --seed {seed} -o {out}"
        ));
        desk.numbers(&format!("{out}/points.csv"), "value")
    });
    desk.assert_right("a");
    assert_eq!(desk.read("a/points.csv"), desk.read("b/points.csv"));
    let errors = desk.numbers("a/points.csv", "std_error");
    let scores = (0..errors.len()).map(|i| (values[0][i] - values[2][i]) / errors[i] / 2f64.sqrt());
    assert_standard_normal(&scores.collect::<Vec<_>>());
}

#[test]
fn a_slice_is_placed_by_its_summary_and_the_default_stop_ends_it() {
    let desk = Desk::new();
    desk.run("solve box.toml --resolution 24 --origin 1,0.5,0.5 --normal -1,0,2 --out out");
    let summary = desk.json("out/summary.json");
    assert_eq!([&summary["method"], &summary["ended"]], ["auto", "done"]);
    for key in [
        "adapter",
        "seed",
        "setup_seconds",
        "training_seconds",
        "walk_seconds",
        "mean_steps",
        "walks_cut_short",
    ] {
        assert!(!summary[key].is_null(), "{key}");
    }
    let slice = &summary["slice"];
    let [width, height, pixel] =
        ["width", "height", "pixel"].map(|key| slice[key].as_f64().unwrap());
    assert_eq!(width.max(height), 24.0);

    let array = desk.read("out/solution.npy");
    let values = array[128..]
        .as_chunks()
        .0
        .iter()
        .map(|bytes| f64::from_le_bytes(*bytes));
    let inside = (0..).zip(values).filter(|(_, value)| !value.is_nan());
    let gaps = inside.map(|(index, value)| {
        let right = f64::from(index) % width + 0.5 - width / 2.0;
        let up = height / 2.0 - (f64::from(index) / width).floor() - 0.5;
        let part = |key: &str, axis: usize| slice[key][axis].as_f64().unwrap();
        let point = [0, 1, 2]
            .map(|a| part("centre", a) + pixel * (right * part("right", a) + up * part("up", a)));
        assert!((2.0 * point[2] - point[0]).abs() < 1e-9);
        (value - exact(point)).powi(2)
    });
    let gaps: Vec<_> = gaps.collect();
    assert_eq!(json!(gaps.len()), summary["inside_points"]);
    assert!(mean(gaps).sqrt() < 5e-3);
    assert_eq!(desk.read("out/std_error.npy").len(), array.len());
    assert!(desk.read("out/solution.vtk").starts_with(b"# vtk"));
    desk.assert_picture("out/solution.png");
    desk.assert_picture("out/variance.png");
}

#[test]
fn flags_override_the_scene_and_retire_its_exact_solution() {
    let desk = Desk::new();
    let flags = "--dirichlet -x^2 --source -2 --group cold=0 --group hot=-4 --target-error 0.02";
    desk.run(&format!(
        "solve box.toml -m wos {flags} --points probes.csv --out out"
    ));
    let [x, value, error] = ["x", "value", "std_error"].map(|c| desk.numbers("out/points.csv", c));
    let scores = (0..x.len()).map(|i| (value[i] + x[i] * x[i]) / error[i]);
    assert_standard_normal(&scores.collect::<Vec<_>>());
    assert!(mean(error.iter().map(|e| e * e)).sqrt() <= 0.02);
    assert_eq!(desk.texts("out/mse.csv", "mse_kind")[0], "estimated");
    assert_eq!(
        desk.json("out/summary.json")["settings"]["groups"]["hot"],
        "-4"
    );
}

#[test]
fn a_flat_domain_has_two_coordinates_and_seconds_stop_it() {
    let desk = Desk::new();
    desk.write("in.csv", "x,y\n0.5,0.5\n");
    desk.run("solve square.obj -m wos --dirichlet 'if(y > 0.999, 4, 0)' --points in.csv --seconds 2 -o out");
    assert!(desk.read("out/points.csv").starts_with(b"x,y,value,"));
    let [value, error] = ["value", "std_error"].map(|c| desk.numbers("out/points.csv", c)[0]);
    // By symmetry, each side has a quarter of the centre's walks.
    assert!(
        (value - 1.0).abs() < 4.5 * error + 1e-3,
        "{value} ± {error}"
    );
    assert!(desk.json("out/summary.json")["seconds"].as_f64().unwrap() > 1.5);
}

#[test]
fn a_trained_model_lowers_the_variance_and_serves_only_its_problem() {
    let desk = Desk::new();
    desk.run("train box.toml --method neural --steps 300 --out models/cv.safetensors");
    let solve = "solve box.toml --walks 200 --points probes.csv";
    let with_model = format!("{solve} --model models/cv.safetensors");
    desk.run(&format!("{solve} --method wos --out plain"));
    desk.run(&format!("{with_model} --out a"));
    desk.run(&format!("{with_model} --out b"));
    desk.assert_right("a");
    assert_eq!(desk.read("a/points.csv"), desk.read("b/points.csv"));
    assert_eq!(desk.json("a/summary.json")["method"], "neural");
    let [plain, ours] =
        ["plain", "a"].map(|out| mean(desk.numbers(&format!("{out}/points.csv"), "variance")));
    assert!(ours < plain / 3.0, "{ours} against {plain}");

    desk.refuse(
        &format!("{with_model} --dirichlet x --out c"),
        &["model", "trained"],
    );
    desk.refuse(
        &format!("{with_model} --method poly --out c"),
        &["neural", "poly"],
    );
    desk.refuse(
        "solve square.obj --model models/cv.safetensors --out c",
        &["2D", "3D"],
    );
    assert!(!desk.path("c").exists());
}

#[test]
fn the_biased_method_says_so_and_claims_no_error() {
    let desk = Desk::new();
    let solve = "solve square.obj --dirichlet x*y --method neural-cache --resolution 8 --out out";
    let printed = desk.run(&format!("{solve} --walks 16"));
    assert!(
        printed.err.contains("neural-cache (biased)"),
        "{}",
        printed.err
    );
    let summary = desk.json("out/summary.json");
    assert_eq!(
        [&summary["biased"], &summary["rms_std_error"]],
        [&json!(true), &json!(null)]
    );
    assert!(desk.texts("out/mse.csv", "mse").is_empty());
    desk.refuse(&format!("{solve} --target-error 0.1"), &["biased"]);
}
