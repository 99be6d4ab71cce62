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

// A star is no ball, so its step draws the point itself.
fn source_at(point: vec3f, weight: f32) -> f32 {
    let kept = offer(walk.squared_radii, weight / GREEN_INTEGRAL);
    walk.squared_radii = kept.total;
    if kept.takes_new {
        walk.picked_ball = Ball(point, 0.0);
    }
    return 0.0;
}

fn source_at_end() -> f32 {
    let drawn = sample_green();
    let point = walk.picked_ball.centre + walk.picked_ball.radius * drawn.offset;
    let weight = walk.squared_radii * drawn.weight;
    source_samples[walk_index()] = SourceSample(point, weight);
    walk.squared_radii = 0.0;
    if weight != 0.0 {
        return weighted_source(point, weight);
    }
    return 0.0;
}
