// Walk on Spheres (Muller 1956; Sawhney and Crane 2020) for Δu = f, u = g on the boundary:
//
//     u(x) = E[u(x′) − ∫ f G + (I − h)(x, x′)]
//
// with x′ uniform on an empty sphere round x, and G the Green's function of its ball. The control
// variate's correction I − h has mean zero. One file of source/ estimates the integral, one of
// ../control/ gives the correction, and one of record/ keeps what the host wants to see.

// Whether the next step is corrected or recorded. Blind to the step's direction, which keeps the
// correction's mean at zero.
fn is_costly_step() -> bool {
    return (is_corrected() && !is_shared_step()) || is_recorded();
}

fn take_step(is_costly: bool) {
    let ball = Ball(walk.position, walk.radius);
    let direction = next_direction;
    next_direction = random_direction();

    let source = source_in_ball(ball);
    walk.sum += source.term;
    note_step(ball, direction);
    if is_costly {
        walk.sum += control_correction(ball.centre, ball.radius, direction, source.offset);
        record_step(ball, direction, source);
    }
    walk.position = ball.centre + ball.radius * direction;
    walk.radius = distance_bound(walk.position);
    walk.steps++;
}

// Counts a walk that ended at `end`, where the solution is `value`, and starts the next.
fn finish_walk(end: vec3f, value: f32) {
    check(value, FAULT_BOUNDARY, end);
    let estimate = value + walk.sum + source_at_end();
    check(estimate, FAULT_CONTROL, end);
    record_end(WalkEnd(end, estimate));
    score = with_walk(score, estimate);
    score.steps += walk.steps;

    walk.stopped_at = walk.position;
    walk.position = task.start;
    walk.radius = start_radius;
    walk.sum = 0.0;
    walk.steps = 0u;
}
