//! Methods side by side at equal walks and at equal time, as tables and figures.

use serde_json::json;

use super::results::{PictureArgs, json_file};
use super::study::{Entrant, Study, Trial, after_seconds, after_walks};
use super::table::{count, label, rounded, table};
use crate::export::figure::{self, Curve, Panel, Plot, Row};
use crate::export::{self, ColourMap, Named, Scale, number};
use crate::problem::Slice;
use crate::run::{LogRow, Stop};
use crate::{Method, Result};

/// With more pictures than this in a row, a figure's text is too small at the width of a page.
const MOST_COLUMNS: usize = 5;

pub struct Comparison<'a> {
    study: &'a Study<'a>,
    /// Names the problem in figures.
    title: String,
    pub equal_walks: Round,
    pub equal_time: Round,
}

/// Every method's trial under one budget. Gains are over the first.
pub struct Round {
    pub budget: String,
    pub trials: Vec<Trial>,
}

impl Round {
    fn gain(&self, trial: &Trial) -> f64 {
        self.trials[0].mse.shown() / trial.mse.shown()
    }

    /// The gain for people, which is only a bound where an MSE is.
    pub fn gain_text(&self, trial: &Trial) -> String {
        let gain = self.gain(trial);
        match [&self.trials[0], trial].map(|trial| trial.mse.bound().is_some()) {
            [false, false] if gain.is_finite() => format!("{}×", rounded(gain)),
            [false, true] => format!("> {}×", rounded(gain)),
            [true, false] => format!("< {}×", rounded(gain)),
            _ => "-".to_owned(),
        }
    }

    fn logs(&self) -> Vec<u8> {
        let logs = self.trials.iter().map(|t| (t.summary.method, &*t.log));
        export::mse_csv(&logs.collect::<Vec<_>>())
    }
}

impl<'a> Comparison<'a> {
    /// With no `walks`, takes as many as the slowest method did in `seconds`.
    pub fn run(
        study: &'a Study<'a>,
        title: String,
        entrants: &[Entrant],
        seconds: f64,
        walks: Option<u64>,
    ) -> Result<Self> {
        let round = |budget: String, stop: Stop| {
            study
                .context
                .console
                .note(format_args!("{title}: {budget} each"));
            let trials = entrants.iter().map(|e| study.trial(e, stop, None));
            trials
                .collect::<Result<_>>()
                .map(|trials| Round { budget, trials })
        };
        let equal_time = round(format!("{} s", rounded(seconds)), after_seconds(seconds))?;
        let done = equal_time
            .trials
            .iter()
            .map(|t| t.summary.walks_per_point as u64);
        let walks = walks.unwrap_or(1 << done.min().unwrap_or(0).max(2).ilog2());
        let equal_walks = round(format!("{} walks", count(walks as f64)), after_walks(walks))?;
        Ok(Self {
            study,
            title,
            equal_walks,
            equal_time,
        })
    }

    pub fn table(&self) -> String {
        let (walks, time) = (&self.equal_walks, &self.equal_time);
        let rows = walks.trials.iter().zip(&time.trials).map(|(a, b)| {
            vec![
                label(a.summary.method),
                rounded(a.training_seconds),
                count(b.summary.total_walks as f64 / b.summary.seconds),
                mse_text(a),
                walks.gain_text(a),
                mse_text(b),
                time.gain_text(b),
            ]
        });
        let [a, b] = [walks, time].map(|round| format!("MSE, {}", round.budget));
        let header = ["method", "training (s)", "walks/s", &a, "gain", &b, "gain"];
        let truth = match &self.study.reference {
            None => "the exact solution".to_owned(),
            Some(run) => format!(
                "an independent run of {} walks, whose own MSE of {:.1e} is subtracted",
                count(run.walks_per_point),
                run.rms_std_error.powi(2)
            ),
        };
        format!(
            "{}\nErrors at {} points, against {truth}.\n",
            table(&header, 1, &rows.collect::<Vec<_>>()),
            count(time.trials[0].summary.inside_points as f64)
        )
    }

    pub fn files(&self, pictures: PictureArgs) -> Result<Vec<Named>> {
        let (walks, time) = (&self.equal_walks, &self.equal_time);
        let summaries =
            |round: &Round| json!(Vec::from_iter(round.trials.iter().map(|t| &t.summary)));
        let summary = json!({
            "scene": self.study.name,
            "slice": self.study.targets.slice(),
            "reference": self.study.reference,
            "equal_walks": summaries(walks),
            "equal_time": summaries(time),
            "version": env!("CARGO_PKG_VERSION"),
        });
        let mut files = vec![
            ("table.md", self.table().into_bytes()),
            ("table.csv", self.csv()),
            ("mse.csv", time.logs()),
            ("mse_equal_walks.csv", walks.logs()),
            ("convergence.png", self.convergence()?),
            json_file("summary.json", &summary),
        ];
        if let Some(slice) = self.study.targets.slice() {
            files.push(("equal_walks.png", self.maps(slice, walks, pictures)?));
            files.push(("equal_time.png", self.maps(slice, time, pictures)?));
        }
        Ok(files)
    }

    fn csv(&self) -> Vec<u8> {
        let rounds = [("walks", &self.equal_walks), ("time", &self.equal_time)];
        let rows = rounds.into_iter().flat_map(|(equal, round)| {
            round.trials.iter().map(move |trial| {
                let (summary, mse) = (&trial.summary, trial.mse);
                let resolved = mse.bound().or(round.trials[0].mse.bound()).is_none();
                vec![
                    equal.to_owned(),
                    summary.method.to_string(),
                    summary.biased.to_string(),
                    number(trial.training_seconds),
                    number(summary.seconds),
                    number(summary.walks_per_point),
                    number(mse.value),
                    number(mse.uncertainty),
                    self.study.kind().name().to_owned(),
                    number(trial.estimated_mse().unwrap_or(f64::NAN)),
                    number(if resolved {
                        round.gain(trial)
                    } else {
                        f64::NAN
                    }),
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
            curves: Vec::from_iter(round.trials.iter().map(|t| curve(t, x))),
        };
        let trained = self
            .equal_time
            .trials
            .iter()
            .any(|t| t.training_seconds > 0.0);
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
        let y_label = format!("MSE against the {} solution", self.study.kind().name());
        figure::convergence_png(&plots, &y_label, &self.title)
    }

    /// Solutions above, the truth first, and each one's error below.
    fn maps(&self, slice: &Slice, round: &Round, pictures: PictureArgs) -> Result<Vec<u8>> {
        let truth = &self.study.truth.values;
        let errors = round.trials.iter().map(|trial| {
            let pairs = trial.values.iter().zip(truth);
            pairs.map(|(value, truth)| (value - truth).abs()).collect()
        });
        let errors: Vec<Vec<f64>> = errors.collect();
        let panel = |title, values| Some(Panel { title, values });
        let mut solutions = vec![panel(self.study.kind().name().to_owned(), &truth[..])];
        let mut gaps = vec![None];
        for (trial, error) in round.trials.iter().zip(&errors) {
            solutions.push(panel(label(trial.summary.method), &trial.values));
            gaps.push(panel(format!("MSE {}", trial.mse), error));
        }
        // From a little below the best method's typical error, so that every map shows something.
        let mut scale = Scale::robust(&errors.concat(), ColourMap::Inferno, true);
        let best = round.trials.iter().map(|trial| trial.mse.shown().sqrt());
        scale.min = (best.fold(scale.max, f64::min) / 3.0).clamp(scale.max / 1e4, scale.max / 10.0);
        let columns = gaps.len().div_ceil(gaps.len().div_ceil(MOST_COLUMNS));
        let bands = solutions.chunks(columns).zip(gaps.chunks(columns));
        let rows = bands.flat_map(|(solutions, gaps)| {
            let row = |panels, scale, quantity| Row {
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

/// Where the reference can only bound an MSE, the error bars' own figure follows in brackets.
fn mse_text(trial: &Trial) -> String {
    match trial.mse.bound().and(trial.estimated_mse()) {
        Some(estimate) => format!("{} ({estimate:.1e})", trial.mse),
        None => trial.mse.to_string(),
    }
}

/// A trial's log, as far as it stands clear of the reference's noise.
fn curve(trial: &Trial, x: fn(&LogRow) -> f64) -> Curve {
    let method = trial.summary.method;
    let floor = trial.mse.bound().unwrap_or(0.0);
    let clear = trial.log.iter().take_while(|row| row.mse > floor);
    Curve {
        label: label(method),
        colour: Method::ALL.iter().position(|m| *m == method).unwrap_or(0),
        points: clear.map(|row| [x(row), row.mse]).collect(),
    }
}
