// Takes the fitted function H off finished walks: H at the end, and ΔH at the source sample.
// A kernel of its own, so that every lane is busy, and four walks share each load of a term.
//
// Needs maths.wgsl. src/walk/kernel.rs supplies the records, DIMENSION and HAS_SOURCE.

struct Fit {
    // Of x, y, z and 1.
    affine: vec4f,
    // Of |x|².
    bowl: f32,
    sharp_terms: u32,
    soft_terms: u32,
    // (centre, weight) of each sharp term, padded to a multiple of four. Then, for each soft
    // term, (centre, weight) and its squared softness.
    terms: array<vec4f, 4094>,
}

@group(0) @binding(0) var<uniform> fit: Fit;
@group(0) @binding(1) var<storage, read> ends: array<WalkEnd>;
@group(0) @binding(2) var<storage, read> source_samples: array<SourceSample>;
// Bound to the length of the batch.
@group(0) @binding(3) var<storage, read_write> residuals: array<vec4f>;

fn end_row(i: u32) -> vec4f {
    return vec4f(ends[i].point, ends[i].estimate);
}

fn sample_row(i: u32) -> vec4f {
    return vec4f(source_samples[i].point, source_samples[i].weight);
}

// Columns x, y, z and the estimate.
fn four_ends(i: u32) -> mat4x4f {
    return transpose(mat4x4f(end_row(i), end_row(i + 1u), end_row(i + 2u), end_row(i + 3u)));
}

// Columns x, y, z and the weight.
fn four_samples(i: u32) -> mat4x4f {
    return transpose(mat4x4f(sample_row(i), sample_row(i + 1u), sample_row(i + 2u), sample_row(i + 3u)));
}

fn squared_distances(points: mat4x4f, centre: vec3f) -> vec4f {
    let x = points[0] - centre.x;
    let y = points[1] - centre.y;
    if DIMENSION == 2u {
        return x * x + y * y;
    }
    let z = points[2] - centre.z;
    return x * x + y * y + z * z;
}

fn potential(weight: f32, squared: vec4f) -> vec4f {
    if DIMENSION == 2u {
        let s = squared;
        return weight * vec4f(maths_log_positive(s.x), maths_log_positive(s.y), maths_log_positive(s.z), maths_log_positive(s.w));
    }
    // Unlike log, this is one of the functions that WGSL holds to 2 ulps.
    return weight * inverseSqrt(squared);
}

fn laplacian(weight: f32, squared: vec4f, softness: f32) -> vec4f {
    if DIMENSION == 2u {
        return 4.0 * weight * softness / (squared * squared);
    }
    return -3.0 * weight * softness / (squared * squared * sqrt(squared));
}

fn sharp_term(points: mat4x4f, index: u32) -> vec4f {
    let term = fit.terms[index];
    return potential(term.w, squared_distances(points, term.xyz));
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= arrayLength(&residuals) {
        return;
    }
    // Adding a lane's own zero keeps lavapipe from compiling the counts into the shader anew at
    // every dispatch.
    let sharp_terms = fit.sharp_terms + (id.x >> 31u);
    let soft_terms = fit.soft_terms + (id.x >> 31u);
    let end = four_ends(4u * id.x);
    var fitted = end[0] * fit.affine.x + end[1] * fit.affine.y + end[2] * fit.affine.z + fit.affine.w;
    for (var i = 0u; i < sharp_terms; i += 4u) {
        fitted += (sharp_term(end, i) + sharp_term(end, i + 1u)) + (sharp_term(end, i + 2u) + sharp_term(end, i + 3u));
    }
    if HAS_SOURCE {
        let sample = four_samples(4u * id.x);
        var fitted_source = vec4f(2.0 * f32(DIMENSION) * fit.bowl);
        fitted += fit.bowl * squared_distances(end, vec3f(0.0));
        for (var i = 0u; i < soft_terms; i++) {
            let term = fit.terms[fit.sharp_terms + 2u * i];
            let softness = fit.terms[fit.sharp_terms + 2u * i + 1u].x;
            fitted += potential(term.w, squared_distances(end, term.xyz) + softness);
            fitted_source += laplacian(term.w, squared_distances(sample, term.xyz) + softness, softness);
        }
        fitted -= sample[3] * fitted_source;
    }
    residuals[id.x] = end[3] - fitted;
}
