//! `compare`, `bench` and `experiments`.

use serde_json::Value;

use crate::support::Desk;

#[test]
fn a_reference_run_gives_the_same_errors_as_the_exact_solution() {
    let desk = Desk::new();
    let flags = "--methods wos,harmonic --resolution 40 --walks 32 --seconds 0.3 --train 1";
    let scene = String::from_utf8(desk.read("box.toml")).unwrap();
    desk.write("unknown.toml", scene.replace("reference.exact", "#"));
    let table = desk
        .run(&format!("compare box.toml {flags} --out exact"))
        .out;
    desk.run(&format!(
        "compare unknown.toml {flags} --reference-seconds 3 --out reference"
    ));
    assert!(
        table.contains("| harmonic ") && table.contains("MSE, 32 walks"),
        "{table}"
    );

    for kind in ["exact", "reference"] {
        let file = |name| format!("{kind}/{name}");
        assert_eq!(
            desk.texts(&file("table.csv"), "equal"),
            ["walks", "walks", "time", "time"]
        );
        assert_eq!(desk.numbers(&file("table.csv"), "walks")[..2], [32.0, 32.0]);
        for log in ["table.csv", "mse.csv", "mse_equal_walks.csv"] {
            assert!(
                desk.texts(&file(log), "mse_kind")
                    .iter()
                    .all(|text| text == kind)
            );
        }
        for picture in ["convergence.png", "equal_walks.png", "equal_time.png"] {
            desk.assert_picture(&file(picture));
        }
    }
    let [exact, measured] =
        ["exact", "reference"].map(|k| desk.numbers(&format!("{k}/table.csv"), "mse"));
    let bars = desk.json("exact/summary.json")["equal_walks"][0]["rms_std_error"]
        .as_f64()
        .unwrap();
    assert!(
        (exact[0] / bars.powi(2) - 1.0).abs() < 0.25,
        "{exact:?} against {bars}²"
    );
    assert!(
        (measured[0] / exact[0] - 1.0).abs() < 0.1,
        "{measured:?} against {exact:?}"
    );
    assert!(exact[1] < exact[0] / 100.0, "{exact:?}");
}

#[test]
fn bench_reports_consistent_figures_and_exports_its_problem() {
    let desk = Desk::new();
    let bench = "bench box.toml --methods wos --resolution 16 --seconds 1.5 --accuracy 1e-5";
    let report = desk.run(&format!("{bench} --json --export problems")).out;
    let report: Value = serde_json::from_str(&report).unwrap();
    let run = &report["scenes"][0]["runs"][0];
    let number = |key: &str| run[key].as_f64().unwrap();
    let expected = number("mean_variance") / number("walks_per_point");
    assert!((number("mse") / expected - 1.0).abs() < 0.1, "{run}");
    assert!(number("walks_per_second") * number("seconds") >= number("total_walks"));
    assert!(run["reached"] == false && number("seconds_to_accuracy") > number("seconds"));

    let problem = desk.json("problems/0.json");
    assert_eq!(problem["elements"].as_array().unwrap().len(), 12);
    assert_eq!(
        problem["points"].as_array().unwrap().len() as f64,
        number("inside_points")
    );
    assert_eq!(problem["dirichlet"][0], "x*y + z");
    assert!(desk.run(bench).out.contains(" ~"));
}

#[test]
fn the_experiments_run_on_any_mesh() {
    let desk = Desk::new();
    let report = desk
        .run("experiments box.obj --size quick --minutes 0.1 --out out")
        .out;
    let folders = [
        "poisson-coin-circle",
        "poisson-coin-disk",
        "poisson-coin-both",
        "laplace-box",
    ];
    for folder in folders {
        let methods = desk.texts(&format!("out/{folder}/table.csv"), "method");
        assert_eq!(methods[..4], ["wos", "flow", "poly", "neural"]);
        desk.assert_picture(&format!("out/{folder}/equal_walks.png"));
    }
    desk.assert_picture("out/unbiased/convergence.png");
    desk.assert_picture("out/laplace-box/time_to_target.png");
    assert_eq!(
        desk.texts("out/laplace-box/time_to_target.csv", "biased")[4],
        "true"
    );
    assert_eq!(
        report.matches("neural-cache (biased)").count(),
        2,
        "{report}"
    );

    let random = report.lines().filter(|line| line.contains("SIREN"));
    let ratios = random.map(|line| line.split('|').nth(6).unwrap().trim().parse().unwrap());
    let ratios: Vec<f64> = ratios.collect();
    assert_eq!(ratios.len(), 9, "{report}");
    assert!(
        ratios.iter().all(|ratio| (0.5..1.7).contains(ratio)),
        "{report}"
    );
    assert!(desk.read("out/report.md").starts_with(b"# Experiments"));
}
