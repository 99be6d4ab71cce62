//! Section 5.2.1 of the paper: 2D Poisson, with a control variate on the circle, the disk and both.

use super::Lab;
use crate::cli::comparison::MethodComparison;
use crate::cli::context::Loaded;
use crate::control::{CvTarget, SourceSampling};
use crate::{Method, Result};

const METHODS: [Method; 4] = [Method::Wos, Method::Flow, Method::Poly, Method::Neural];
const TARGETS: [(&str, &str, CvTarget); 3] = [
    ("circle", "the circle", CvTarget::Boundary),
    ("disk", "the disk", CvTarget::Source),
    ("both", "the circle and the disk", CvTarget::Both),
];

/// Times are in shares of the budget, of which a run at equal time takes one.
const TRAINING: f64 = 5.0;
const REFERENCE: f64 = 6.0;
/// Each target trains three methods, and then spends about 6 on the comparison's eight runs.
pub const SHARES: f64 = 3.0 * (3.0 * TRAINING + 6.0) + REFERENCE;

/// The paper's domain. It does not give its f and g, so these have a known solution.
pub fn coin(lab: &Lab) -> Result<Loaded> {
    lab.known("coin", "sin(5*x)*cos(4*y)", "-41*sin(5*x)*cos(4*y)")
}

pub fn run(lab: &Lab, loaded: Loaded) -> Result<String> {
    let has_source = loaded.problem.equation.has_source();
    let contest = lab.contest(loaded, lab.resolution, REFERENCE)?;
    let mut report = String::new();
    // With no source there is nothing on the disk to learn.
    for (word, place, cv) in &TARGETS[..if has_source { 3 } else { 1 }] {
        let entrants = METHODS.map(|method| {
            let mut settings = lab.settings(method)?;
            settings.training.cv = *cv;
            settings.source_sampling = lab.command.training.sampling(SourceSampling::Uniform);
            contest.prepare(settings, TRAINING * lab.share)
        });
        let entrants = entrants.into_iter().collect::<Result<Vec<_>>>()?;
        let title = format!("{}, control variate on {place}", contest.name);
        let heading = format!("2D Poisson: {title}");
        let comparison = MethodComparison::run(&contest, title, &entrants, lab.share, None)?;
        report += &lab.record(
            &format!("poisson-{}-{word}", contest.name),
            &heading,
            &comparison,
        )?;
    }
    Ok(report)
}
