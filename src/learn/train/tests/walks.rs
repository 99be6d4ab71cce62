//! Training from the solver's own walks.

use std::sync::Arc;

use glam::DVec3;

use super::*;
use crate::control::{Architecture, CvTarget, Loss, Model};
use crate::learn::TrainJob;

fn job(method: Method, config: TrainConfig, steps: u32) -> TrainJob {
    TrainJob {
        method,
        config: TrainConfig {
            steps: Some(steps),
            ..config
        },
        harmonic: None,
        start: None,
        sampling: SourceSampling::Green,
        seed: 1,
        seconds: None,
        focus: Vec::new(),
    }
}

fn train(solver: &Solver, job: TrainJob) -> Arc<Network> {
    let training = TrainingThread::spawn(solver, job, |_| Ok(()));
    let network = last_weights(&training);
    assert_eq!(training.warnings(), [""; 0]);
    network
}

#[test]
fn each_method_and_loss_lowers_the_variance_in_2d_and_3d() {
    let laplace = Solver::new(&gpu::for_tests(), cube("sin(3*x)*y + z")).unwrap();
    let settings = [
        (Method::Neural, Loss::Variance),
        (Method::Neural, Loss::Diff),
        (Method::Poly, Loss::Variance),
        (Method::Flow, Loss::Variance),
    ];
    for solver in [poisson(), laplace] {
        for (method, loss) in settings {
            let config = TrainConfig {
                loss,
                ..TrainConfig::default()
            };
            let share = variance_share(&solver, &train(&solver, job(method, config, 150)));
            assert!(share < 0.15, "{method} with {loss:?} leaves {share}");
        }
    }
}

#[test]
fn networks_without_a_grid_lower_the_variance() {
    let solver = poisson();
    for network in [Architecture::CatSiren, Architecture::ModSiren] {
        let config = TrainConfig {
            width: 16,
            cv: CvTarget::Boundary,
            ..TrainConfig::for_network(network)
        };
        let share = variance_share(&solver, &train(&solver, job(Method::Neural, config, 200)));
        assert!(share < 0.5, "{network:?} leaves {share}");
    }
}

#[test]
fn the_papers_cache_of_labels_lowers_the_variance() {
    let solver = poisson();
    // Smaller and faster than the paper's, to get somewhere in a few steps.
    let config = TrainConfig {
        width: 16,
        learning_rate: 5e-3,
        ..TrainConfig::paper()
    };
    let job = TrainJob {
        sampling: SourceSampling::Uniform,
        ..job(Method::Neural, config, 150)
    };
    // Hardware spreads a label's walks over several lanes.
    for kind in [gpu::AdapterKind::Software, gpu::AdapterKind::Hardware] {
        let solver = Solver::new(&solver.gpu().treated_as(kind), solver.problem().clone()).unwrap();
        let share = variance_share(&solver, &train(&solver, job.clone()));
        assert!(share < 0.7, "{kind:?}: {share}");
    }
}

#[test]
fn the_learned_integrands_and_field_are_those_of_the_solution() {
    let solver = poisson();
    let network = train(
        &solver,
        job(Method::NeuralCache, TrainConfig::default(), 1200),
    );
    let exact = |p: DVec3| (4.0 * p.x).sin() * (3.0 * p.y).cos();
    let (centre, radius) = (DVec3::new(0.3, 0.6, 0.0), 0.29);

    let unit = solver.problem().domain.frame.to_unit(centre);
    let stencils = network.shape.lattice().stencils([unit].into_iter());
    let [field] = network.field.sample(stencils.iter().next().unwrap());
    let field = solver.values.offset + solver.value_scale() * f64::from(field);
    assert!((field - exact(centre)).abs() < 0.02, "{field}");

    let model = Model {
        coarse_cells: None,
        method: Method::NeuralCache,
        dimension: Dimension::Two,
        fingerprint: 0,
        harmonic: None,
        network: Some(network),
    };
    let circle = (0..64).map(|i| Region::Circle.point([f64::from(i) / 64.0, 0.0]));
    for (region, scale) in [(Region::Circle, 1.0), (Region::Disk, 0.5)] {
        let offsets: Vec<DVec3> = circle.clone().map(|offset| scale * offset).collect();
        let learned = model
            .learned(&solver, region, centre, radius, &offsets)
            .unwrap();
        let truth = offsets.iter().map(|&offset| match region {
            Region::Disk => model.source_term(&solver, centre, radius, offset),
            _ => exact(centre + radius * offset),
        });
        let truth: Vec<f64> = truth.collect();
        let errors: Vec<f64> = truth.iter().zip(learned).map(|(t, h)| t - h).collect();
        let (error, size) = (deviation(&errors), deviation(&truth));
        assert!(error < 0.2 * size, "{region:?}: {error} of {size}");
    }
    assert!(
        model
            .learned(&solver, Region::Sphere, centre, radius, &[])
            .is_none()
    );
}

fn deviation(values: &[f64]) -> f64 {
    let mean =
        |f: &dyn Fn(f64) -> f64| values.iter().map(|&v| f(v)).sum::<f64>() / values.len() as f64;
    let centre = mean(&|v| v);
    mean(&|v| (v - centre).powi(2)).sqrt()
}

#[test]
fn training_goes_on_from_given_weights_and_repeats_with_its_seed() {
    let solver = poisson();
    let short = || job(Method::Poly, TrainConfig::default(), 40);
    let first = train(&solver, short());
    assert!(first == train(&solver, short()));
    let continued = TrainJob {
        start: Some(Arc::clone(&first)),
        seed: 2,
        ..short()
    };
    let second = train(&solver, continued);
    assert!(variance_share(&solver, &second) < 0.8 * variance_share(&solver, &first));
}

#[test]
fn a_constant_problem_trains_to_no_correction() {
    let solver = Solver::new(&gpu::for_tests(), square("7", "0")).unwrap();
    let config = TrainConfig {
        cv: CvTarget::Source,
        ..TrainConfig::default()
    };
    let training = TrainingThread::spawn(&solver, job(Method::Neural, config, 30), |_| Ok(()));
    let network = last_weights(&training);
    assert!(matches!(&training.warnings()[..], [only] if only.ends_with("is on the circle")));
    let batch = harmonic_batch(100, &mut StdRng::seed_from_u64(1));
    let queries: Vec<Query> = batch.iter().map(|sample| sample.query).collect();
    let corrections = network
        .corrections(Region::Circle, &queries)
        .unwrap()
        .unwrap();
    assert!(corrections.iter().all(|correction| correction.abs() < 1e-4));
}

/// The samples were trained on this problem, so they lower the variance only for as long as every
/// number in them keeps its meaning.
#[test]
fn a_stored_model_of_each_version_still_fits_its_problem() {
    let (data, solver) = (
        concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data"),
        poisson(),
    );
    for version in [1, 2] {
        let model = Model::open(format!("{data}/model-v{version}.safetensors")).unwrap();
        model.check(solver.problem(), Method::Neural).unwrap();
        let share = variance_share(&solver, &model.network.unwrap());
        assert!(share < 0.1, "version {version}: {share}");
    }
}
