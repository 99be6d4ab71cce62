//! Control variates in the window: training, models and the probe.

use super::*;
use crate::control::{Architecture, Model, Region};
use crate::study::probe::Integrand;

impl Window {
    /// Optimiser steps that the right side has taken.
    pub(super) fn steps(&self) -> f64 {
        self.results().sides[1]
            .losses
            .last()
            .map_or(0.0, |&[step, _]| step)
    }

    fn variance_ratio(&self) -> f64 {
        let variance = |side: usize| {
            self.results().sides[side]
                .summary
                .as_ref()
                .map_or(f64::NAN, |summary| summary.mean_variance)
        };
        variance(0) / variance(1)
    }

    /// The regions for which the probe shows a learned integrand that is not zero.
    fn learned_regions(&self) -> Vec<Region> {
        let is_learned = |integrand: &&Integrand| {
            integrand.learned[1]
                .iter()
                .flatten()
                .any(|&value| value != 0.0)
        };
        let probe = self
            .bench()
            .probe()
            .filter(|_| self.bench().engine.is_current(&self.bench().display.state));
        probe
            .iter()
            .flat_map(|probe| probe.integrands.iter().filter(is_learned))
            .map(|integrand| integrand.region)
            .collect()
    }
}

/// The part of the reference's square that the right side's learned integrand leaves.
fn unexplained(integrand: &Integrand) -> f64 {
    let pairs = integrand
        .reference
        .iter()
        .zip(integrand.learned[1].iter().flatten());
    let (residual, total) = pairs.fold((0.0, 0.0), |(residual, total), (truth, learned)| {
        (residual + (truth - learned).powi(2), total + truth * truth)
    });
    residual / total
}

#[test]
fn training_lowers_the_variance_and_its_result_is_kept() {
    let mut window = Window::with(HARMONIC, endless(Method::Neural));
    window.until("a fourth of the variance", |window| {
        window.variance_ratio() > 4.0
    });
    window.assert_solves(|p| p.x * p.y);
    assert!(window.says("Training loss") && window.says("Variance lower by") && window.says("×"));

    window.click(&["Right pane"]);
    window.until("the learned integrand on the sphere", |window| {
        window.bench().probe().is_some_and(|probe| {
            unexplained(&probe.integrands[0]) < 0.2 && probe.histories[1].len() > 8
        })
    });
    assert!(window.says("u on the sphere") && window.says("residual"));
    let probe = window.bench().probe().unwrap();
    for history in &probe.histories {
        let last = history.last().unwrap();
        assert!((last.value - probe.point.x * probe.point.y).abs() < 5.0 * last.std_error + 0.01);
    }
    for walk in &probe.walks {
        let (end, _) = walk[walk.len() - 1];
        assert!(((end - DVec3::new(2.0, 1.0, 1.0)).abs().max_element() - 1.0).abs() < 0.01);
    }

    // With training paused, only what was learned before can explain a lower variance.
    window.click(&["Training", "Pause training", "Problem", "Snap to x"]);
    window.settle();
    let steps = window.steps();
    window.until("many walks", |window| {
        window.results().sides[1].walks() > 200.0
    });
    assert!(window.variance_ratio() > 2.0 && window.steps() == steps);
    window.click(&["Control variate"]);
    window.settle();
    window.until("many walks", |window| {
        window.results().sides[1].walks() > 200.0
    });
    assert!((window.variance_ratio() - 1.0).abs() < 0.1 && window.says("control variate off"));
    window.click(&["Control variate"]);
    window.settle();

    let saved = window.export(&["Training", "Save model…"], "model.safetensors");
    assert_eq!(
        Model::from_bytes(&saved, Path::new("")).unwrap().method,
        Method::Neural
    );
    window.click(&["Reset training"]);
    window.settle();
    assert!(window.steps() < steps);
    window.click(&["Right method", "wos", "Load model…"]);
    window.name_file("model.safetensors");
    window.until_it_says("loaded model");
    window.until("the loaded model's gain", |window| {
        window.variance_ratio() > 2.0
    });
    assert_eq!(
        window.results().sides[1].model.as_ref().unwrap().to_bytes(),
        saved
    );

    window.click(&["Problem"]);
    window.set_expression("Boundary value g expression", "x");
    window.drop_file(&window.path("model.safetensors"));
    window.until_it_says("trained for another scene");
}

#[test]
fn every_method_draws_its_learned_integrand() {
    let mut window = Window::with(POISSON, endless(Method::Wos));
    window.click(&["Left pane"]);
    for method in Method::ALL
        .into_iter()
        .filter(|&method| method != Method::Wos)
    {
        window.click(&["Right method", &method.label()]);
        window.until(method.name(), |window| {
            window.learned_regions().contains(&Region::Circle)
        });
        assert_eq!(window.results().sides[1].method, method);
        assert!(window.says("u on the circle") && window.says("residual"));
    }
    window.until("what auto chose", |window| {
        window.says(&window.results().sides[1].summary.as_ref().unwrap().control)
    });
}

#[test]
fn both_2d_control_variates_and_the_network_can_be_chosen() {
    let mut window = Window::with(POISSON, endless(Method::Neural));
    window.click(&["Left pane", "Training"]);
    for (target, regions) in [
        ("source", &[Region::Disk][..]),
        ("boundary", &[Region::Circle]),
        ("both", &[Region::Circle, Region::Disk]),
    ] {
        window.click(&["Applied to", target]);
        window.until(target, |window| window.learned_regions() == regions);
    }
    window.until("both fits", |window| {
        window
            .bench()
            .probe()
            .unwrap()
            .integrands
            .iter()
            .all(|integrand| unexplained(integrand) < 0.3)
    });
    assert!(window.says("Source term on the disk"));

    window.click(&[
        "Network",
        "CatSIREN",
        "Advanced",
        "Width",
        "16",
        "Learning rate",
        "0.003",
        "Loss",
        "diff",
    ]);
    let config = &window.bench().preferences.training;
    assert_eq!(
        (config.network, config.width, config.learning_rate),
        (Architecture::CatSiren, 16, 0.003)
    );
    window.until("the new network", |window| {
        window.results().sides[1]
            .summary
            .as_ref()
            .is_some_and(|summary| summary.control.contains("cat-siren 16×2"))
    });
}
