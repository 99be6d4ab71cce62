// The first step of a walk from the centre of an empty ball, which share.wgsl weights: for other
// points of the ball, or for the gradient. Where the equation has a source or screening left, some
// such walks stand for the ball's inside, not for its sphere.

fn has_opening() -> bool {
    return HAS_OPENING && task.clearance > 0.0;
}

// A distance from the centre of the unit ball: that of a uniform point, or for the gradient one with
// a density in proportion to 1 − s^d, like the gradient of the Green's function.
fn inside_radius() -> f32 {
    let u = random_pair();
    let v = random_pair();
    // The largest of as many uniforms as there are dimensions.
    let even = max(max(u.x, u.y), select(v.x, 0.0, DIMENSION == 2u));
    if FINDS_GRADIENT {
        return max(even, v.y) * random();
    }
    return even;
}

// Returns what the rest of the walk counts for.
fn take_opening_step() -> f32 {
    var offset = random_direction();
    let is_inside = INSIDE_SHARE > 0.0 && random() < INSIDE_SHARE;
    if is_inside {
        offset *= inside_radius();
    }
    walk.position += task.clearance * offset;
    walk.radius = radius_at(walk.position);
    walk.first_step = FirstStep(offset, select(task.clearance, -task.clearance, is_inside));
    walk.steps = 1u;
    if is_inside {
        let integral = GREEN_INTEGRAL * task.clearance * task.clearance;
        walk.sum = source_at(walk.position, integral);
        return -SCREENING * integral;
    }
    return 1.0;
}
