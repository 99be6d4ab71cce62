// One-sample estimates of ∫ f G over a ball, where G is the ball's Green's function.

struct BallSample {
    // In the unit ball.
    offset: vec3f,
    // G over the sample's density, for the unit ball. It grows with the square of the radius.
    weight: f32,
}

const GREEN_INTEGRAL = 0.5 / f32(DIMENSION);

// A distance from the centre of the unit ball, drawn in proportion to G.
fn green_radius() -> f32 {
    let u = random_pair();
    if DIMENSION == 3u {
        // The density is 6t(1 − t): the median of three uniforms.
        return clamp(random(), min(u.x, u.y), max(u.x, u.y));
    }
    // It is −4t log t: the root of a product of two.
    return sqrt(u.x * u.y);
}

fn sample_green() -> BallSample {
    let t = green_radius();
    return BallSample(t * random_direction(), GREEN_INTEGRAL);
}

fn sample_uniform() -> BallSample {
    let u = random();
    if DIMENSION == 2u {
        return BallSample(sqrt(u) * random_direction(), -0.25 * maths_log_positive(u));
    }
    let t = maths_exp(maths_log_positive(u) / 3.0);
    return BallSample(t * random_direction(), (1.0 / t - 1.0) / 3.0);
}

// A step's estimate of −∫ f G, and where in the unit ball it sampled f.
struct SourceTerm {
    offset: vec3f,
    term: f32,
}

fn weighted_source(point: vec3f, weight: f32) -> f32 {
    let f = source_value(point);
    check(f, FAULT_SOURCE, point);
    return -weight * f;
}

// One draw from a stream of weighted things, in proportion to their size. The total of the sizes
// so far is kept with the sign of the one that is held.
struct Reservoir {
    total: f32,
    takes_new: bool,
}

fn offer(total: f32, weight: f32) -> Reservoir {
    let size = abs(total) + abs(weight);
    let takes_new = random() * size < abs(weight);
    return Reservoir(select(size, -size, select(total, weight, takes_new) < 0.0), takes_new);
}
