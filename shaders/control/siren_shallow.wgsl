// An antiderivative network of one sine layer, whose mixed derivative and corner sum have closed forms.
// Mirrors Antiderivative::closed_forms in src/control/network/siren.rs.

fn HEAD_wave(angle: vec4f) -> vec4f {
    if HEAD_is_circle {
        return cv_cos(angle);
    }
    return cv_sin(angle);
}

// What four units add to I − h. `u` is the result of the region's map, or with axes the direction.
fn HEAD_units(j: u32, c: CvCondition, u: vec3f) -> vec4f {
    var phase = cv_row(HEAD_bias, 0u, j);
    if !CV_IS_DIRECT {
        phase = cv_affine(HEAD_phase, j, c);
    }
    var angle = phase + cv_row(HEAD_frequency, 0u, j) * u.x;
    if !HEAD_is_circle {
        angle += cv_row(HEAD_frequency, 1u, j) * u.y;
    }
    if HEAD_has_axes {
        angle += cv_row(HEAD_frequency, 2u, j) * u.z;
    }
    let integrand = cv_row(HEAD_amplitude, 0u, j) * HEAD_wave(angle) * select(u.z, 1.0, HEAD_has_axes);
    if CV_IS_DIRECT {
        return (cv_row(HEAD_amplitude, 1u, j) - integrand) * c.features[j % 4u];
    }
    let integral = cv_row(HEAD_amplitude, 1u, j) * HEAD_wave(phase);
    if CV_IS_GATED {
        return (integral - integrand) * cv_affine(HEAD_gate, j, c);
    }
    return integral - integrand;
}

fn HEAD_unscaled(c: CvCondition, point: vec3f) -> f32 {
    var u = point;
    if !HEAD_has_axes {
        u = HEAD_locate(point);
    }
    var sum = vec4f(0.0);
    for (var j = 0u; j < CV_QUADS; j++) { sum += HEAD_units(j, c, u); }
    return cv_sum(sum);
}
