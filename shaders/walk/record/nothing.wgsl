// Only the score is kept.

fn is_shared_step() -> bool {
    return false;
}

fn is_recorded() -> bool {
    return false;
}

fn note_step(ball: Ball, direction: vec3f) {}

fn record_step(ball: Ball, direction: vec3f, source: SourceTerm) {}

fn record_end(end: WalkEnd) {}
