// Only the score is kept.

fn is_recorded() -> bool {
    return false;
}

fn record_step(ball: Ball, direction: vec3f, source: SourceTerm) {}

fn record_end(end: WalkEnd) {}
