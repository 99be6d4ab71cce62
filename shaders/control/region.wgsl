// The maps from the circle, disk and sphere to the square [-1, 1]². Mirrors src/control/network/region.rs.

// The second variable and its weight, for a polar coordinate t in [0, 1] with a guard band.
fn HEAD_guarded(t: f32, density: f32, top: f32) -> vec2f {
    let span = top - CV_GUARD;
    let inside = vec2f(2.0 * (t - CV_GUARD) / span - 1.0, 1.0 / (max(density, 1e-6) * span));
    return select(vec2f(0.0), inside, (t >= CV_GUARD) & (t <= top));
}

// The integration variables of a point (x, y), and the weight that undoes their density (z).
fn HEAD_locate(point: vec3f) -> vec3f {
    let angle = maths_atan2(point.y, point.x) / CV_PI;
    let rho = clamp(length(point.xy), 1e-12, 1.0);
    var second = vec2f(0.0, 1.0);
    if HEAD_is_sphere {
        if HEAD_is_polar {
            second = HEAD_guarded(maths_atan2(rho, point.z) / CV_PI, 0.5 * CV_PI * rho, 1.0 - CV_GUARD);
        } else {
            second.x = point.z;
        }
    } else if HEAD_follows_green {
        if HEAD_is_polar {
            second = HEAD_guarded(rho, -4.0 * rho * maths_log_positive(rho), 1.0 - CV_GUARD);
        } else {
            second.x = 2.0 * rho * rho * (1.0 - 2.0 * maths_log_positive(rho)) - 1.0;
        }
    } else if !HEAD_is_circle {
        if HEAD_is_polar {
            second = HEAD_guarded(rho, 2.0 * rho, 1.0);
        } else {
            second.x = 2.0 * rho * rho - 1.0;
        }
    }
    return vec3f(angle, second);
}
