// Keeps each walk's end, where a fit is taken off it. With MAY_SHARE, keeps its first step too, by
// which other points weight it.

@group(0) @binding(8) var<storage, read_write> ends: array<WalkEnd>;
@group(0) @binding(10) var<storage, read_write> first_steps: array<FirstStep>;

// Points that share a walk weight its first step unevenly, so a correction there would bias them.
fn is_shared_step() -> bool {
    return MAY_SHARE && walk.steps == 0u;
}

fn is_recorded() -> bool {
    return false;
}

fn note_step(ball: Ball, direction: vec3f) {
    if is_shared_step() {
        walk.first_step = FirstStep(direction, ball.radius);
    }
}

fn record_step(ball: Ball, direction: vec3f, source: SourceTerm) {}

fn record_end(end: WalkEnd) {
    ends[walk_index()] = end;
    if MAY_SHARE {
        first_steps[walk_index()] = walk.first_step;
    }
}
