// One sample of f for the whole walk, so that a fit's Laplacian can be taken off it at little cost.
// Its ball is picked in proportion to the integral of the Green's function, which grows as r².

@group(0) @binding(9) var<storage, read_write> source_samples: array<SourceSample>;

fn source_in_ball(ball: Ball) -> SourceTerm {
    walk.squared_radii += ball.radius * ball.radius;
    if random() * walk.squared_radii < ball.radius * ball.radius {
        walk.picked_ball = ball;
    }
    return SourceTerm();
}

fn source_at_end() -> f32 {
    let drawn = sample_green();
    let point = walk.picked_ball.centre + walk.picked_ball.radius * drawn.offset;
    let weight = walk.squared_radii * drawn.weight;
    source_samples[walk_index()] = SourceSample(point, weight);
    walk.squared_radii = 0.0;
    if weight > 0.0 {
        return weighted_source(point, weight);
    }
    return 0.0;
}
