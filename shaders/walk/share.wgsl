// Scores walks from the centre of a ball at other points of it. Each residual is weighted by the
// Poisson kernel P = (1 − |x|²) / |x − ω|^d, for the point x in the unit ball and the walk's first
// direction ω. A walk whose first step ended at z inside the ball is weighted by the Green's function
// G(x, z) instead. Four points share each load.

// Bound to the length of the batch.
@group(0) @binding(0) var<storage, read> sharers: array<Sharers>;
@group(0) @binding(1) var<storage, read> first_steps: array<FirstStep>;
@group(0) @binding(2) var<storage, read> residuals: array<f32>;
@group(0) @binding(3) var<storage, read_write> shares: array<Shares>;

// G(x, z) over the mean of G(0, z) in the unit ball, given |x − z|² and (1 − |x|²)(1 − |z|²).
fn green(squared: vec4f, depths: vec4f) -> vec4f {
    let near = max(squared, vec4f(1e-12));
    if DIMENSION == 2u {
        let ratio = 1.0 + max(depths, vec4f()) / near;
        return vec4f(maths_log_positive(ratio.x), maths_log_positive(ratio.y), maths_log_positive(ratio.z), maths_log_positive(ratio.w));
    }
    return 2.0 * (inverseSqrt(near) - inverseSqrt(near + max(depths, vec4f())));
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= arrayLength(&sharers) {
        return;
    }
    let four = sharers[id.x];
    // Walks from one point have the same first radius.
    let radius = abs(first_steps[four.first_walk].radius);
    let x = four.x / radius;
    let y = four.y / radius;
    let z = four.z / radius;
    let factor = 1.0 - (x * x + y * y + z * z);
    var sum = vec4f(0.0);
    var squares = vec4f(0.0);
    for (var i = four.first_walk; i < four.first_walk + four.walks; i++) {
        let direction = first_steps[i].direction;
        let dx = x - direction.x;
        let dy = y - direction.y;
        let dz = z - direction.z;
        var squared = dx * dx + dy * dy;
        var power = squared;
        if DIMENSION == 3u {
            squared += dz * dz;
            power = squared * sqrt(squared);
        }
        var term = residuals[i] / power;
        if INSIDE_SHARE > 0.0 {
            let inside = green(squared, factor * (1.0 - dot(direction, direction))) / (factor * INSIDE_SHARE);
            term = select(term / (1.0 - INSIDE_SHARE), residuals[i] * inside, first_steps[i].radius < 0.0);
        }
        sum += term;
        squares += term * term;
    }
    let mean = sum / f32(four.walks);
    // The residual's mean is small beside its spread, so this difference does not cancel.
    shares[id.x] = Shares(factor * mean, factor * factor * max(squares - sum * mean, vec4f(0.0)));
}
