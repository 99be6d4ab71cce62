// Scores walks from the centre of a ball at other points of it. Each residual is weighted by the
// Poisson kernel P = (1 − |x|²) / |x − ω|^d, for the point x in the unit ball and the walk's first
// direction ω. Four points share each load. Needs DIMENSION.

// Bound to the length of the batch.
@group(0) @binding(0) var<storage, read> sharers: array<Sharers>;
@group(0) @binding(1) var<storage, read> first_steps: array<FirstStep>;
@group(0) @binding(2) var<storage, read> residuals: array<f32>;
@group(0) @binding(3) var<storage, read_write> shares: array<Shares>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= arrayLength(&sharers) {
        return;
    }
    let four = sharers[id.x];
    // Walks from one point have the same first radius.
    let radius = first_steps[four.first_walk].radius;
    let x = four.x / radius;
    let y = four.y / radius;
    let z = four.z / radius;
    var sum = vec4f(0.0);
    var squares = vec4f(0.0);
    for (var i = four.first_walk; i < four.first_walk + four.walks; i++) {
        let direction = first_steps[i].direction;
        let dx = x - direction.x;
        let dy = y - direction.y;
        let dz = z - direction.z;
        var power = dx * dx + dy * dy;
        if DIMENSION == 3u {
            power += dz * dz;
            power *= sqrt(power);
        }
        let term = residuals[i] / power;
        sum += term;
        squares += term * term;
    }
    let factor = 1.0 - (x * x + y * y + z * z);
    let mean = sum / f32(four.walks);
    // The residual's mean is small beside its spread, so this difference does not cancel.
    shares[id.x] = Shares(factor * mean, factor * factor * max(squares - sum * mean, vec4f(0.0)));
}
