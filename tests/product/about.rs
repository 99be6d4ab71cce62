//! The commands that only tell: help, version, completions, lists and `inspect`.

use serde_json::{Value, json};

use crate::support::Desk;

#[test]
fn help_has_examples_and_completions_know_the_flags() {
    let desk = Desk::new();
    let version = format!("quietwalk {}\n", env!("CARGO_PKG_VERSION"));
    assert_eq!(desk.run("--version").out, version);
    for command in [
        "",
        "solve",
        "train",
        "compare",
        "merge",
        "inspect",
        "bench",
        "experiments",
        "selftest",
    ] {
        let help = desk.run(&format!("{command} --help")).out;
        let (_, examples) = help.split_once("Examples:").expect(command);
        assert!(examples.contains(&format!("quietwalk {command}")), "{help}");
    }
    for shell in ["bash", "zsh", "fish", "powershell"] {
        let script = desk.run(&format!("completions {shell}")).out;
        assert!(script.contains("target-error"), "{shell}");
    }
}

#[test]
fn every_listed_scene_is_built_in() {
    let desk = Desk::new();
    let list = desk.run("scenes").out;
    assert!(list.lines().count() >= 6, "{list}");
    for name in list.lines().map(|line| line.split(' ').next().unwrap()) {
        let report = desk.run(&format!("inspect {name} --json")).out;
        assert_eq!(
            serde_json::from_str::<Value>(&report).unwrap()["closed"],
            true,
            "{name}"
        );
    }
}

#[test]
fn a_listed_adapter_can_be_chosen_by_number_or_name() {
    let desk = Desk::new();
    let list = desk.run("adapters").out;
    let row = list
        .lines()
        .find(|line| line.contains("(default)"))
        .unwrap();
    let cells: Vec<_> = row.split('|').map(str::trim).collect();
    for choice in [
        cells[1].split(' ').next().unwrap(),
        &cells[2].to_uppercase(),
    ] {
        desk.run(&format!(
            "--adapter '{choice}' solve square.obj -m wos --walks 2 --resolution 4 -o out"
        ));
        let summary = desk.json("out/summary.json");
        assert!(summary["adapter"].as_str().unwrap().contains(cells[2]));
    }
}

#[test]
fn inspect_measures_solids_and_outlines() {
    let desk = Desk::new();
    let report = |file| -> Value {
        serde_json::from_str(&desk.run(&format!("inspect {file} --json")).out).unwrap()
    };
    let facts = |file| {
        json!(
            ["dimension", "vertices", "elements", "measure", "closed"]
                .map(|key| report(file)[key].clone())
        )
    };
    assert_eq!(facts("box.toml"), json!([3, 8, 12, 10.0, true]));
    assert_eq!(facts("square.obj"), json!([2, 4, 4, 4.0, true]));
    desk.write("flat.obj", "v 0 0 0\nv 4 0 0\nv 0 0 3\nf 1 2 3\n");
    assert_eq!(facts("flat.obj"), json!([2, 3, 1, 6.0, true]));
    assert_eq!(report("flat.obj")["outline"]["measure"], 12.0);
    assert_eq!(
        report("box.obj")["bounds"],
        json!([[0.0, 0.0, 0.0], [2.0, 1.0, 1.0]])
    );

    let whole = String::from_utf8(desk.read("box.obj")).unwrap();
    desk.write("open.obj", whole.replace("f 2 3 7 6", ""));
    let text = desk.run("inspect open.obj").out;
    for words in ["area       9\n", "closed     no", "cold", "hole"] {
        assert!(text.contains(words), "{text}");
    }
}
