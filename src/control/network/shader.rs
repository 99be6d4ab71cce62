//! Assembles the WGSL that evaluates a network, and lays its weights out to match.

use std::fmt::Write;

use glam::Vec4;

use super::Network;
use super::head::Head;
use super::matrix::Matrix;
use super::region::{GUARD, Region};
use super::shape::{Family, Shape};
use super::siren;
use crate::control::Map;
use crate::geometry::Dimension;
use crate::gpu::Profile;

const COMMON: &str = include_str!("../../../shaders/control/common.wgsl");
const HEAD: &str = include_str!("../../../shaders/control/head.wgsl");
const REGION: &str = include_str!("../../../shaders/control/region.wgsl");
const SIREN: &str = include_str!("../../../shaders/control/siren.wgsl");
const SIREN_SHALLOW: &str = include_str!("../../../shaders/control/siren_shallow.wgsl");
const POLY: &str = include_str!("../../../shaders/control/poly.wgsl");
const FLOW: &str = include_str!("../../../shaders/control/flow.wgsl");

/// The matrices that the templates name. One that a network lacks gets an offset that is never read.
const MATRIX_NAMES: &str = "frequency phase modulation bias output gate amplitude hidden1 bias1 \
    recurrence1 modulation1 coefficients totals angle angle_odd angle_even across";
/// Texels in a row of the weight texture.
pub(super) const WEIGHT_ROW: usize = 256;
/// Networks with more weights than this keep their loops: unrolled, they take too long to compile.
const MOST_UNROLLED_WEIGHTS: usize = 4000;

/// Where the shader finds the weights. The files shaders/control/weights_*.wgsl give the reasons.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Placement {
    Uniform,
    Preloaded,
    Texture,
}

impl Placement {
    pub fn best(network: &Network, profile: &Profile) -> Self {
        let matrices = network.heads.iter().flat_map(|head| &head.matrices);
        let count: usize = matrices.map(|matrix| matrix.values.len()).sum();
        let is_small = count <= MOST_UNROLLED_WEIGHTS;

        if !is_small || (network.shape.is_costly() && !profile.unrolls_deep_networks) {
            Self::Texture
        } else if profile.weights_in_uniforms {
            Self::Uniform
        } else {
            Self::Preloaded
        }
    }

    fn source(self) -> &'static str {
        match self {
            Self::Uniform => include_str!("../../../shaders/control/weights_uniform.wgsl"),
            Self::Preloaded => include_str!("../../../shaders/control/weights_preloaded.wgsl"),
            Self::Texture => include_str!("../../../shaders/control/weights_texture.wgsl"),
        }
    }
}

/// A network's shader, and the weight buffer that it reads.
pub(super) struct Program {
    pub source: String,
    pub weights: Vec<Vec4>,
    pub loop_iterations: u32,
}

impl Program {
    /// `feature_steps` has, for each head, the value of one step of its quantised grid.
    pub fn new(network: &Network, placement: Placement, feature_steps: &[f32]) -> Self {
        let shape = &network.shape;
        let mut weights = vec![Vec4::new(network.scales.length.recip(), 0.0, 0.0, 0.0)];
        let (mut heads, mut calls) = (String::new(), Vec::new());
        for (index, (head, &step)) in network.heads.iter().zip(feature_steps).enumerate() {
            let (prefix, point) = match head.region {
                Region::Disk => ("source_cv_", "ball"),
                Region::Circle | Region::Sphere => ("boundary_cv_", "direction"),
            };
            let function = match shape.family() {
                Family::Siren if shape.is_shallow() => SIREN_SHALLOW,
                Family::Siren => SIREN,
                Family::Poly => POLY,
                Family::Flow => FLOW,
            };
            let mut text = head_constants(shape, head.region, index, weights.len());
            weights.push(Vec4::new(head.gain, step, 0.0, 0.0));
            text += &pack(shape, head, &mut weights);
            heads += &[&text, REGION, function, HEAD]
                .concat()
                .replace("HEAD_", prefix);
            calls.push(format!("{prefix}correction(centre, radius, {point})"));
        }

        let loops = Loops {
            are_unrolled: placement != Placement::Texture,
            quads: shape.width.div_ceil(4),
            hidden_layers: shape.depth - 1,
            weights: weights.len() as u32,
        };

        let source = format!(
            "{}{COMMON}{}\n\
             fn control_correction(centre: vec3f, radius: f32, direction: vec3f, ball: vec3f) -> f32 \
             {{\n    return {};\n}}\n",
            constants(shape, &loops),
            loops.expand(&[placement.source(), &heads].concat()),
            calls.join(" + "),
        );
        Self {
            source,
            weights,
            loop_iterations: loops.iterations() * network.heads.len() as u32,
        }
    }
}

fn declare<'a>(prefix: &str, values: impl IntoIterator<Item = (&'a str, String)>) -> String {
    let mut text = String::new();
    for (name, value) in values {
        let _ = writeln!(text, "const {prefix}{name} = {value};");
    }
    text
}

fn unsigned(value: impl std::fmt::Display) -> String {
    format!("{value}u")
}

fn constants(shape: &Shape, loops: &Loops) -> String {
    let values = [
        ("IS_3D", (shape.dimension == Dimension::Three).to_string()),
        ("CELLS", unsigned(shape.cells)),
        ("HAS_GRID", shape.has_grid().to_string()),
        ("IS_GATED", shape.is_gated().to_string()),
        ("IS_DIRECT", shape.is_direct().to_string()),
        ("IS_MODULATED", shape.is_modulated().to_string()),
        ("INPUT_ROWS", unsigned(shape.inputs().next_multiple_of(4))),
        ("QUADS", unsigned(loops.quads)),
        ("HIDDEN_LAYERS", unsigned(loops.hidden_layers)),
        ("WEIGHTS", unsigned(loops.weights)),
        ("WEIGHT_ROW", unsigned(WEIGHT_ROW)),
        ("GUARD", format!("{GUARD}f")),
    ];
    declare("CV_", values)
}

fn head_constants(shape: &Shape, region: Region, index: usize, start: usize) -> String {
    let chart = shape.chart(region);
    let moments = chart.second_moments();
    let values = [
        ("index", unsigned(index)),
        ("start", unsigned(start)),
        ("is_circle", (region == Region::Circle).to_string()),
        ("is_sphere", (region == Region::Sphere).to_string()),
        ("is_polar", (chart.map == Map::Polar).to_string()),
        ("has_axes", (chart.map == Map::Axes).to_string()),
        ("follows_green", chart.follows_green().to_string()),
        ("radius_power", unsigned(shape.radius_power(region))),
        (
            "moments",
            format!("vec3f({}, {}, {})", moments.x, moments.y, moments.z),
        ),
    ];
    declare("HEAD_", values)
}

/// Appends a head's matrices, and returns WGSL constants for where they start. Each is stored four
/// columns at a time, with its rows and columns padded with zeros to multiples of four.
fn pack(shape: &Shape, head: &Head, weights: &mut Vec<Vec4>) -> String {
    let shallow = shape
        .is_shallow()
        .then(|| siren::amplitudes(&head.matrices));
    let derived: Option<Matrix> = shallow.flatten();
    let mut starts = std::collections::HashMap::new();
    for matrix in head.matrices.iter().chain(&derived) {
        starts.insert(matrix.name.as_str(), weights.len());
        for column in (0..matrix.columns).step_by(4) {
            let quad = |row| Vec4::from(std::array::from_fn(|i| matrix.at(row, column + i)));
            weights.extend((0..matrix.rows().next_multiple_of(4)).map(quad));
        }
    }
    let start = |name| starts.get(name).copied().unwrap_or(0);
    let layer_stride = start("hidden2").saturating_sub(start("hidden1"));
    let offsets = MATRIX_NAMES
        .split_whitespace()
        .map(|name| (name, start(name)));
    let offsets = offsets.chain([("layer_stride", layer_stride)]);
    declare("HEAD_", offsets.map(|(name, at)| (name, unsigned(at))))
}

/// The trip counts of the templates' loops.
struct Loops {
    are_unrolled: bool,
    quads: u32,
    hidden_layers: u32,
    weights: u32,
}

impl Loops {
    /// For one head, counting the pass that leaves each loop.
    fn iterations(&self) -> u32 {
        if self.are_unrolled {
            return 0;
        }
        let passes = self.quads + 1;
        2 * passes + (self.hidden_layers + 1) * (passes + 1)
    }

    /// Rewrites each one-line loop `for (var i = 0u; i < COUNT; i++) { … }`. Unrolled, every weight
    /// has a constant address and every activation a register. Otherwise the bound is hidden from the
    /// driver, which would unroll the loop itself. Loops over `i` index arrays, and are always unrolled.
    fn expand(&self, source: &str) -> String {
        let mut expanded = String::new();
        for line in source.lines() {
            let Some((variable, bound, body)) = parse_loop(line) else {
                let _ = writeln!(expanded, "{line}");
                continue;
            };
            if !self.are_unrolled && variable != "i" {
                let hidden = format!("cv_opaque({bound})");
                let _ = writeln!(expanded, "{}", line.replacen(bound, &hidden, 1));
                continue;
            }
            let count = match bound {
                "CV_QUADS" => self.quads,
                "CV_WEIGHTS" => self.weights,
                _ => self.hidden_layers,
            };
            for pass in 0..count {
                let _ = writeln!(expanded, "    {{ let {variable} = {pass}u;{body}");
            }
        }
        expanded
    }
}

/// The variable, the bound, and what follows the opening brace.
fn parse_loop(line: &str) -> Option<(&str, &str, &str)> {
    let (variable, rest) = line.trim().strip_prefix("for (var ")?.split_once(' ')?;
    let (bound, rest) = rest.split_once("< ")?.1.split_once(';')?;
    Some((variable, bound, rest.split_once('{')?.1))
}
