//! Walls, screening and open space, through the commands.

use crate::support::{Desk, assert_standard_normal};

/// 20 W enter one end of an aluminium bar of 2 × 1 × 1 cm, whose other end is cooled by water.
const BAR: &str = "solve box.obj --unit cm --conductivity 200 --boundary insulated \
                   --part 'heater: x > 1.99 = power(20)' --group 'cold=convection(20000, 25)' --points probes.csv";

fn scores(desk: &Desk, out: &str, exact: impl Fn(f64) -> f64) -> Vec<f64> {
    let [x, value, error] =
        ["x", "value", "total_error"].map(|c| desk.numbers(&format!("{out}/points.csv"), c));
    (0..x.len())
        .map(|i| (value[i] - exact(x[i])) / error[i])
        .collect()
}

/// 200 kW/m² raise the cooled end by 10 K, and the rest by 10 K for each centimetre.
fn in_bar(x: f64) -> f64 {
    35.0 + 10.0 * x
}

#[test]
fn an_engineers_units_give_the_temperature_also_in_shards_and_after_resuming() {
    let desk = Desk::new();
    for (shard, out) in [("1/2", "a"), ("2/2", "b")] {
        desk.run(&format!("{BAR} -m wos --walks 80 --shard {shard} -o {out}"));
        desk.run(&format!(
            "{BAR} -m wos --walks 300 --shard {shard} -o {out} --resume"
        ));
    }
    desk.run("merge a b -o out");
    assert_standard_normal(&scores(&desk, "out", in_bar));
    let other = BAR.replace("power(20)", "power(21)");
    desk.refuse(
        &format!("{other} -m wos --walks 2000 --shard 1/2 -o a --resume"),
        &["cannot resume"],
    );
}

#[test]
fn a_fit_that_is_saved_takes_nearly_all_the_noise_from_the_bar() {
    let desk = Desk::new();
    let train = BAR
        .replace("solve", "train")
        .replace(" --points probes.csv", "");
    desk.run(&format!(
        "{train} -m harmonic --seconds 1 -o fit.safetensors"
    ));
    desk.run(&format!("{BAR} --model fit.safetensors --walks 64 -o out"));
    let values = desk.numbers("out/points.csv", "value").into_iter();
    for (value, x) in values.zip(desk.numbers("out/points.csv", "x")) {
        assert!((value - in_bar(x)).abs() < 0.02, "{value} at {x}");
    }
}

#[test]
fn what_has_no_answer_is_refused_with_the_remedy() {
    let desk = Desk::new();
    let cases: [(&str, &[&str]); 7] = [
        ("--neumann 0", &["every wall is insulated", "`dirichlet`"]),
        ("--robin=-1,0", &["negative"]),
        ("--robin 1", &["--robin", "comma"]),
        ("--screening -2", &["not negative"]),
        ("--part 'lid: y > 7 = 0'", &["`lid`", "matches no face"]),
        ("--boundary 'heat_flux(5)' --group hot=0", &["conductivity"]),
        ("--side outside --source 1", &["zero far away"]),
    ];
    for (flags, words) in cases {
        desk.refuse(&format!("solve box.obj {flags} --walks 2 -o out"), words);
    }
}
