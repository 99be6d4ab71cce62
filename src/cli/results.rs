//! The files of a solve, made from its checkpoint alone so that `merge` writes the same ones.

use std::path::Path;

use clap::Args;
use serde_json::{Value, json};

use super::console::Console;
use super::table::{count, rounded};
use crate::export::{self, ColourMap, Folder, Named, Scale};
use crate::problem::Slice;
use crate::run::{Estimate, Summary, Tally};
use crate::study::{Checkpoint, Targets};
use crate::{Method, Result};

pub const POINTS_FILE: &str = "points.csv";
/// Room for a model of the default size in 3D.
pub const MODEL_BYTES: u64 = 10_000_000;

/// How the solution is coloured.
#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Pictures")]
pub struct PictureArgs {
    /// The solution's colour map
    #[arg(
        long,
        value_enum,
        value_name = "MAP",
        default_value_t,
        visible_alias = "color-map"
    )]
    colour_map: ColourMap,

    /// The values at the two ends of its colour bar [default: all but outliers]
    #[arg(long, value_name = "MIN,MAX", value_parser = range, allow_hyphen_values = true)]
    range: Option<[f64; 2]>,
}

impl PictureArgs {
    pub const AUTOMATIC: Self = Self {
        colour_map: ColourMap::Viridis,
        range: None,
    };

    pub fn scale(self, values: &[f64]) -> Scale {
        let mut scale = Scale::robust(values, self.colour_map, false);
        [scale.min, scale.max] = self.range.unwrap_or([scale.min, scale.max]);
        scale
    }
}

fn range(text: &str) -> Result<[f64; 2], &'static str> {
    let ends = text.split_once(',');
    match ends.map(|(min, max)| [min, max].map(|end| end.trim().parse::<f64>())) {
        Some([Ok(min), Ok(max)]) if min < max && (max - min).is_finite() => Ok([min, max]),
        _ => Err("expected two numbers, the lower first, as in -1,1"),
    }
}

/// About how many bytes the files will take, erring high.
pub fn size(targets: &Targets, method: Method) -> u64 {
    // A model is stored in the checkpoint, and again by itself.
    let models = if method == Method::Wos {
        0
    } else {
        2 * MODEL_BYTES
    };
    let (fixed, each) = match targets {
        Targets::Slice(_) => (1_000_000, 120),
        Targets::Points(_) => (100_000, 210),
    };
    models + (fixed + targets.count() * (each + size_of::<Tally>())) as u64
}

/// About how long they take to make and write: measured on two slow cores with a fast disk.
pub fn seconds_to_write(targets: &Targets) -> f64 {
    let (fixed, each) = match targets {
        Targets::Slice(_) => (0.1, 1.1e-6),
        Targets::Points(_) => (0.05, 1.2e-6),
    };
    fixed + each * targets.count() as f64
}

/// Every output file. `ended` says why the run stopped.
pub fn files(
    checkpoint: &Checkpoint,
    pictures: PictureArgs,
    ended: &str,
    warnings: &[String],
) -> Result<Vec<Named>> {
    let Checkpoint {
        state,
        targets,
        record,
        ..
    } = checkpoint;
    let (estimates, summary) = (state.estimates(), state.summary());
    let (saved, fields) = rayon::join(
        || checkpoint.to_bytes(),
        || match targets {
            Targets::Slice(slice) => {
                slice_files(slice, &estimates, &record.scene, &summary, pictures)
            }
            Targets::Points(points) => {
                let table = export::points_csv(points, record.dimension, &estimates);
                Ok(vec![(POINTS_FILE, table)])
            }
        },
    );
    let mut files = vec![(Checkpoint::FILE, saved?)];
    files.extend(fields?);
    files.push(("mse.csv", export::mse_csv(&[(summary.method, state.log())])));
    if let Some(model) = checkpoint.model.as_ref().filter(|_| record.learning) {
        files.push(("learned.safetensors", model.to_bytes()));
    }

    let mut report = json!(summary);
    if summary.biased {
        report["rms_std_error"] = Value::Null;
    }
    report["ended"] = json!(ended);
    report["warnings"] = json!(warnings);
    report["scene"] = json!(record.scene);
    report["settings"] = record.settings.clone();
    report["slice"] = json!(targets.slice());
    report["version"] = json!(env!("CARGO_PKG_VERSION"));
    files.push(json_file("summary.json", &report));
    Ok(files)
}

pub fn json_file(name: &'static str, value: &Value) -> Named {
    (name, format!("{value:#}\n").into_bytes())
}

fn slice_files(
    slice: &Slice,
    estimates: &[Estimate],
    scene: &str,
    summary: &Summary,
    pictures: PictureArgs,
) -> Result<Vec<Named>> {
    let field = |get: fn(&Estimate) -> f64| estimates.iter().map(get).collect::<Vec<_>>();
    let (value, std_error) = (field(|e| e.value), field(|e| e.std_error));
    let (variance, total_error) = (field(|e| e.variance), field(|e| e.total_error));
    let picture = |values: &[f64], scale: Scale, quantity: &str| {
        let (method, walks) = (summary.method.label(), count(summary.walks_per_point));
        let title = format!("{scene}: {quantity}, {method}, {walks} walks");
        export::field_png(slice, values, &scale, &title)
    };
    let (solution, noise) = rayon::join(
        || picture(&value, pictures.scale(&value), "solution"),
        || {
            let scale = Scale::robust(&variance, ColourMap::Inferno, true);
            picture(&variance, scale, "variance of one walk")
        },
    );
    let fields = [
        ("solution", &*value),
        ("std_error", &std_error),
        ("variance", &variance),
        ("total_error", &total_error),
    ];
    Ok(vec![
        ("solution.png", solution?),
        ("variance.png", noise?),
        ("solution.npy", export::npy(slice, &value)),
        ("std_error.npy", export::npy(slice, &std_error)),
        ("total_error.npy", export::npy(slice, &total_error)),
        ("variance.npy", export::npy(slice, &variance)),
        ("solution.vtk", export::vtk(slice, &fields)),
    ])
}

/// Writes the files. If the folder fails, they go to a new one,
/// so that the hours behind them are not lost, and the failure is still returned.
pub fn save(console: Console, folder: &Folder, files: &[Named]) -> Result<()> {
    let outcome = folder.write(files);
    if outcome.is_err()
        && let Some(spare) = folder.write_aside(files)
    {
        let wanted = folder.path().display();
        console.warn(format_args!(
            "{wanted} keeps its earlier files, and the new results are in {}",
            spare.display()
        ));
    }
    outcome
}

/// The closing lines of a solve or a merge.
pub fn announce(console: Console, checkpoint: &Checkpoint, folder: &Path) {
    let (summary, targets) = (checkpoint.state.summary(), &checkpoint.targets);
    let error = if summary.biased {
        "its error bars leave out its bias".to_owned()
    } else {
        format!(
            "rms total error {:.2e} (standard error {:.2e})",
            summary.rms_total_error, summary.rms_std_error
        )
    };
    if summary.inside_points < summary.points && targets.slice().is_none() {
        let (outside, all) = (summary.points - summary.inside_points, summary.points);
        console.warn(format_args!(
            "points outside the domain, which get nan: {outside} of {all}"
        ));
    }
    console.note(format_args!(
        "{}: {} walks per point in {} s, {error}\nControl variate: {}\nResults are in {}",
        summary.method.label(),
        count(summary.walks_per_point),
        rounded(summary.seconds),
        summary.control,
        folder.display()
    ));
}
