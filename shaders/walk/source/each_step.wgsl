// One sample of f in every ball, drawn by the function that src/walk/kernel.rs names `sample_ball`.

fn source_in_ball(ball: Ball) -> SourceTerm {
    let drawn = sample_ball();
    let point = ball.centre + ball.radius * drawn.offset;
    return SourceTerm(drawn.offset, weighted_source(point, ball.radius * ball.radius * drawn.weight));
}

fn source_at(point: vec3f, weight: f32) -> f32 {
    return weighted_source(point, weight);
}

fn source_at_end() -> f32 {
    return 0.0;
}
