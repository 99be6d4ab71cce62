//! The shader computes what burn does.

use super::*;
use crate::control::network::shader::Placement;
use crate::gpu::{self, Binding, GrowingBuffer};

const QUERIES: usize = 256;
const KERNEL: &str = "
@group(0) @binding(0) var<storage, read_write> rows: array<mat3x4f>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    // Outside any branch, lavapipe takes far longer to compile loads.
    if id.x >= arrayLength(&rows) {
        return;
    }
    control_prepare();
    let row = rows[id.x];
    rows[id.x][0].x = control_correction(row[0].xyz, row[0].w, row[1].xyz, row[2].xyz);
    rows[id.x][0].y = cached_solution(row[0].xyz);
}";

/// Each query's correction and cached solution.
fn on_device(network: &Network, placement: Placement, queries: &[Query]) -> Vec<[f32; 2]> {
    let gpu = gpu::for_tests();
    let binding = network.bind_in(&gpu, placement).unwrap();
    let row = |q: &Query| [q.centre, q.direction, q.ball].map(|v| v.extend(q.radius));
    let rows: Vec<_> = queries.iter().map(row).collect();
    let bytes: &[u8] = bytemuck::cast_slice(&rows);
    let buffer = GrowingBuffer::storage()
        .at_least(&gpu, bytes.len() as u64)
        .unwrap();
    gpu.queue.write_buffer(&buffer, 0, bytes);
    let source = binding.source + include_str!("../../../../shaders/maths.wgsl") + KERNEL;
    let pipeline = gpu.pipeline("test", &source, &[Binding::Output], Some(&binding.layout));
    let (mut encoder, resources) = (gpu.encoder(), [buffer.as_entire_binding()]);
    let network = Some(&binding.group);
    (pipeline.unwrap()).encode(&gpu, &mut encoder, &resources, network, queries.len());
    gpu.queue.submit([encoder.finish()]);
    let results = gpu.read(&buffer, bytes.len() as u64).unwrap();
    let results = results.chunks_exact(size_of_val(&rows[0]));
    results
        .map(|row| bytemuck::pod_read_unaligned(&row[..8]))
        .collect()
}

fn assert_agrees(shape: &Shape, placement: Placement, seed: u64) {
    let (network, queries) = (
        random_network(shape, seed),
        random_queries(shape, QUERIES, seed),
    );
    let mut expected = vec![0.0; QUERIES];
    for &region in &shape.regions {
        let corrections = network.corrections(region, &queries).unwrap().unwrap();
        expected
            .iter_mut()
            .zip(corrections)
            .for_each(|(sum, c)| *sum += c);
    }
    let size = expected.iter().map(|c| c.abs()).sum::<f32>() / QUERIES as f32;
    for ([found, _], expected) in on_device(&network, placement, &queries)
        .into_iter()
        .zip(expected)
    {
        assert!(
            (found - expected).abs() < 2e-3 * (size + expected.abs()),
            "shader {found}, burn {expected}: {shape:?}"
        );
    }
}

#[test]
fn every_network_and_baseline_agrees_with_burn_on_every_region() {
    for (seed, shape) in (0..).zip(
        shapes(&[2])
            .into_iter()
            .filter(|shape| shape.map != Map::Axes),
    ) {
        assert_agrees(&shape, Placement::Texture, seed);
    }
}

#[test]
fn single_layers_agree_with_burn() {
    let polar = |shape: &&Shape| shape.map == Map::Polar && shape.sampling == SourceSampling::Green;
    for (seed, shape) in (0..).zip(shapes(&[1]).iter().filter(polar)) {
        assert_agrees(shape, Placement::Preloaded, seed);
    }
}

#[test]
fn the_presets_agree_with_burn_as_laid_out_for_either_kind_of_adapter() {
    let paper = TrainConfig {
        width: 8,
        ..TrainConfig::paper()
    };
    let (dimension, sampling) = SETTINGS[0];
    for config in [TrainConfig::default(), paper] {
        let shape = Shape::new(Method::Neural, &config, dimension, false, sampling);
        let network = random_network(&shape, 1);
        for profile in [gpu::Profile::HARDWARE, gpu::Profile::SOFTWARE] {
            assert_agrees(&shape, Placement::best(&network, &profile), 1);
        }
    }
}

#[test]
fn the_widest_and_the_deepest_networks_agree_with_burn() {
    let (widest, deepest) = (*TrainConfig::WIDTHS.end(), *TrainConfig::DEPTHS.end());
    for (architecture, width, depth) in [
        (Architecture::CatSiren, widest, 2),
        (Architecture::ModSiren, 16, deepest),
    ] {
        let shape = Shape {
            architecture,
            width,
            depth,
            ..small_shape(Method::Neural, SETTINGS[0])
        };
        let placement = Placement::best(&random_network(&shape, 1), &gpu::Profile::SOFTWARE);
        assert_agrees(&shape, placement, 1);
    }
}

#[test]
fn the_cached_solution_is_the_learned_field() {
    for &setting in &SETTINGS[..2] {
        let shape = small_shape(Method::NeuralCache, setting);
        let (network, queries) = (
            random_network(&shape, 2),
            random_queries(&shape, QUERIES, 3),
        );
        let stencils = shape.lattice().stencils(queries.iter().map(|q| q.centre));
        for ([_, found], taps) in on_device(&network, Placement::Texture, &queries)
            .into_iter()
            .zip(stencils.iter())
        {
            assert!((found - network.field.sample(taps)[0]).abs() < 1e-5);
        }
    }
}

#[test]
fn the_source_depends_on_the_shape_alone() {
    let shape = small_shape(Method::Neural, SETTINGS[1]);
    let mut networks = [1, 2].map(|seed| random_network(&shape, seed));
    networks[1].scales.length = 0.1;
    let [a, b] = networks.map(|network| network.bind(&gpu::for_tests()).unwrap().source);
    assert_eq!(a, b);
}
