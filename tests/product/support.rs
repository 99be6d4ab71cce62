//! A scratch folder with a few problems in it, and ways to run the binary there and read its files.

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};

use serde_json::Value;

pub const BINARY: &str = env!("CARGO_BIN_EXE_quietwalk");

/// The box [0, 2] × [0, 1] × [0, 1], whose two ends are groups.
const BOX: &str = "\
v 0 0 0\nv 2 0 0\nv 2 1 0\nv 0 1 0\nv 0 0 1\nv 2 0 1\nv 2 1 1\nv 0 1 1
g sides\nf 1 4 3 2\nf 5 6 7 8\nf 1 2 6 5\nf 4 8 7 3
g cold\nf 1 5 8 4
g hot\nf 2 3 7 6
";
const BOX_SCENE: &str = r#"
geometry.file = "box.obj"
boundary.dirichlet = "x*y + z"
reference.exact = "x*y + z"
solver.epsilon = 1e-4
slice = { origin = [1, 0.5, 0.25], normal = [0, 0, 1] }
"#;
const SQUARE: &str = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nl 1 2 3 4 1\n";

/// The solution of `box.toml`.
pub fn exact([x, y, z]: [f64; 3]) -> f64 {
    x * y + z
}

/// Holds `box.obj`, `box.toml`, `square.obj`, and `probes.csv` with 400 points inside the box.
pub struct Desk(tempfile::TempDir);

impl Desk {
    pub fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        desk.write("box.obj", BOX);
        desk.write("box.toml", BOX_SCENE);
        desk.write("square.obj", SQUARE);
        let probes = (0..400).map(|index| {
            let [x, y, z] =
                [0.8192, 0.6710, 0.5497].map(|a| 0.1 + 0.8 * (a * f64::from(index)).fract());
            format!("{},{y},{z}\n", 2.0 * x)
        });
        desk.write(
            "probes.csv",
            format!("x,y,z\n{}", probes.collect::<String>()),
        );
        desk
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// `line` is the arguments, quoted as for a shell.
    pub fn command(&self, line: &str) -> Command {
        self.wrapped("", line)
    }

    /// The same, started through a program such as `nohup`.
    pub fn wrapped(&self, wrapper: &str, line: &str) -> Command {
        let mut words = shlex::split(wrapper).unwrap();
        words.push(BINARY.to_owned());
        words.extend(shlex::split(line).unwrap());
        let mut command = Command::new(&words[0]);
        command.args(&words[1..]).current_dir(self.0.path());
        command.env("TMPDIR", self.0.path());
        command
    }

    /// Runs a command that must succeed.
    #[track_caller]
    pub fn run(&self, line: &str) -> Printed {
        ended(self.command(line).output().unwrap(), 0, &[])
    }

    /// Runs a command that must be refused as bad input, with these words.
    #[track_caller]
    pub fn refuse(&self, line: &str, words: &[&str]) -> Printed {
        ended(self.command(line).output().unwrap(), 2, words)
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_slice(&self.read(name)).unwrap()
    }

    pub fn texts(&self, name: &str, column: &str) -> Vec<String> {
        let mut reader = csv::Reader::from_path(self.path(name)).unwrap();
        let index = reader.headers().unwrap().iter().position(|h| h == column);
        let cell = |row: csv::StringRecord| row[index.expect(column)].to_owned();
        reader
            .into_records()
            .map(|row| cell(row.unwrap()))
            .collect()
    }

    pub fn numbers(&self, name: &str, column: &str) -> Vec<f64> {
        let texts = self.texts(name, column);
        texts.iter().map(|text| text.parse().unwrap()).collect()
    }

    /// Checks a solve of `box.toml` at the probes for bias and for honest error bars.
    #[track_caller]
    pub fn assert_right(&self, folder: &str) {
        let file = format!("{folder}/points.csv");
        let [x, y, z, value, error] =
            ["x", "y", "z", "value", "std_error"].map(|c| self.numbers(&file, c));
        let scores = (0..x.len()).map(|i| (value[i] - exact([x[i], y[i], z[i]])) / error[i]);
        assert_standard_normal(&scores.collect::<Vec<_>>());
    }

    #[track_caller]
    pub fn assert_picture(&self, name: &str) {
        let image = image::load_from_memory(&self.read(name))
            .unwrap()
            .into_rgb8();
        let coloured = image.pixels().filter(|p| p[0].abs_diff(p[2]) > 40).count();
        assert!(coloured > 500, "{name} has {coloured} coloured pixels");
    }
}

pub struct Printed {
    pub out: String,
    pub err: String,
}

/// Checks the exit status, and that standard error holds each of `words`.
#[track_caller]
pub fn ended(output: Output, status: i32, words: &[&str]) -> Printed {
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_eq!(output.status.code(), Some(status), "{err}");
    assert!(!err.contains("panicked"), "{err}");
    for word in words {
        assert!(err.contains(word), "`{word}` is not in: {err}");
    }
    Printed { out, err }
}

pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let values: Vec<_> = values.into_iter().collect();
    values.iter().sum::<f64>() / values.len() as f64
}

/// The mean and the spread must each be within 4.5 standard errors of 0 and 1.
#[track_caller]
pub fn assert_standard_normal(scores: &[f64]) {
    let margin = 4.5 / (scores.len() as f64).sqrt();
    let bias = mean(scores.iter().copied());
    let spread = mean(scores.iter().map(|z| z * z)).sqrt();
    assert!(bias.abs() < margin, "the mean score is {bias}");
    assert!(
        (spread - 1.0).abs() < margin / 2f64.sqrt(),
        "the rms score is {spread}"
    );
}
