// Walk on Spheres (Muller 1956; Sawhney and Crane 2020) for Δu = f, u = g on the boundary:
//
//     u(x) = E[u(x′) − ∫ f G + (I − h)(x, x′)]
//
// with x′ uniform on an empty sphere round x, and G the Green's function of its ball. The control
// variate's correction I − h has mean zero. One file of source/ estimates the integral, one of
// ../control/ gives the correction, and one of record/ keeps what the host wants to see.

fn radius_at(p: vec3f) -> f32 {
    return distance_bound(p);
}

fn begin_walk() {
    walk.position = task.start;
    walk.radius = start_radius;
    if INSIDE_SHARE > 0.0 {
        walk.first_step.radius = 0.0;
    }
    if has_opening() && take_opening_step() == 0.0 {
        walk.radius = 0.0;
    }
}

// A walk that opens into its ball has nothing more to find.
fn walk_weight() -> f32 {
    return select(1.0, 0.0, INSIDE_SHARE > 0.0 && walk.first_step.radius < 0.0);
}

fn step_radius() -> f32 {
    return walk.radius;
}

fn can_step() -> bool {
    return walk.radius >= least_step;
}

fn take_cheap_steps() {
    for (var i = 0u; i < CHEAP_STEPS && can_step() && !is_costly_step() && !is_cached(); i++) {
        take_step(false);
    }
}

fn take_step(is_costly: bool) {
    let ball = Ball(walk.position, select(walk.radius, min(walk.radius, max_radius), is_costly));
    let direction = next_direction;
    next_direction = random_direction();

    let source = source_in_ball(ball);
    walk.sum += source.term;
    if is_costly {
        walk.sum += control_correction(ball.centre, ball.radius, direction, source.offset);
        record_step(ball, direction, source);
    }
    walk.position = ball.centre + ball.radius * direction;
    walk.radius = distance_bound(walk.position);
    walk.steps++;
}
