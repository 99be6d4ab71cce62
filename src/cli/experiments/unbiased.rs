//! Section 5.1 of the paper: with any weights at all, the MSE falls as 1/walks.
//!
//! The paper tests single integrals. This runs whole walks, so it tests the shaders too.

use super::Lab;
use crate::cli::table::{count, table};
use crate::control::{Architecture, CvTarget, Model, Network, TrainConfig};
use crate::export::figure::{self, Curve, Plot};
use crate::export::{self, number};
use crate::run::Stop;
use crate::study::slope;
use crate::{Method, Result};

const NETWORKS: [(&str, Architecture); 3] = [
    ("CatSIREN", Architecture::CatSiren),
    ("ModSIREN", Architecture::ModSiren),
    ("MGC-SIREN", Architecture::MgcSiren),
];

/// Each integration domain, with its shape, a solution there and that solution's Laplacian.
const DOMAINS: [(&str, CvTarget, [&str; 3]); 3] = [
    (
        "circle",
        CvTarget::Boundary,
        ["square", "exp(x)*sin(y)", "0"],
    ),
    (
        "disk",
        CvTarget::Source,
        ["square", "sin(5*x)*cos(4*y)", "-41*sin(5*x)*cos(4*y)"],
    ),
    (
        "sphere",
        CvTarget::Boundary,
        ["cube", "exp(x)*sin(y) + x*z", "0"],
    ),
];

/// The shares of the budget that each run takes.
const RUN: f64 = 2.0;
pub const SHARES: f64 = RUN * (NETWORKS.len() * DOMAINS.len()) as f64;
/// Few points and narrow layers leave time for many walks, which is what would show a bias.
const RESOLUTION: usize = 20;
const WIDTH: u32 = 8;

pub fn run(lab: &Lab) -> Result<String> {
    lab.context
        .console
        .note("Random weights: 3 networks on 3 domains");
    let (mut plots, mut rows, mut logs) = (Vec::new(), Vec::new(), Vec::new());
    for (domain, cv, [shape, solution, source]) in DOMAINS {
        let contest = lab.contest(lab.known(shape, solution, source)?, RESOLUTION, 0.0)?;
        let problem = contest.testbed.solver.problem();
        let mut curves = Vec::new();
        for (index, (name, architecture)) in NETWORKS.into_iter().enumerate() {
            let mut settings = lab.settings(Method::Neural)?;
            let mut config = TrainConfig::for_network(architecture);
            (config.cv, config.map, config.width) = (cv, settings.training.map, WIDTH);
            let (dimension, has_source) = (problem.domain.dimension, cv == CvTarget::Source);
            // Each run has its own random streams, so that the nine are nine tests.
            settings.seed = settings.seed.wrapping_add(rows.len() as u64);
            let (sampling, seed) = (settings.source_sampling, settings.seed);
            let network = Network::random(
                Method::Neural,
                &config,
                dimension,
                has_source,
                sampling,
                seed,
            );
            settings.model = Some(Model::of_parts(
                problem,
                Method::Neural,
                None,
                Some(network),
            ));
            let run = contest.run(
                &contest.prepare(settings, 0.0)?,
                Stop::after_seconds(RUN * lab.share),
                None,
            )?;

            let log: Vec<_> = run.log.into_iter().filter(|row| row.walks >= 1.0).collect();
            rows.push(vec![
                domain.to_owned(),
                name.to_owned(),
                count(run.summary.walks_per_point),
                run.mse.to_string(),
                format!("{:.2}", slope(&log)),
                format!("{:.2}", run.mse.value / run.summary.rms_std_error.powi(2)),
            ]);
            logs.extend(log.iter().map(|row| {
                vec![
                    domain.to_owned(),
                    name.to_owned(),
                    number(row.walks),
                    number(row.mse),
                ]
            }));
            curves.push(Curve {
                label: name.to_owned(),
                colour: [6, 2, 1][index],
                points: log.iter().map(|row| [row.walks, row.mse]).collect(),
            });
        }
        plots.push(Plot {
            title: format!("On the {domain}"),
            x_label: "walks per point".to_owned(),
            curves,
        });
    }

    let title = "Control variates with random weights";
    let picture = figure::convergence_png(&plots, "MSE against the exact solution", title)?;
    let log = export::csv(&["domain", "network", "walks", "mse"], logs);
    lab.save(
        "unbiased",
        &[("convergence.png", picture), ("mse.csv", log)],
    )?;
    let header = [
        "domain",
        "network",
        "walks",
        "MSE",
        "slope",
        "MSE / error bars²",
    ];
    Ok(format!(
        "## Random weights\n\n{}\nAn unbiased estimator has a slope near −1 and a last column \
         near 1.\n\n![](unbiased/convergence.png)\n\n",
        table(&header, 2, &rows)
    ))
}
