//! Every kind of generated shader must translate for Vulkan, Metal and DirectX 12.

use naga::back::{hlsl, msl, spv};
use naga::valid::{Capabilities, ValidationFlags, Validator};

use super::Solver;
use super::kernel::{self, Kernel, Opening, Recording};
use crate::Method;
use crate::control::{Network, SourceSampling, TrainConfig};
use crate::geometry::testing::{cube, rectangle};
use crate::gpu::{self, AdapterKind};
use crate::problem::testing::on_mesh;

/// Returns the HLSL.
fn translate(wgsl: &str) -> String {
    let module = naga::front::wgsl::parse_str(wgsl)
        .unwrap_or_else(|error| panic!("{}", error.emit_to_string(wgsl)));
    let info = Validator::new(ValidationFlags::all(), Capabilities::default())
        .validate(&module)
        .unwrap();
    assert!(
        !spv::write_vec(&module, &info, &Default::default(), None)
            .unwrap()
            .is_empty()
    );
    let options = msl::Options {
        lang_version: (2, 0),
        ..Default::default()
    };
    let (_, metal) = msl::write_string(&module, &info, &options, &Default::default()).unwrap();
    assert!(metal.entry_point_names.iter().all(Result::is_ok));
    let mut text = String::new();
    let (options, pipeline) = (hlsl::Options::default(), hlsl::PipelineOptions::default());
    let written = hlsl::Writer::new(&mut text, &options, &pipeline)
        .write(&module, &info, None)
        .unwrap();
    assert!(written.entry_point_names.iter().all(Result::is_ok));

    let is_storage = |variable: &&naga::GlobalVariable| {
        matches!(variable.space, naga::AddressSpace::Storage { .. })
    };
    let buffers = module
        .global_variables
        .iter()
        .map(|pair| pair.1)
        .filter(is_storage)
        .count();
    assert!(buffers <= wgpu::Limits::default().max_storage_buffers_per_shader_stage as usize);
    // DirectX 12's default compiler refuses a function that returns only from within a switch.
    for (_, function) in module
        .functions
        .iter()
        .filter(|(_, function)| function.result.is_some())
    {
        assert!(
            !matches!(function.body.last(), Some(naga::Statement::Switch { .. })),
            "{:?}",
            function.name
        );
    }
    text
}

fn kernels(solver: &Solver) -> Vec<Kernel> {
    let sampling = SourceSampling::Green;
    let mut kernels = vec![
        Kernel::plain(solver, sampling),
        Kernel::plain(solver, SourceSampling::Uniform),
        Kernel::for_fit(solver),
    ];
    kernels[1].recording = Recording::Steps;
    kernels.push(Kernel::for_fit(solver).opened(Opening::Gradient));
    if solver.problem.needs_stars() {
        let mut guided = Kernel::plain(solver, sampling).opened(Opening::Gradient);
        guided.guide = Some(
            solver
                .gpu
                .in_rows(vec![0.0f32], 1, wgpu::TextureFormat::R32Float)
                .unwrap(),
        );
        // It has all the storage buffers that any kernel has.
        let mut legs = Kernel::for_fit(solver);
        legs.stations.clone_from(&guided.guide);
        kernels.extend([guided, legs]);
    }
    let networks = [
        (Method::Neural, TrainConfig::default()),
        (Method::NeuralCache, TrainConfig::paper()),
        (Method::Poly, TrainConfig::default()),
        (Method::Flow, TrainConfig::default()),
    ];
    for (method, config) in networks {
        let network = Network::random(
            method,
            &config,
            solver.problem.domain.dimension,
            solver.has_source(),
            sampling,
            1,
        );
        let mut kernel = Kernel::plain(solver, sampling);
        kernel.network = Some(network.bind(&solver.gpu).unwrap());
        kernels.push(kernel);
    }
    kernels
}

#[test]
fn every_kind_of_shader_translates_to_spirv_msl_and_hlsl() {
    let gpu = gpu::for_tests().treated_as(AdapterKind::Hardware);
    let parts = "boundary.parts = [{ name = 'a', where = 'x > 0.99', dirichlet = 'ny' }, { name = 'b', where = 'x < -0.99', neumann = 'y' }]";
    let scenes = [
        "boundary.dirichlet = 'sin(x)*atan2(y, x)'".to_owned(),
        format!(
            "equation = {{ source = 'x', screening = 2 }}\nboundary.robin = {{ coefficient = '2 + x', value = 1 }}\n{parts}"
        ),
        format!("geometry.side = 'outside'\n{parts}"),
    ];
    for (tables, mesh) in scenes
        .iter()
        .flat_map(|tables| [cube(1.0), rectangle([-1.0; 2], [1.0; 2])].map(|mesh| (tables, mesh)))
    {
        let solver = Solver::new(&gpu, on_mesh(mesh, tables).unwrap()).unwrap();
        let of_kernel = |kernel: &Kernel| {
            let scoring = kernel.opening.map(|_| {
                [
                    kernel.subtract_wgsl(&solver),
                    kernel.vanes_wgsl(&solver),
                    kernel.share_wgsl(&solver),
                ]
            });
            scoring.into_iter().flatten().chain([kernel.wgsl(&solver)])
        };
        let common = [kernel::wall_residuals_wgsl(&solver), kernel::rescore_wgsl()];
        for wgsl in kernels(&solver).iter().flat_map(of_kernel).chain(common) {
            assert!(translate(&wgsl).contains("numthreads(64"));
        }
    }
}
