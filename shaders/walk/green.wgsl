// One-sample estimates of ∫ f G over a ball, where G is the ball's Green's function.

struct BallSample {
    // In the unit ball.
    offset: vec3f,
    // G over the sample's density, for the unit ball. It grows with the square of the radius.
    weight: f32,
}

const GREEN_INTEGRAL = 0.5 / f32(DIMENSION);

fn sample_green() -> BallSample {
    let u = random_pair();
    // The radial density is −4t log t in 2D: the root of a product of two uniforms.
    var t = sqrt(u.x * u.y);
    if DIMENSION == 3u {
        // In 3D it is 6t(1 − t): the median of three.
        t = clamp(random(), min(u.x, u.y), max(u.x, u.y));
    }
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
