// What a walk does at the boundary. src/walk/kernel.rs generates `boundary_value`.

// For a walk whose bound is too small to step on: finds the exact distance, and ends the walk or
// lets it go on.
fn look_at_boundary() {
    if walk.search.cursor == 0u {
        walk.search = begin_search(walk.position);
    }
    walk.search = continue_search(walk.search, walk.position);
    if walk.search.cursor != 0u {
        return;
    }
    walk.radius = sqrt(walk.search.squared_distance);
    let has_arrived = walk.radius < task.epsilon;
    if has_arrived || walk.steps >= MAX_STEPS {
        let tag = tag_of(walk.search.primitive);
        score.cut_short += u32(!has_arrived);
        score.leaked += u32(has_arrived && tag >= FLAG);
        finish_walk(walk.search.point, boundary_value(walk.search.point, tag & ~FLAG));
    }
}
