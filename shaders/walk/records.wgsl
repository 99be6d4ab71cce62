// The records that the host and the kernels exchange. src/walk/records.rs has the same ones, and a
// test that their layouts agree. Lengths are in unit coordinates, and values are normalised.

// Some walks from one point, which one lane makes.
struct Task {
    start: vec3f,
    walks: u32,
    generator: vec2u,
    // The place of its first walk among all those of the batch.
    first_walk: u32,
    // The radius of an empty ball in which its walks open, or 0.
    clearance: f32,
    // Its walks stop within this distance of the boundary.
    epsilon: f32,
}

// What a task's finished walks add up to. All zero before the first.
struct Score {
    finished: u32,
    mean: f32,
    // The sum of squared deviations from the mean.
    deviations: f32,
    steps: u32,
    cut_short: u32,
    // Walks that ended on the cap of a hole.
    leaked: u32,
    // Walks that got through a wall, and were ended there.
    escaped: u32,
    // Steps that were longer than their star allowed, since they had the least radius.
    forced_steps: u32,
    // One of the FAULT_ constants, or 0.
    fault: u32,
}

const FAULT_BOUNDARY = 1u;
const FAULT_SOURCE = 2u;
const FAULT_CONTROL = 3u;
const FAULT_ABSORPTION = 4u;

// Welford's update.
fn with_walk(before: Score, estimate: f32) -> Score {
    var score = before;
    score.finished++;
    let change = estimate - score.mean;
    score.mean += change / f32(i32(score.finished));
    score.deviations += change * (estimate - score.mean);
    return score;
}

// A search for the closest primitive, which may be left and taken up again.
struct Search {
    point: vec3f,
    // Of `point`; at first the margin within which the list is complete.
    squared_distance: f32,
    primitive: u32,
    // The next entry of the table to look at, or 0 when there is none.
    cursor: u32,
}

struct Ball {
    centre: vec3f,
    radius: f32,
}

// In the unit ball. The radius is negative if the step ended inside it.
struct FirstStep {
    direction: vec3f,
    radius: f32,
}

// What a walk on stars has beyond one on spheres.
struct Star {
    // The plane of the wall that the walk stands on, as its face has it, or zero.
    footing: vec4f,
    // That of the next step, as it was drawn. The survey casts a ray along it.
    direction: vec3f,
    // Within this distance, no wall that has been surveyed hides another.
    radius: f32,
    // What the rest of the walk counts for. Zero once it has been absorbed.
    weight: f32,
    // The face that it landed on, and μ there.
    face: u32,
    absorption: f32,
    // The most local time that a hit near here may stand for.
    most_local_time: f32,
    // The next entry of the table to survey, or 0 when there is none.
    cursor: u32,
    // The first face that the ray meets, and how far away.
    hit_face: u32,
    hit_distance: f32,
    // The walk's visits to walls so far.
    visits: u32,
}

// The walk that a lane has under way, which carries over from one dispatch to the next.
struct Walk {
    position: vec3f,
    // A lower bound on the distance from there to the boundary.
    radius: f32,
    generator: vec2u,
    // The source terms and corrections so far.
    sum: f32,
    steps: u32,
    search: Search,
    star: Star,
    first_step: FirstStep,
    // The ball whose source term is to stand for the whole walk's.
    picked_ball: Ball,
    // Where the lane's last walk stopped. It took its value at `search.point`.
    stopped_at: vec3f,
    // Over the balls that `picked_ball` was picked from. It has the sign of the weight there.
    squared_radii: f32,
    fault_place: vec3f,
    recorded_steps: u32,
    // The weight of that value.
    stopped_weight: f32,
    // What the rest of a leg counts for, once it has reached a station, and the cell that named that.
    handed_weight: f32,
    station_cell: u32,
    // In the record of a lane's first task: the one that it had come to when the last dispatch ended.
    task_in_hand: u32,
}

struct WalkEnd {
    point: vec3f,
    estimate: f32,
}

// Where a leg ended, and in which cell of the walls' grid. The weight is zero unless at a station.
struct Arrival {
    point: vec3f,
    weight: f32,
    cell: u32,
}

// The one place where a walk sampled f. It added −weight · f(point) to the estimate.
struct SourceSample {
    point: vec3f,
    weight: f32,
}

// A place on a wall that stands for some of a walk's visits. It adds weight · inflow to the estimate.
// A walk's samples are followed by one more of these, with its last weight and its number of visits.
struct WallSample {
    point: vec3f,
    weight: f32,
    normal: vec3f,
    absorption: f32,
    inflow: f32,
    visits: u32,
}

struct StepRecord {
    centre: vec3f,
    radius: f32,
    direction: vec3f,
    source_term: f32,
    // Where f was sampled, in the unit ball.
    source_offset: vec3f,
    // The walk's sum after this step.
    sum: f32,
}

// Four points that share a run of walks from the centre of their ball, as offsets from that centre.
struct Sharers {
    x: vec4f,
    y: vec4f,
    z: vec4f,
    // A guess at the residual's gradient there.
    slope: vec3f,
    first_walk: u32,
    walks: u32,
}

// What the walks add up to at each of the four.
struct Shares {
    mean: vec4f,
    deviations: vec4f,
}

// No branch or loop may depend on uniforms alone: lavapipe would compile their values into the
// shader, at every dispatch.
struct Options {
    // Steps with at least this radius are corrected, or recorded.
    min_radius: f32,
    // A walk that uses a cache ends on it after this many steps.
    cache_steps: u32,
    // Places for each walk's samples of the walls.
    wall_samples: u32,
    // How many of the walls' faces the sketch has: all or none.
    sketched_faces: u32,
    // Corrected or recorded steps on spheres are no longer.
    @align(16) max_radius: f32,
}
