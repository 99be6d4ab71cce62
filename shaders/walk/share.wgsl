// Scores walks from the centre of a ball at points of it, which may be the centre itself. Each residual
// is weighted by the Poisson kernel P = (1 − |x|²) / |x − ω|^d, for the point x in the unit ball and the
// walk's first direction ω, and for the gradient by ∇P. A walk whose first step ended at z inside the
// ball is weighted by the Green's function G(x, z) instead. Four points share each load.

// Bound to the length of the batch.
@group(0) @binding(0) var<storage, read> sharers: array<Sharers>;
@group(0) @binding(1) var<storage, read> first_steps: array<FirstStep>;
@group(0) @binding(2) var<storage, read> residuals: array<f32>;
// For each of the sharers, the value, and with FINDS_GRADIENT then its derivatives along x, y and z.
@group(0) @binding(3) var<storage, read_write> shares: array<Shares>;

const D = f32(DIMENSION);
// P has mean one and ∇P mean zero, so a constant can be taken off the residuals. It is the mean of this
// many of them, each of which is itself measured from the mean of the others.
const BASELINE_WALKS = 32u;

// G(x, z) over the mean of G(0, z) in the unit ball, given |x − z|² and (1 − |x|²)(1 − |z|²).
fn green(squared: vec4f, depths: vec4f) -> vec4f {
    let near = max(squared, vec4f(1e-12));
    if DIMENSION == 2u {
        let ratio = 1.0 + max(depths, vec4f()) / near;
        return vec4f(maths_log_positive(ratio.x), maths_log_positive(ratio.y), maths_log_positive(ratio.z), maths_log_positive(ratio.w));
    }
    return 2.0 * (inverseSqrt(near) - inverseSqrt(near + max(depths, vec4f())));
}

// The density that `inside_radius` has for the gradient, over that of a uniform point.
fn crowding(s: f32) -> f32 {
    let area = select(s * s, s, DIMENSION == 2u);
    return (D + 1.0) * max(1.0 - s * area, 1e-6) / (D * D * max(area, 1e-12));
}

fn is_inside(walk: u32) -> bool {
    return INSIDE_SHARE > 0.0 && first_steps[walk].radius < 0.0;
}

// Less the linear function with this slope in the unit ball, which is added again exactly.
fn levelled(walk: u32, tilt: vec3f) -> f32 {
    return residuals[walk] - select(dot(tilt, first_steps[walk].direction), 0.0, is_inside(walk));
}

// Their mean is small beside their spread, so the difference does not cancel.
fn shares_of(sum: vec4f, squares: vec4f, walks: u32, known: vec4f) -> Shares {
    let mean = sum / f32(walks);
    return Shares(known + mean, max(squares - sum * mean, vec4f(0.0)));
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= arrayLength(&sharers) {
        return;
    }
    let four = sharers[id.x];
    // Walks from one point have the same first radius.
    let radius = abs(first_steps[four.first_walk].radius);
    let points = mat3x4f(four.x, four.y, four.z) * (1.0 / radius);
    let factor = 1.0 - (points[0] * points[0] + points[1] * points[1] + points[2] * points[2]);

    let tilt = radius * four.slope;
    let baseline_end = four.first_walk + min(four.walks, BASELINE_WALKS);
    var total = 0.0;
    var count = 0.0;
    for (var i = four.first_walk; i < baseline_end; i++) {
        total += select(levelled(i, tilt), 0.0, is_inside(i));
        count += select(1.0, 0.0, is_inside(i));
    }
    let baseline = total / max(count, 1.0);

    var sums = mat4x4f();
    var squares = mat4x4f();
    for (var i = four.first_walk; i < four.first_walk + four.walks; i++) {
        let z = first_steps[i].direction;
        let away = mat3x4f(points[0] - z.x, points[1] - z.y, points[2] - z.z);
        var squared = away[0] * away[0] + away[1] * away[1];
        var power = squared;
        if DIMENSION == 3u {
            squared += away[2] * away[2];
            power = squared * sqrt(squared);
        }
        let residual = levelled(i, tilt);
        let is_in_baseline = i < baseline_end && !is_inside(i);
        let own = select(baseline, (total - residual) / max(count - 1.0, 1.0), is_in_baseline);
        let on_sphere = (residual - own) / ((1.0 - INSIDE_SHARE) * power);
        var term = factor * on_sphere + (own - baseline);
        if INSIDE_SHARE > 0.0 {
            var weight = green(squared, factor * (1.0 - dot(z, z))) / INSIDE_SHARE;
            if FINDS_GRADIENT {
                weight /= crowding(length(z));
            }
            term = select(term, residual * weight, is_inside(i));
        }
        sums[0] += term;
        squares[0] += term * term;
        if FINDS_GRADIENT {
            var slopes = mat3x4f(
                slope(points[0], away[0], factor / squared, on_sphere),
                slope(points[1], away[1], factor / squared, on_sphere),
                slope(points[2], away[2], factor / squared, on_sphere),
            );
            if is_inside(i) {
                // Such a ball serves its centre alone, where ∇G over the density has one length.
                let along = residual * 2.0 * D * D / ((D + 1.0) * max(INSIDE_SHARE, 1e-9)) * normalize(z);
                slopes = mat3x4f(vec4f(along.x), vec4f(along.y), vec4f(along.z));
            }
            slopes *= 1.0 / radius;
            sums += mat4x4f(vec4f(), slopes[0], slopes[1], slopes[2]);
            squares += mat4x4f(vec4f(), slopes[0] * slopes[0], slopes[1] * slopes[1], slopes[2] * slopes[2]);
        }
    }
    let first = select(id.x, 4u * id.x, FINDS_GRADIENT);
    shares[first] = shares_of(sums[0], squares[0], four.walks, baseline + points * tilt);
    if FINDS_GRADIENT {
        shares[first + 1u] = shares_of(sums[1], squares[1], four.walks, vec4f(four.slope.x));
        shares[first + 2u] = shares_of(sums[2], squares[2], four.walks, vec4f(four.slope.y));
        shares[first + 3u] = shares_of(sums[3], squares[3], four.walks, vec4f(four.slope.z));
    }
}

// One component of ∇P times a residual, given those of x and of x − ω.
fn slope(x: vec4f, away: vec4f, factor_over_squared: vec4f, residual_over_power: vec4f) -> vec4f {
    return -(2.0 * x + D * factor_over_squared * away) * residual_over_power;
}
