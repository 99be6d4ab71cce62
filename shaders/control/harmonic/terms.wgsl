// The fitted function H, at four points at once so that they share each load of a term. Points are
// the columns x, y and z of a matrix. Needs maths.wgsl and DIMENSION.

struct Fit {
    // Of x, y, z and 1.
    affine: vec4f,
    // Of |x|².
    bowl: f32,
    point_terms: u32,
    soft_terms: u32,
    // Places for each walk's samples of the walls.
    wall_samples: u32,
    // (centre, weight) of each point source, padded to a multiple of four. Then, for each soft
    // term, (centre, weight) and its squared softness.
    terms: array<vec4f, 4094>,
}

@group(0) @binding(0) var<uniform> fit: Fit;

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

fn point_term(points: mat4x4f, index: u32) -> vec4f {
    let term = fit.terms[index];
    return potential(term.w, squared_distances(points, term.xyz));
}

// Adding a lane's own zero keeps lavapipe from compiling the counts into the shader anew at every
// dispatch.
fn term_counts(lane: u32) -> vec2u {
    return vec2u(fit.point_terms, fit.soft_terms) + (lane >> 31u);
}

// The centre and weight of a soft term.
fn soft_term(index: u32) -> vec4f {
    return fit.terms[fit.point_terms + 2u * index];
}

fn softness_of(index: u32) -> f32 {
    return fit.terms[fit.point_terms + 2u * index + 1u].x;
}

// The part of H whose Laplacian is zero.
fn harmonic_part(points: mat4x4f, point_terms: u32) -> vec4f {
    var value = points[0] * fit.affine.x + points[1] * fit.affine.y + points[2] * fit.affine.z + fit.affine.w;
    for (var i = 0u; i < point_terms; i += 4u) {
        value += (point_term(points, i) + point_term(points, i + 1u)) + (point_term(points, i + 2u) + point_term(points, i + 3u));
    }
    return value;
}
