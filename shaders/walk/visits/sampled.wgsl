// For walks that a fit is taken off. What the fit leaves of the inflow is too costly to work out at
// every visit to a wall, so every visit adds a sketch of it, from src/walk/sketch.rs. A few visits
// are kept, at which control/harmonic/walls.wgsl then adds what the sketch got wrong. They are dealt
// in turn to the walk's places, and each place keeps one.

@group(0) @binding(12) var<storage, read_write> wall_samples: array<WallSample>;
@group(0) @binding(13) var sketch: texture_2d<f32>;

const COUNTS_ALL_VISITS = true;

fn sketch_texel(index: u32) -> vec4f {
    return textureLoad(sketch, vec2u(index & 4095u, index >> 12u), 0);
}

fn sketched_inflow(visit: Visit) -> f32 {
    // Faces that are not in the sketch share its first, empty chart.
    let chart = 3u * select(0u, visit.face + 1u, visit.face < sketched_faces);
    let p = vec4f(visit.point, 1.0);
    // The number of columns and of rows, and where the cells begin.
    let size = sketch_texel(chart);
    let at = clamp(vec2f(dot(sketch_texel(chart + 1u), p), dot(sketch_texel(chart + 2u), p)), vec2f(), size.xy);
    let cell = max(min(floor(at), size.xy - 1.0), vec2f());
    let linear = sketch_texel(u32(i32(size.z + cell.y * size.x + cell.x)));
    return linear.z + dot(linear.xy, at - cell - 0.5);
}

fn first_place() -> u32 {
    return walk_index() * (places + 1u);
}

fn visit_wall(visit: Visit, tag: u32, inflow: f32) {
    let sketched = sketched_inflow(visit);
    walk.sum += visit.weight * sketched;
    // The number of places is a power of two.
    let place = first_place() + (walk.star.visits & (places - 1u));
    let kept = offer(select(0.0, wall_samples[place].weight, walk.star.visits >= places), visit.weight);
    wall_samples[place].weight = kept.total;
    if kept.takes_new {
        wall_samples[place].point = visit.point;
        wall_samples[place].normal = visit.normal;
        wall_samples[place].inflow = inflow - sketched;
        if HAS_ABSORPTION {
            wall_samples[place].absorption = wall_absorption(visit.point, visit.normal, tag);
        }
    }
    walk.star.visits++;
}

fn close_visits() {
    wall_samples[first_place() + places].weight = walk.star.weight;
    wall_samples[first_place() + places].visits = walk.star.visits;
}
