//! Checkpoints and `--resume`, under signals and full disks.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

use crate::support::{Desk, assert_standard_normal, ended};

const SOLVE: &str = "solve box.toml --method wos --points probes.csv --out out";
const CHECKPOINT: &str = "out/checkpoint.safetensors";
/// Makes a write past the file size limit fail, as on a full disk, in place of ending the process.
const NO_XFSZ: &str = r#"sh -c 'trap "" XFSZ; exec "$@"' sh"#;

/// A solve that would go on for ten minutes, and is killed if its test fails.
struct Running<'a>(&'a Desk, Option<Child>);

impl<'a> Running<'a> {
    fn start(desk: &'a Desk, wrapper: &str, line: &str) -> Self {
        let mut command = desk.wrapped(
            wrapper,
            &format!("{line} --seconds 600 --checkpoint-every 0.001"),
        );
        let child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn();
        let mut running = Self(desk, Some(child.unwrap()));
        running.await_checkpoints(3);
        running
    }

    fn await_checkpoints(&mut self, count: usize) {
        let deadline = Instant::now() + Duration::from_secs(120);
        let read = || fs::read(self.0.path(CHECKPOINT)).ok();
        for _ in 0..count {
            let before = read();
            while read() == before {
                if self.1.as_mut().unwrap().try_wait().unwrap().is_some() {
                    panic!(
                        "the run ended: {:?}",
                        self.1.take().unwrap().wait_with_output()
                    );
                }
                assert!(Instant::now() < deadline, "no checkpoint came");
                std::thread::sleep(Duration::from_millis(5));
            }
        }
    }

    fn await_message(&mut self, words: &str) {
        let stream = self.1.as_mut().unwrap().stderr.as_mut().unwrap();
        let mut lines = BufReader::new(stream).lines();
        assert!(
            lines.any(|line| line.unwrap().contains(words)),
            "no `{words}`"
        );
    }

    /// Runs a program with the process's number as its last argument.
    fn apply(&self, program: &str, arguments: &[&str]) {
        let id = self.1.as_ref().unwrap().id().to_string();
        assert!(
            Command::new(program)
                .args(arguments)
                .arg(id)
                .status()
                .unwrap()
                .success()
        );
    }

    fn stop(mut self, signal: &str) -> Output {
        self.apply("kill", &[signal]);
        self.1.take().unwrap().wait_with_output().unwrap()
    }
}

impl Drop for Running<'_> {
    fn drop(&mut self) {
        if let Some(mut child) = self.1.take() {
            child.kill().ok();
            child.wait().ok();
        }
    }
}

/// The most walks that any point has in the checkpoint.
fn saved_walks(desk: &Desk) -> f64 {
    desk.run(&format!("merge {CHECKPOINT} --out peek"));
    desk.numbers("peek/points.csv", "walks")
        .into_iter()
        .fold(0.0, f64::max)
}

#[test]
fn a_signal_writes_the_results_so_far() {
    for signal in ["-INT", "-TERM"] {
        let desk = Desk::new();
        let output = Running::start(&desk, "", SOLVE).stop(signal);
        ended(output, 1, &["results so far", "--resume"]);
        assert_eq!(desk.json("out/summary.json")["ended"], "interrupted");
        let walks = saved_walks(&desk);
        assert!(walks > 0.0);
        assert_eq!(desk.read("out/points.csv"), desk.read("peek/points.csv"));
        desk.run(&format!("{SOLVE} --resume --walks {}", walks + 100.0));
        desk.assert_right("out");
    }
}

#[test]
fn a_run_under_nohup_outlives_its_terminal_and_keeps_its_folder() {
    let desk = Desk::new();
    let mut running = Running::start(&desk, "nohup", SOLVE);
    running.apply("kill", &["-HUP"]);
    running.await_checkpoints(5);
    desk.refuse(&format!("{SOLVE} --walks 2"), &["another run"]);
}

#[test]
fn a_run_that_is_killed_again_and_again_loses_and_repeats_nothing() {
    let desk = Desk::new();
    let mut walks = 0.0;
    for delay in [0, 3, 11, 29] {
        let running = Running::start(&desk, "", &format!("{SOLVE} --resume"));
        std::thread::sleep(Duration::from_millis(delay));
        assert_eq!(running.stop("-KILL").status.code(), None);
        assert!(std::mem::replace(&mut walks, saved_walks(&desk)) < walks);
    }
    desk.run(&format!("{SOLVE} --resume --walks {}", walks + 50.0));
    // Four runs on the same random streams would have twice the error that they report.
    desk.assert_right("out");
    assert!(
        desk.numbers("out/points.csv", "walks")
            .iter()
            .all(|n| *n == walks + 50.0)
    );
    assert!(desk.numbers("out/mse.csv", "seconds").is_sorted());
    let names = fs::read_dir(desk.path("out"))
        .unwrap()
        .map(|entry| entry.unwrap().file_name());
    assert_eq!(names.count(), 4, "a half-written file is left");
}

#[test]
fn resumed_walks_are_independent_of_the_earlier_ones() {
    let desk = Desk::new();
    desk.run(&format!("{SOLVE} --walks 200"));
    let [first, error] = ["value", "std_error"].map(|c| desk.numbers("out/points.csv", c));
    desk.run(&format!("{SOLVE} --walks 400 --resume"));
    let both = desk.numbers("out/points.csv", "value");
    let second = |i: usize| 2.0 * both[i] - first[i];
    let scores = (0..both.len()).map(|i| (second(i) - first[i]) / error[i] / 2f64.sqrt());
    assert_standard_normal(&scores.collect::<Vec<_>>());
}

#[test]
fn a_learning_run_resumes_with_what_it_learned() {
    let desk = Desk::new();
    let solve = "solve box.toml --method harmonic --points probes.csv --out out";
    desk.run(&format!("{solve} --target-error 1e-3"));
    assert!(desk.path("out/learned.safetensors").exists());
    desk.run(&format!(
        "{solve} --resume --walks {}",
        saved_walks(&desk) + 20.0
    ));
    let summary = desk.json("out/summary.json");
    assert!(summary["rms_std_error"].as_f64().unwrap() < 1e-3);
    assert!(*desk.numbers("out/mse.csv", "mse").last().unwrap() < 2e-6);
    desk.run(
        "solve box.toml --model out/learned.safetensors --points probes.csv --walks 4 -o again",
    );
    assert!(
        desk.json("again/summary.json")["rms_std_error"]
            .as_f64()
            .unwrap()
            < 1e-2
    );
}

#[test]
fn a_changed_run_or_a_damaged_checkpoint_is_refused() {
    let desk = Desk::new();
    desk.run(&format!("{SOLVE} --walks 4"));
    let (saved, results) = (desk.read(CHECKPOINT), desk.read("out/points.csv"));
    let resume = format!("{SOLVE} --walks 8 --resume");
    for change in ["--dirichlet x", "--epsilon 0.01", "--seed 5", "--shard 2/2"] {
        desk.refuse(&format!("{resume} {change}"), &["cannot resume"]);
    }
    desk.refuse(
        &resume.replace("wos", "harmonic"),
        &["cannot resume", "method"],
    );
    desk.refuse(
        &resume.replace("--points probes.csv", ""),
        &["cannot resume", "points"],
    );
    let mesh = String::from_utf8(desk.read("box.obj")).unwrap();
    desk.write("box.obj", mesh.replace("v 2 ", "v 2.001 "));
    desk.refuse(&resume, &["cannot resume"]);
    desk.write("box.obj", mesh);
    assert_eq!(desk.read(CHECKPOINT), saved);

    let mut flipped = saved.clone();
    flipped[saved.len() - 100] ^= 1;
    let mut newer = saved.clone();
    let version = saved.windows(13).position(|w| w == br#""version":"3""#);
    newer[version.unwrap() + 11] = b'4';
    let cut = saved[..saved.len() / 2].to_vec();
    for (bytes, words) in [
        (flipped, "damaged"),
        (newer, "version 4"),
        (cut, "cut short"),
    ] {
        desk.write(CHECKPOINT, bytes);
        desk.refuse(&resume, &[words]);
    }
    assert_eq!(desk.read("out/points.csv"), results);
}

#[test]
fn a_forgotten_resume_keeps_the_unfinished_run() {
    let desk = Desk::new();
    Running::start(&desk, "", SOLVE).stop("-KILL");
    let saved = desk.read(CHECKPOINT);
    assert!(
        desk.run(&format!("{SOLVE} --walks 2"))
            .err
            .contains("--resume")
    );
    assert_eq!(desk.read("out/checkpoint.unfinished.safetensors"), saved);
}

#[test]
fn a_stored_checkpoint_of_each_version_resumes() {
    let samples: [&[u8]; 3] = [
        include_bytes!("../data/checkpoint-v1.safetensors"),
        include_bytes!("../data/checkpoint-v2.safetensors"),
        include_bytes!("../data/checkpoint-v3.safetensors"),
    ];
    for sample in samples {
        let desk = Desk::new();
        fs::create_dir(desk.path("out")).unwrap();
        desk.write(CHECKPOINT, sample);
        desk.write("probes.csv", "x,y,z\n1,0.5,0.5\n9,9,9\n");
        assert_eq!(saved_walks(&desk), 10_000.0);
        desk.run(&format!("{SOLVE} --resume --walks 10010"));
        let [value, error] = ["value", "total_error"].map(|c| desk.numbers("out/points.csv", c)[0]);
        assert!(
            (value - 1.0).abs() < 4.0 * error && error < 6e-3,
            "{value} ± {error}"
        );
    }
}

#[test]
fn a_full_disk_is_found_early_and_harms_no_result() {
    let desk = Desk::new();
    desk.run(&format!("{SOLVE} --walks 4"));
    let earlier = desk.read("out/points.csv");
    let wrapper = format!("{NO_XFSZ} prlimit --fsize=2000");
    let output = desk
        .wrapped(&wrapper, &format!("{SOLVE} --seconds 600"))
        .output();
    ended(output.unwrap(), 1, &["cannot write out", "no room"]);
    assert_eq!(desk.read("out/points.csv"), earlier);
}

#[test]
fn a_disk_that_fills_during_the_run_keeps_the_last_checkpoint() {
    let desk = Desk::new();
    desk.run(&format!("{SOLVE} --walks 4"));
    let earlier = desk.read("out/points.csv");
    let mut running = Running::start(&desk, NO_XFSZ, &format!("{SOLVE} --resume"));
    running.apply("prlimit", &["--fsize=2000", "--pid"]);
    running.await_message("The last checkpoint stands");
    ended(
        running.stop("-INT"),
        1,
        &["cannot write out/checkpoint.safetensors"],
    );
    assert_eq!(desk.read("out/points.csv"), earlier);
    let walks = saved_walks(&desk);
    assert!(walks > 4.0);
    desk.run(&format!("{SOLVE} --resume --walks {}", walks + 100.0));
    desk.assert_right("out");
}

#[test]
fn results_go_elsewhere_if_their_folder_fails_at_the_end() {
    let desk = Desk::new();
    let running = Running::start(&desk, "", SOLVE);
    fs::rename(desk.path("out"), desk.path("moved")).unwrap();
    let printed = ended(running.stop("-INT"), 1, &["cannot write out"]);
    let spare = printed
        .err
        .lines()
        .find_map(|line| line.split_once("new results are in "));
    let walks = desk.numbers(&format!("{}/points.csv", spare.unwrap().1), "walks");
    assert!(walks.len() == 400 && walks[0] > 0.0);
}

#[test]
fn an_interrupted_run_saves_its_checkpoint_first_and_loses_nothing_to_a_blocked_file() {
    let desk = Desk::new();
    let running = Running::start(&desk, "", SOLVE);
    fs::create_dir(desk.path("out/summary.json")).unwrap();
    let printed = ended(running.stop("-TERM"), 1, &["cannot write out/summary.json"]);
    assert!(!desk.path("out/points.csv").exists());
    let mut lines = printed.err.lines();
    let (_, spare) = lines
        .find_map(|line| line.split_once("new results are in "))
        .unwrap();
    assert!(spare.contains("out/new-result-"), "{spare}");
    assert_eq!(
        desk.json(&format!("{spare}/summary.json"))["ended"],
        "interrupted"
    );
    assert!(saved_walks(&desk) > 0.0);
    assert_eq!(
        desk.read(&format!("{spare}/points.csv")),
        desk.read("peek/points.csv")
    );
}
