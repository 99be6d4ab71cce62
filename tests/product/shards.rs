//! `solve --shard` and `merge`.

use crate::support::{Desk, mean};

const SOLVE: &str = "solve box.toml --method wos --points probes.csv --walks 301";

#[test]
fn merged_shards_have_the_statistics_of_one_run() {
    let desk = Desk::new();
    desk.run(&format!("{SOLVE} --out whole"));
    for index in 1..=3 {
        desk.run(&format!("{SOLVE} --shard {index}/3 --out {index}"));
    }
    desk.run("merge 3 1 2/checkpoint.safetensors --out merged");
    desk.assert_right("merged");
    let column = |folder: &str, name| desk.numbers(&format!("{folder}/points.csv"), name);
    assert_eq!(column("merged", "walks"), column("whole", "walks"));
    let ratio = mean(column("merged", "variance")) / mean(column("whole", "variance"));
    assert!((ratio - 1.0).abs() < 0.03, "{ratio}");
    let share = |folder| column(folder, "value")[0] * column(folder, "walks")[0] / 301.0;
    assert!((share("1") + share("2") + share("3") - column("merged", "value")[0]).abs() < 1e-9);
    assert_eq!(desk.json("merged/summary.json")["ended"], "done");

    let printed = desk.run("merge 1 3 --out partial");
    assert!(
        printed.err.contains("missing shards: 2."),
        "{}",
        printed.err
    );
    assert_eq!(desk.json("partial/summary.json")["ended"], "partial");
    desk.refuse("merge partial 3 --out twice", &["cannot merge 3"]);
    desk.run("merge partial 2 --out later");
    assert_eq!(column("later", "walks"), column("whole", "walks"));
}

#[test]
fn duplicate_and_mismatched_shards_are_refused() {
    let desk = Desk::new();
    desk.run(&format!("{SOLVE} --shard 1/30 --out first"));
    let others = [
        (format!("{SOLVE} --shard 1/30"), "shard 1"),
        (format!("{SOLVE} --shard 2/31"), "shard"),
        (format!("{SOLVE} --shard 2/30 --dirichlet x"), "scene"),
        (
            format!("{SOLVE} --shard 2/30").replace("--points probes.csv", "--resolution 4"),
            "points",
        ),
    ];
    for (line, word) in others {
        desk.run(&format!("{line} --out other"));
        desk.refuse(
            "merge first other --out merged",
            &["cannot merge other", word],
        );
    }
    desk.refuse("merge first nowhere --out merged", &["nowhere"]);
    desk.refuse("merge first box.obj --out merged", &["not a checkpoint"]);
    desk.refuse("merge first --out first", &["replace the shard"]);
    assert!(!desk.path("merged").exists());
}
