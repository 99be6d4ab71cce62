//! Profiles, and `selftest`.

use crate::support::{Desk, ended};

#[test]
fn the_flag_and_the_variable_force_a_profile() {
    let desk = Desk::new();
    let run = |variable: &str, flags: &str, status, words: &[&str]| {
        let line = format!("solve square.obj -m wos --walks 2 --resolution 4 -o out {flags}");
        let mut command = desk.command(&line);
        let output = command.env("QUIETWALK_PROFILE", variable).output();
        ended(output.unwrap(), status, words);
    };
    run("hardware", "", 0, &["with the hardware profile"]);
    run(
        "hardware",
        "--profile software",
        0,
        &["with the software profile"],
    );
    run(
        "fast",
        "",
        2,
        &["QUIETWALK_PROFILE", "software or hardware"],
    );
    assert!(
        desk.run("adapters --profile hardware")
            .out
            .contains("| hardware ")
    );
}

#[test]
fn the_self_test_passes_and_reports_what_a_bug_needs() {
    let report = Desk::new().run("selftest").out;
    let firsts = Vec::from_iter(report.lines().filter_map(|line| line.split(' ').next()));
    for fact in ["quietwalk", "OS", "adapter", "driver", "backend", "profile"] {
        assert!(firsts.contains(&fact), "{report}");
    }
    let passed = firsts.iter().filter(|&&first| first == "ok").count();
    assert!(passed >= 15, "{report}");
    assert!(
        report.contains(&format!("{passed} of {passed} checks passed")),
        "{report}"
    );
}

#[test]
fn training_too_short_to_learn_is_warned_of() {
    let desk = Desk::new();
    let warnings = |steps| {
        desk.run(&format!("train square.obj --steps {steps} -q -o cv"))
            .err
    };
    assert!(warnings(3).contains("the network is untrained"));
    assert_eq!(warnings(40), "");
}
