//! Model files: round trips, the stored sample, damage, and use on the wrong problem.

use std::path::Path;
use std::sync::Arc;

use proptest::prelude::{ProptestConfig, any, prop_assert, proptest};
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

use super::*;
use crate::control::Model;
use crate::problem::testing::{cube, square};

fn model_of(shape: &Shape) -> Model {
    Model {
        coarse_cells: None,
        method: shape.method,
        dimension: shape.dimension,
        fingerprint: u64::MAX - 1,
        harmonic: None,
        network: Some(Arc::new(random_network(shape, 1))),
    }
}

fn small_file() -> Vec<u8> {
    let shape = Shape {
        cells: 2,
        ..small_shape(Method::Neural, SETTINGS[1])
    };
    model_of(&shape).to_bytes()
}

fn refusal(bytes: &[u8]) -> String {
    let error = Model::from_bytes(bytes, Path::new("m.safetensors")).unwrap_err();
    assert!(error.is_bad_input());
    error.to_string()
}

/// The file with some text of its header replaced by text of the same length.
fn edited(from: &str, to: &str) -> Vec<u8> {
    let mut bytes = small_file();
    let [from, to] = [from, to].map(|text| text.replace('"', "\\\""));
    let at = bytes.windows(from.len()).position(|w| w == from.as_bytes());
    bytes[at.unwrap()..][..from.len()].copy_from_slice(to.as_bytes());
    bytes
}

#[test]
fn every_kind_of_model_survives_its_file() {
    for shape in shapes(&[1, 3]) {
        let model = model_of(&shape);
        let read = Model::from_bytes(&model.to_bytes(), Path::new("m")).unwrap();
        assert_eq!(read.network, model.network);
        assert_eq!(
            (read.method, read.dimension, read.fingerprint),
            (model.method, model.dimension, model.fingerprint)
        );
    }
}

#[test]
fn a_newer_version_is_refused() {
    let message = refusal(&edited("\"version\":2", "\"version\":3"));
    assert!(message.contains("m.safetensors: the model has format version 3"));
}

#[test]
fn damage_is_named() {
    let whole = small_file();
    assert!(refusal(&whole[..whole.len() - 4]).contains("not a whole safetensors file"));
    assert!(refusal(b"v 0 0 0\nv 1 0 0\n").contains("not a whole safetensors file"));
    assert!(refusal(&edited("quietwalk", "othertool")).contains("not a model"));
    assert!(refusal(&edited("\"width\":6", "\"width\":7")).contains("values, not"));
    assert!(refusal(&edited("\"depth\":1", "\"depth\":9")).contains("depth is 9"));
    assert!(refusal(&edited("\"cells\":2", "\"cells\":0")).contains("0 cells"));
    let mut poisoned = whole.clone();
    poisoned[whole.len() - 4..].copy_from_slice(&f32::NAN.to_le_bytes());
    assert!(refusal(&poisoned).contains("not numbers"));
}

#[test]
fn another_scene_dimension_or_method_is_refused() {
    let problem = square("x", "0");
    let model = Model {
        fingerprint: problem.fingerprint(),
        ..model_of(&small_shape(Method::Poly, SETTINGS[1]))
    };
    model.check(&problem, Method::Poly).unwrap();
    let refusal = |problem, method| model.check(&problem, method).unwrap_err().to_string();
    assert!(refusal(cube("x"), Method::Poly).contains("for a 2D scene, and this one is 3D"));
    assert!(refusal(square("y", "0"), Method::Poly).contains("another scene"));
    assert!(refusal(square("x", "1"), Method::Poly).contains("another scene"));
    assert!(refusal(problem, Method::Flow).contains("the method poly, not flow"));
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 512,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_changed_byte_gives_an_error_or_a_usable_model(place: Index, byte in any::<u8>()) {
        let mut bytes = small_file();
        // The header, and the first of the weights.
        bytes[place.index(2000)] = byte;
        if let Ok(Model { network: Some(network), .. }) = Model::from_bytes(&bytes, Path::new("m")) {
            let queries = random_queries(&network.shape, 4, 1);
            let corrections = network.corrections(Region::Circle, &queries).unwrap().unwrap();
            prop_assert!(corrections.iter().all(|c| c.is_finite()));
        }
    }
}
