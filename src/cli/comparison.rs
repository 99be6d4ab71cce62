//! Methods side by side at equal walks and at equal time, as tables and figures.

use serde_json::json;

use super::contest::Contest;
use super::results::{PictureArgs, json_file};
use super::table::{count, rounded, table};
use crate::export::figure::{self, Curve, Panel, PanelRow, Plot};
use crate::export::{self, ColourMap, Named, Scale, number};
use crate::problem::Slice;
use crate::run::{LogRow, Stop};
use crate::study::{Entrant, MeasuredRun, Round};
use crate::{Method, Result};

/// With more pictures than this in a row, a figure's text is too small at the width of a page.
const MOST_COLUMNS: usize = 5;

pub struct MethodComparison<'a> {
    contest: &'a Contest<'a>,
    /// Names the problem in figures.
    title: String,
    pub equal_walks: Round,
    pub equal_time: Round,
}

impl<'a> MethodComparison<'a> {
    /// With no `walks`, takes as many as the slowest method did in `seconds`.
    pub fn run(
        contest: &'a Contest<'a>,
        title: String,
        entrants: &[Entrant],
        seconds: f64,
        walks: Option<u64>,
    ) -> Result<Self> {
        let round = |budget: String, stop: Stop| {
            contest
                .context
                .console
                .note(format_args!("{title}: {budget} each"));
            let runs = entrants.iter().map(|e| contest.run(e, stop, None));
            runs.collect::<Result<_>>()
                .map(|runs| Round { budget, runs })
        };
        let equal_time = round(
            format!("{} s", rounded(seconds)),
            Stop::after_seconds(seconds),
        )?;
        let walks = walks.unwrap_or(equal_time.fewest_walks());
        let equal_walks = round(
            format!("{} walks", count(walks as f64)),
            Stop::after_walks(walks),
        )?;
        Ok(Self {
            contest,
            title,
            equal_walks,
            equal_time,
        })
    }

    pub fn table(&self) -> String {
        let (walks, time) = (&self.equal_walks, &self.equal_time);
        let rows = walks.runs.iter().zip(&time.runs).map(|(a, b)| {
            vec![
                a.summary.method.label(),
                rounded(a.training_seconds),
                count(b.summary.total_walks as f64 / b.summary.seconds),
                mse_text(a),
                gain_text(walks, a),
                mse_text(b),
                gain_text(time, b),
            ]
        });
        let [a, b] = [walks, time].map(|round| format!("MSE, {}", round.budget));
        let header = ["method", "training (s)", "walks/s", &a, "gain", &b, "gain"];
        let truth = match &self.contest.testbed.reference {
            None => "the exact solution".to_owned(),
            Some(run) => format!(
                "an independent run of {} walks, whose own MSE of {:.1e} is allowed for",
                count(run.walks_per_point),
                run.rms_total_error.powi(2)
            ),
        };
        format!(
            "{}\nErrors at {} points, against {truth}.\n",
            table(&header, 1, &rows.collect::<Vec<_>>()),
            count(time.runs[0].summary.inside_points as f64)
        )
    }

    pub fn files(&self, pictures: PictureArgs) -> Result<Vec<Named>> {
        let (walks, time) = (&self.equal_walks, &self.equal_time);
        let summaries =
            |round: &Round| json!(Vec::from_iter(round.runs.iter().map(|run| &run.summary)));
        let summary = json!({
            "scene": self.contest.name,
            "slice": self.contest.targets.slice(),
            "reference": self.contest.testbed.reference,
            "equal_walks": summaries(walks),
            "equal_time": summaries(time),
            "version": env!("CARGO_PKG_VERSION"),
        });
        let mut files = vec![
            ("table.md", self.table().into_bytes()),
            ("table.csv", self.csv()),
            ("mse.csv", logs_csv(time)),
            ("mse_equal_walks.csv", logs_csv(walks)),
            ("convergence.png", self.convergence()?),
            json_file("summary.json", &summary),
        ];
        if let Some(slice) = self.contest.targets.slice() {
            files.push(("equal_walks.png", self.maps(slice, walks, pictures)?));
            files.push(("equal_time.png", self.maps(slice, time, pictures)?));
        }
        Ok(files)
    }

    fn csv(&self) -> Vec<u8> {
        let rounds = [("walks", &self.equal_walks), ("time", &self.equal_time)];
        let rows = rounds.into_iter().flat_map(|(equal, round)| {
            round.runs.iter().map(move |run| {
                let (summary, mse) = (&run.summary, run.mse);
                let resolved = mse.bound().or(round.runs[0].mse.bound()).is_none();
                vec![
                    equal.to_owned(),
                    summary.method.to_string(),
                    summary.biased.to_string(),
                    number(run.training_seconds),
                    number(summary.seconds),
                    number(summary.walks_per_point),
                    number(mse.value),
                    number(mse.uncertainty),
                    self.contest.testbed.truth.kind.name().to_owned(),
                    number(run.estimated_mse().unwrap_or(f64::NAN)),
                    number(if resolved { round.gain(run) } else { f64::NAN }),
                ]
            })
        });
        let header = "equal,method,biased,training_seconds,seconds,walks,mse,mse_std_error,mse_kind,estimated_mse,gain";
        export::csv(&header.split(',').collect::<Vec<_>>(), rows)
    }

    fn convergence(&self) -> Result<Vec<u8>> {
        let plot = |round: &Round, title: &str, x_label: &str, x: fn(&LogRow) -> f64| Plot {
            title: title.to_owned(),
            x_label: x_label.to_owned(),
            curves: Vec::from_iter(round.runs.iter().map(|run| curve(run, x))),
        };
        let trained = self
            .equal_time
            .runs
            .iter()
            .any(|run| run.training_seconds > 0.0);
        let seconds = if trained {
            "seconds, after training"
        } else {
            "seconds"
        };
        let plots = [
            plot(&self.equal_walks, "Equal walks", "walks per point", |row| {
                row.walks
            }),
            plot(&self.equal_time, "Equal time", seconds, |row| row.seconds),
        ];
        let y_label = format!(
            "MSE against the {} solution",
            self.contest.testbed.truth.kind.name()
        );
        figure::convergence_png(&plots, &y_label, &self.title)
    }

    /// Solutions above, the truth first, and each one's error below.
    fn maps(&self, slice: &Slice, round: &Round, pictures: PictureArgs) -> Result<Vec<u8>> {
        let truth = &self.contest.testbed.truth.values;
        let errors = round.runs.iter().map(|run| {
            let pairs = run.values.iter().zip(truth);
            pairs.map(|(value, truth)| (value - truth).abs()).collect()
        });
        let errors: Vec<Vec<f64>> = errors.collect();
        let panel = |title, values| {
            Some(Panel {
                title,
                values,
                lines: &[],
            })
        };
        let mut solutions = vec![panel(
            self.contest.testbed.truth.kind.name().to_owned(),
            &truth[..],
        )];
        let mut gaps = vec![None];
        for (run, error) in round.runs.iter().zip(&errors) {
            solutions.push(panel(run.summary.method.label(), &run.values));
            gaps.push(panel(format!("MSE {}", run.mse), error));
        }
        // From a little below the best method's typical error, so that every map shows something.
        let mut scale = Scale::robust(&errors.concat(), ColourMap::Inferno, true);
        let best = round.runs.iter().map(|run| run.mse.shown().sqrt());
        scale.min = (best.fold(scale.max, f64::min) / 3.0).clamp(scale.max / 1e4, scale.max / 10.0);
        let columns = gaps.len().div_ceil(gaps.len().div_ceil(MOST_COLUMNS));
        let bands = solutions.chunks(columns).zip(gaps.chunks(columns));
        let rows = bands.flat_map(|(solutions, gaps)| {
            let row = |panels, scale, quantity| PanelRow {
                panels,
                scale,
                quantity,
            };
            [
                row(solutions, pictures.scale(truth), "solution"),
                row(gaps, scale, "absolute error"),
            ]
        });
        let rows: Vec<_> = rows.collect();
        figure::grid_png(slice, &rows, &format!("{}, {}", self.title, round.budget))
    }
}

/// Where the reference can only bound an MSE, the figure from the run's own total errors follows in brackets.
fn mse_text(run: &MeasuredRun) -> String {
    match run.mse.bound().and(run.estimated_mse()) {
        Some(estimate) => format!("{} ({estimate:.1e})", run.mse),
        None => run.mse.to_string(),
    }
}

/// A run's log, as far as it stands clear of the reference's noise.
fn curve(run: &MeasuredRun, x: fn(&LogRow) -> f64) -> Curve {
    let method = run.summary.method;
    let floor = run.mse.bound().unwrap_or(0.0);
    let clear = run.log.iter().take_while(|row| row.mse > floor);
    Curve {
        label: method.label(),
        colour: Method::ALL.iter().position(|m| *m == method).unwrap_or(0),
        points: clear.map(|row| [x(row), row.mse]).collect(),
    }
}

/// The gain for people, which is only a bound where an MSE is.
fn gain_text(round: &Round, run: &MeasuredRun) -> String {
    let gain = round.gain(run);
    match [&round.runs[0], run].map(|run| run.mse.bound().is_some()) {
        [false, false] if gain.is_finite() => format!("{}×", rounded(gain)),
        [false, true] => format!("> {}×", rounded(gain)),
        [true, false] => format!("< {}×", rounded(gain)),
        _ => "-".to_owned(),
    }
}

fn logs_csv(round: &Round) -> Vec<u8> {
    let logs = round.runs.iter().map(|run| (run.summary.method, &*run.log));
    export::mse_csv(&logs.collect::<Vec<_>>())
}
