// The normalising-flow baseline. Mirrors src/control/network/flow.rs.

// A column for each four of the twelve knots.
fn HEAD_logits(start: u32, c: CvCondition) -> mat3x4f {
    return mat3x4f(cv_affine(start, 0u, c), cv_affine(start, 1u, c), cv_affine(start, 2u, c));
}

fn HEAD_heights(logits: vec4f) -> vec4f {
    return exp(clamp(logits, vec4f(-20.0), vec4f(20.0)));
}

fn HEAD_hats(position: f32) -> vec4f {
    return max(1.0 - abs(position - vec4f(0.0, 1.0, 2.0, 3.0)), vec4f(0.0));
}

// A piecewise-linear density on [-1, 1], relative to the uniform one.
fn HEAD_density(logits: mat3x4f, u: f32) -> f32 {
    let low = HEAD_heights(logits[0]);
    let middle = HEAD_heights(logits[1]);
    let high = HEAD_heights(logits[2]);
    let position = 5.5 * (u + 1.0);
    let height = low * HEAD_hats(position) + middle * HEAD_hats(position - 4.0) + high * HEAD_hats(position - 8.0);
    let area = cv_sum(low + middle + high) - 0.5 * (low.x + high.w);
    return 11.0 * cv_sum(height) / area;
}

fn HEAD_unscaled(c: CvCondition, point: vec3f) -> f32 {
    let u = HEAD_locate(point);
    var logits = HEAD_logits(HEAD_angle, c);
    var flow = 1.0;
    if !HEAD_is_circle {
        let rho = length(point.xy);
        logits = (logits + HEAD_logits(HEAD_angle_odd, c) * u.y + HEAD_logits(HEAD_angle_even, c) * rho) * rho;
        flow = HEAD_density(HEAD_logits(HEAD_across, c), u.y);
    }
    flow *= HEAD_density(logits, u.x);
    let mass = cv_affine(HEAD_totals, 0u, c).x;
    return mass * (1.0 - flow);
}
