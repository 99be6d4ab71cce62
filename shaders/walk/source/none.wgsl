// f is zero.

fn source_in_ball(ball: Ball) -> SourceTerm {
    return SourceTerm();
}

fn source_at(point: vec3f, weight: f32) -> f32 {
    return 0.0;
}

fn source_at_end() -> f32 {
    return 0.0;
}
