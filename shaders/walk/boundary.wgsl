// How a walk ends. src/walk/functions.rs generates `boundary_value`.

// For a walk whose bound is too small to step on: finds the exact distance, and says whether the
// walk ends here.
fn look_at_boundary() -> bool {
    if walk.search.cursor == 0u {
        walk.search = begin_search(walk.position);
    }
    walk.search = continue_search(walk.search, walk.position);
    if walk.search.cursor != 0u {
        return false;
    }
    walk.radius = sqrt(walk.search.squared_distance);
    return walk.radius < task.epsilon || (!ON_STARS && walk.steps >= MAX_STEPS);
}

fn end_if_over() {
    var is_over = walk_weight() == 0.0;
    var value = 0.0;
    if HAS_FIXED_VALUES && !is_over && walk.radius < least_step {
        is_over = look_at_boundary();
        if is_over {
            let has_arrived = walk.radius < task.epsilon;
            let tag = tag_of(walk.search.primitive);
            score.cut_short += u32(!has_arrived);
            score.leaked += u32(has_arrived && tag >= FLAG);
            value = boundary_value(walk.search.point, normal_of(walk.search.primitive), tag & ~FLAG);
        }
    }
    if is_over {
        finish_walk(select(walk.search.point, walk.position, walk_weight() == 0.0), value);
    }
}

// Counts a walk that ended at `end`, where the solution is `value`, and starts the next.
fn finish_walk(end: vec3f, value: f32) {
    check(value, FAULT_BOUNDARY, end);
    let estimate = walk_weight() * value + walk.sum + source_at_end();
    check(estimate, FAULT_CONTROL, end);
    record_end(WalkEnd(end, estimate));
    record_arrival();
    close_visits();
    score = with_walk(score, estimate);
    score.steps += walk.steps;

    walk.stopped_at = walk.position;
    if ON_STARS {
        walk.stopped_weight = walk_weight();
    }
    walk.sum = 0.0;
    walk.steps = 0u;
    begin_walk();
}
