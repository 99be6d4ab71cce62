//! The files of a solve, made from its checkpoint alone so that `merge` writes the same ones.

use std::path::Path;

use clap::Args;
use serde_json::{Value, json};

use super::console::{Console, print};
use super::table::{count, rounded};
use crate::export::lines::{Line, field_lines};
use crate::export::{self, ColourMap, Folder, Named, Scale, numbers};
use crate::problem::Slice;
use crate::run::{Estimate, Settings, Summary, Tally};
use crate::study::{Checkpoint, Extreme, Surface, Targets};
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
pub fn size(targets: &Targets, settings: &Settings) -> u64 {
    // A model is stored in the checkpoint, and again by itself.
    let models = if settings.method == Method::Wos {
        0
    } else {
        2 * MODEL_BYTES
    };
    let (fixed, each) = match targets {
        Targets::Slice(_) => (1_000_000, 120),
        Targets::Points(_) | Targets::Surface(_) => (100_000, 250),
    };
    let each = if settings.gradient { 3 * each } else { each };
    models + (fixed + targets.count() * (each + size_of::<Tally>())) as u64
}

/// About how long they take to make and write: measured on two slow cores with a fast disk.
pub fn seconds_to_write(targets: &Targets, has_gradient: bool) -> f64 {
    let (fixed, each) = match targets {
        Targets::Slice(_) => (0.1, 1.1e-6),
        Targets::Points(_) | Targets::Surface(_) => (0.05, 1.2e-6),
    };
    (fixed + each * targets.count() as f64) * if has_gradient { 2.0 } else { 1.0 }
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
            Targets::Slice(slice) => slice_files(slice, &estimates, checkpoint, &summary, pictures),
            Targets::Points(points) => Ok(vec![(
                POINTS_FILE,
                export::points_csv(
                    points,
                    record.dimension,
                    &estimates,
                    !state.slopes.is_empty(),
                ),
            )]),
            Targets::Surface(surface) => Ok(surface_files(surface, &estimates, pictures)),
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
    if let Some([lowest, highest]) = extremes(checkpoint) {
        (report["lowest"], report["highest"]) = (json!(lowest), json!(highest));
    }
    report["version"] = json!(env!("CARGO_PKG_VERSION"));
    files.push(json_file("summary.json", &report));
    Ok(files)
}

pub fn json_file(name: &'static str, value: &Value) -> Named {
    (name, format!("{value:#}\n").into_bytes())
}

/// The fields that every result has, by name.
fn fields(estimates: &[Estimate]) -> [(&'static str, Vec<f64>); 4] {
    let field = |get: fn(&Estimate) -> f64| estimates.iter().map(get).collect();
    [
        ("solution", field(|e| e.value)),
        ("std_error", field(|e| e.std_error)),
        ("variance", field(|e| e.variance)),
        ("total_error", field(|e| e.total_error)),
    ]
}

fn slice_files(
    slice: &Slice,
    estimates: &[Estimate],
    Checkpoint { record, state, .. }: &Checkpoint,
    summary: &Summary,
    pictures: PictureArgs,
) -> Result<Vec<Named>> {
    let all = fields(estimates);
    let [value, std_error, variance, total_error] = all.each_ref().map(|field| &field.1[..]);
    let picture = |values: &[f64], lines: &[Line], scale: Scale, quantity: &str| {
        let (method, walks) = (summary.method.label(), count(summary.walks_per_point));
        let title = format!("{}: {quantity}, {method}, {walks} walks", record.scene);
        export::field_png(slice, values, lines, &scale, &title)
    };
    let (solution, noise) = rayon::join(
        || picture(value, &[], pictures.scale(value), "solution"),
        || {
            picture(
                variance,
                &[],
                Scale::robust(variance, ColourMap::Inferno, true),
                "variance of one walk",
            )
        },
    );
    let mut files = vec![
        ("solution.png", solution?),
        ("variance.png", noise?),
        ("solution.npy", export::npy(slice, value)),
        ("std_error.npy", export::npy(slice, std_error)),
        ("total_error.npy", export::npy(slice, total_error)),
        ("variance.npy", export::npy(slice, variance)),
    ];
    let mut all = Vec::from(all);
    if !state.slopes.is_empty() {
        let gradients = Vec::from_iter(estimates.iter().map(|e| e.gradient));
        let components = |axes: usize| {
            Vec::from_iter(
                gradients
                    .iter()
                    .flat_map(|gradient| gradient.to_array().into_iter().take(axes)),
            )
        };
        let (sizes, errors): (Vec<f64>, Vec<f64>) = estimates
            .iter()
            .map(|e| (e.gradient.length(), e.gradient_error))
            .unzip();
        let scale = Scale::robust(&sizes, pictures.colour_map, false);
        files.extend([
            (
                "gradient.png",
                picture(
                    &sizes,
                    &field_lines(slice, &gradients),
                    scale,
                    "|∇u|, with lines along −∇u",
                )?,
            ),
            (
                "gradient.npy",
                export::npy(slice, &components(record.dimension.count())),
            ),
            ("gradient_error.npy", export::npy(slice, &errors)),
        ]);
        all.extend([("gradient", components(3)), ("gradient_error", errors)]);
    }
    files.push((
        "solution.vtk",
        export::vtk(
            slice,
            &Vec::from_iter(all.iter().map(|(name, values)| (*name, &values[..]))),
        ),
    ));
    Ok(files)
}

fn surface_files(surface: &Surface, estimates: &[Estimate], pictures: PictureArgs) -> Vec<Named> {
    let all = fields(estimates);
    let all = all.each_ref().map(|(name, values)| (*name, &values[..]));
    vec![
        ("surface.vtk", export::surface_vtk(surface, &all)),
        (
            "surface.ply",
            export::surface_ply(surface, &all, &pictures.scale(all[0].1)),
        ),
    ]
}

fn extremes(checkpoint: &Checkpoint) -> Option<[Extreme; 2]> {
    match &checkpoint.targets {
        Targets::Surface(surface) => surface.extremes(&checkpoint.state.estimates()),
        _ => None,
    }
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
pub fn announce(console: Console, checkpoint: &Checkpoint, folder: &Path) -> Result<()> {
    for (name, extreme) in ["Lowest", "Highest"]
        .into_iter()
        .zip(extremes(checkpoint).into_iter().flatten())
    {
        let axes = &extreme.point.to_array()[..checkpoint.record.dimension.count()];
        let place = Vec::from_iter(
            axes.iter()
                .map(|&coordinate| numbers::significant(coordinate, 5)),
        )
        .join(", ");
        print(&format!(
            "{name} u: {}, at ({place})",
            numbers::between(extreme.bounds)
        ))?;
    }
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
    Ok(())
}
