//! Sections 5.2.2 and 5.3 of the paper: 3D Laplace at equal walks, at equal walk time, and
//! the time to a target MSE, split into training and walks.

use super::Lab;
use crate::cli::comparison::MethodComparison;
use crate::cli::contest::Contest;
use crate::cli::context::Loaded;
use crate::cli::table::{rounded, table};
use crate::export::figure::{self, Bar};
use crate::export::{self, number};
use crate::run::Stop;
use crate::study::{Entrant, MeasuredRun, seconds_to};
use crate::{Method, Result};

/// Each method and its shares of training: the paper's five, then our two.
const METHODS: [(Method, f64); 7] = [
    (Method::Wos, 0.0),
    (Method::Flow, 8.0),
    (Method::Poly, 8.0),
    (Method::Neural, 8.0),
    (Method::NeuralCache, 8.0),
    (Method::Harmonic, 3.0),
    (Method::Auto, 3.0),
];

/// Times are in shares of the budget, of which a run at equal time takes one.
const REFERENCE: f64 = 8.0;
/// The target is the MSE that plain walks reach in this long. The others get as long, training included.
const RACE: f64 = 16.0;
/// The reference, about 10 for the comparison's 14 runs, and the race, training included. The two
/// methods with a fit need next to no walks to finish it.
pub const SHARES: f64 = REFERENCE + 10.0 + RACE * METHODS.len() as f64 - 2.0 * (RACE - 3.0);

pub fn run(lab: &Lab, loaded: Loaded) -> Result<String> {
    let contest = lab.contest(loaded, lab.resolution, REFERENCE)?;
    let prepare =
        |&(method, shares): &(_, f64)| contest.prepare(lab.settings(method)?, shares * lab.share);
    let entrants = METHODS.iter().map(prepare).collect::<Result<Vec<_>>>()?;
    let comparison =
        MethodComparison::run(&contest, contest.name.clone(), &entrants, lab.share, None)?;
    let folder = format!("laplace-{}", contest.name);
    let report = lab.record(
        &folder,
        &format!("3D Laplace: {}", contest.name),
        &comparison,
    )?;
    Ok(report + &race(lab, &contest, &entrants, &folder)?)
}

fn race(lab: &Lab, contest: &Contest, entrants: &[Entrant], folder: &str) -> Result<String> {
    let name = &contest.name;
    lab.context
        .console
        .note(format_args!("{name}: time to a target MSE"));
    let limit = RACE * lab.share;
    let plain = contest.run(&entrants[0], Stop::after_seconds(limit), None)?;
    let target = plain.mse.shown();
    let mut finishes = vec![(Some(plain.summary.seconds), plain)];
    for entrant in &entrants[1..] {
        let left = (limit - entrant.training_seconds).max(lab.share);
        let run = contest.run(entrant, Stop::after_seconds(left), Some(target))?;
        finishes.push((seconds_to(&run.log, target), run));
    }

    let bars: Vec<_> = finishes
        .iter()
        .map(|(seconds, run)| bar(*seconds, run))
        .collect();
    let title = format!("{name}: time to an MSE of {target:.1e}");
    let log = finishes.iter().zip(&bars).map(|((seconds, run), bar)| {
        let words = [
            run.summary.method.to_string(),
            run.summary.biased.to_string(),
        ];
        let numbers = [target, bar.training, bar.walks, run.mse.value].map(number);
        [&words[..], &numbers, &[seconds.is_some().to_string()]].concat()
    });
    let header = [
        "method",
        "biased",
        "target_mse",
        "training_seconds",
        "walk_seconds",
        "mse",
        "reached",
    ];
    let files = [
        ("time_to_target.csv", export::csv(&header, log)),
        ("time_to_target.png", figure::time_png(&bars, &title)?),
    ];
    lab.save(folder, &files)?;

    let rows = bars
        .into_iter()
        .map(|b| vec![b.label, rounded(b.training), rounded(b.walks), b.note]);
    let header = ["method", "training (s)", "walks (s)", "in all"];
    let table = table(&header, 1, &rows.collect::<Vec<_>>());
    Ok(format!(
        "## {title}\n\n{table}\n![](<{folder}/time_to_target.png>)\n\n"
    ))
}

fn bar(seconds: Option<f64>, run: &MeasuredRun) -> Bar {
    let training = run.training_seconds;
    Bar {
        label: run.summary.method.label(),
        training,
        walks: seconds.unwrap_or(run.summary.seconds),
        note: match seconds {
            Some(seconds) => format!("{} s", rounded(training + seconds)),
            None => format!("not reached: {}", run.mse),
        },
    }
}
