//! Gradients, the parts' table and the surface, through the commands.

use crate::support::{Desk, mean};

/// 20 W enter one end of a bar of 2 × 1 × 1 cm, whose other end is held at 30. So u = 30 + 10x.
const BAR: &str = "box.obj --unit cm --conductivity 200 --boundary insulated --group 'hot=power(20)' --group cold=30";

fn cell(desk: &Desk, folder: &str, part: &str, column: &str) -> f64 {
    let file = format!("{folder}/parts.csv");
    desk.numbers(&file, column)[desk
        .texts(&file, "name")
        .iter()
        .position(|name| name == part)
        .unwrap()]
}

#[test]
fn gradients_resume_and_merge_and_reach_every_file() {
    let desk = Desk::new();
    for (shard, out) in [("1/2", "a"), ("2/2", "b")] {
        let solve = format!(
            "solve box.toml -m wos --gradient --points probes.csv --shard {shard} -o {out}"
        );
        desk.run(&format!("{solve} --walks 200"));
        desk.run(&format!("{solve} --walks 2000 --resume"));
    }
    desk.run("merge a b -o out");
    let [x, y, dx, dy, dz, error] = ["x", "y", "grad_x", "grad_y", "grad_z", "grad_error"]
        .map(|name| desk.numbers("out/points.csv", name));
    let scores = (0..x.len()).map(|i| {
        ((dx[i] - y[i]).powi(2) + (dy[i] - x[i]).powi(2) + (dz[i] - 1.0).powi(2)) / error[i].powi(2)
    });
    assert!((0.75..1.2).contains(&mean(scores)) && mean(error) < 0.2);
    desk.refuse(
        "solve box.toml -m wos --points probes.csv --shard 1/2 -o a --resume --walks 3000",
        &["gradients"],
    );

    desk.run("solve box.toml -m wos --gradient --resolution 16 --walks 64 -o slice");
    desk.assert_picture("slice/gradient.png");
    assert!(String::from_utf8_lossy(&desk.read("slice/gradient.npy")).contains("(8, 16, 3)"));
    assert!(String::from_utf8_lossy(&desk.read("slice/solution.vtk")).contains("VECTORS gradient"));
}

#[test]
fn the_table_gives_watts_also_in_shards_and_after_resuming() {
    let desk = Desk::new();
    for (shard, out) in [("1/2", "a"), ("2/2", "b")] {
        let parts = format!("parts {BAR} -m wos --shard {shard} -o {out}");
        desk.run(&format!("{parts} --target-error 0.2"));
        desk.run(&format!("{parts} --target-error 0.02 --resume"));
    }
    assert!(desk.run("merge a b -o out").out.contains("watts in"));
    assert!((cell(&desk, "out", "cold", "watts") + 20.0).abs() < 1e-9);
    for (part, wanted) in [("hot", 50.0), ("sides", 40.0)] {
        let [value, error] = ["mean", "mean_error"].map(|column| cell(&desk, "out", part, column));
        assert!(
            (value - wanted).abs() < 4.5 * error && error < 1.0,
            "{value} ± {error}"
        );
    }
    desk.refuse("merge a a -o twice", &["twice"]);
    desk.refuse(
        &format!("parts {BAR} --screening 1 -m wos --shard 1/2 -o a --resume"),
        &["cannot resume"],
    );
}

#[test]
fn the_matrix_holds_the_conductance_between_the_ends() {
    let desk = Desk::new();
    desk.run("parts box.obj --boundary insulated --group hot=7 --group cold=0 --matrix --target-error 1e-3 -o out");
    let [flux, error] = ["flux", "flux_error"].map(|column| desk.numbers("out/matrix.csv", column));
    for (index, wanted) in [0.5, -0.5, -0.5, 0.5].into_iter().enumerate() {
        assert!(
            (flux[index] - wanted).abs() < 4.5 * error[index] && error[index] < 1e-3,
            "{flux:?} {error:?}"
        );
    }
}

#[test]
fn the_surface_has_its_hottest_point_at_the_heater() {
    let desk = Desk::new();
    let solve = format!("solve {BAR} --surface --resolution 6 -m harmonic -o out");
    desk.run(&format!("{solve} --walks 40"));
    assert!(
        desk.run(&format!("{solve} --walks 80 --resume"))
            .out
            .contains("Highest u")
    );
    let summary = desk.json("out/summary.json");
    for (key, x) in [("highest", 2.0), ("lowest", 0.0)] {
        let [low, high] = [0, 1].map(|end| summary[key]["bounds"][end].as_f64().unwrap());
        assert!(
            (low..=high).contains(&(30.0 + 10.0 * x)) && high - low < 0.2,
            "{}",
            summary[key]
        );
        assert_eq!(summary[key]["point"][0], x);
    }
    assert_eq!(summary["walks_escaped"], 0);
    // The PLY file is a mesh that opens again, and is closed.
    let report: serde_json::Value =
        serde_json::from_str(&desk.run("inspect out/surface.ply --json").out).unwrap();
    assert!(report["closed"] == true && (report["measure"].as_f64().unwrap() - 10.0).abs() < 1e-6);
    assert!(String::from_utf8_lossy(&desk.read("out/surface.vtk")).contains("total_error"));
}

#[test]
fn a_stored_table_resumes() {
    let desk = Desk::new();
    std::fs::create_dir(desk.path("out")).unwrap();
    desk.write(
        "out/parts-checkpoint.json",
        include_bytes!("../data/parts-checkpoint-v1.json"),
    );
    desk.run(&format!(
        "parts {BAR} -m wos --target-error 0.2 --resume -o out"
    ));
    let [value, error] = ["mean", "mean_error"].map(|column| cell(&desk, "out", "hot", column));
    assert!(
        (value - 50.0).abs() < 4.0 * error && error < 1.0,
        "{value} ± {error}"
    );
}
