// Takes the fitted function H off finished walks: H at the end, and ΔH − σH at the source sample.
// A kernel of its own, so that every lane is busy. Each takes four walks.

@group(0) @binding(1) var<storage, read> ends: array<WalkEnd>;
@group(0) @binding(2) var<storage, read> source_samples: array<SourceSample>;
// Bound to the length of the batch.
@group(0) @binding(3) var<storage, read_write> residuals: array<vec4f>;
@group(0) @binding(4) var<storage, read> wall_samples: array<WallSample>;
// What walls.wgsl made of each four of those.
@group(0) @binding(5) var<storage, read> wall_residuals: array<f32>;
@group(0) @binding(6) var<storage, read> first_steps: array<FirstStep>;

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

fn end_weight(walk: u32, places: u32) -> f32 {
    return wall_samples[walk * (places + 1u) + places].weight;
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= arrayLength(&residuals) {
        return;
    }
    let counts = term_counts(id.x);
    let first = 4u * id.x;
    let end = four_ends(first);
    if !TAKES_FIT {
        residuals[id.x] = end[3];
        return;
    }
    var at_end = vec4f();
    var weight = vec4f(1.0);
    var on_walls = vec4f();
    if ON_STARS {
        let places = fit.wall_samples + (id.x >> 31u);
        weight = vec4f(end_weight(first, places), end_weight(first + 1u, places), end_weight(first + 2u, places), end_weight(first + 3u, places));
        let fours = places / 4u;
        for (var i = first * fours; i < (first + 1u) * fours; i++) {
            on_walls += vec4f(wall_residuals[i], wall_residuals[i + fours], wall_residuals[i + 2u * fours], wall_residuals[i + 3u * fours]);
        }
    } else if INSIDE_SHARE > 0.0 {
        let radii = vec4f(first_steps[first].radius, first_steps[first + 1u].radius, first_steps[first + 2u].radius, first_steps[first + 3u].radius);
        weight = select(weight, vec4f(), radii < vec4f());
    }
    if HAS_FIXED_VALUES {
        at_end = harmonic_part(end, counts.x);
    }
    var in_volume = vec4f();
    if SAMPLES_SOURCE {
        let sample = four_samples(first);
        var fitted_source = vec4f(2.0 * f32(DIMENSION) * fit.bowl);
        at_end += fit.bowl * squared_distances(end, vec3f(0.0));
        if SCREENING > 0.0 {
            fitted_source -= SCREENING * (harmonic_part(sample, counts.x) + fit.bowl * squared_distances(sample, vec3f(0.0)));
        }
        for (var i = 0u; i < counts.y; i++) {
            let term = soft_term(i);
            let softness = softness_of(i);
            let squared = squared_distances(sample, term.xyz) + softness;
            at_end += potential(term.w, squared_distances(end, term.xyz) + softness);
            fitted_source += laplacian(term.w, squared, softness);
            if SCREENING > 0.0 {
                fitted_source -= potential(SCREENING * term.w, squared);
            }
        }
        in_volume = select(sample[3] * fitted_source, vec4f(), sample[3] == vec4f());
    }
    residuals[id.x] = end[3] - (select(weight * at_end, vec4f(), weight == vec4f()) - in_volume) + on_walls;
}
