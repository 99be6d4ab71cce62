// Walk on Spheres (Muller 1956; Sawhney and Crane 2020) for Δu = f, u = g on the boundary.
//
// A lane makes a number of walks from one point, starting the next as soon as one ends. Its work
// comes in rounds: some cheap steps, a search if it may have arrived, one corrected step. Lanes
// that need the same costly part thus do it together. A dispatch runs a bounded number of rounds,
// and the lane's whole state carries over to the next.
//
// src/walk/kernel.rs supplies the constants, `boundary_value`, `source_value` and the control.

struct Lane {
    start: vec3f,
    // Walks still to make.
    remaining: u32,
    position: vec3f,
    radius: f32,
    generator: vec2u,
    // Source terms and corrections of the walk so far.
    sum: f32,
    steps: u32,
    // Welford's mean and sum of squared deviations over the finished walks.
    mean: f32,
    deviations: f32,
    finished: u32,
    total_steps: u32,
    closest: vec3f,
    squared_distance: f32,
    primitive: u32,
    cursor: u32,
    // Walks cut short in the lower half, walks that reached a cap in the upper.
    odd_ends: u32,
    fault: u32,
    // With SOURCE_ONCE: the ball picked so far, and the sum of squared radii that it stands for.
    // Otherwise: the direction and radius of the first step.
    picked: vec4f,
    picked_from: f32,
    first_end: u32,
    recorded: u32,
    // A distance from the start to the boundary that the host vouches for.
    clearance: f32,
}

// No branch or loop may depend on uniforms alone: lavapipe would compile their values into the
// shader, at every dispatch.
struct Dispatch {
    // Steps with at least this radius are corrected, or recorded.
    min_radius: f32,
    cache_steps: u32,
}

@group(0) @binding(4) var<uniform> dispatch: Dispatch;
// Bound to the length of the batch.
@group(0) @binding(5) var<storage, read_write> lanes: array<Lane>;
// With KEEP_ENDS, for each walk: (end, estimate), then (source sample, weight) with SOURCE_ONCE,
// and otherwise the first step.
@group(0) @binding(6) var<storage, read_write> ends: array<vec4f>;
// With RECORD_STEPS, for each step: (centre, radius), (direction, source term), (sample, sum).
@group(0) @binding(7) var<storage, read_write> records: array<vec4f>;

const SOURCE_NONE = 0u;
const SOURCE_GREEN = 1u;
const SOURCE_UNIFORM = 2u;
// One sample for the whole walk, from a ball picked in proportion to its Green's function.
const SOURCE_ONCE = 3u;

// Cheap steps go on into the shell. That saves searches that would find the walk just outside it,
// and the nearer the boundary a walk stops, the less bias it has.
const LEAST_STEP = EPSILON / 8.0;

const FAULT_BOUNDARY = 1u;
const FAULT_SOURCE = 2u;
const FAULT_CONTROL = 3u;

var<private> lane: Lane;
var<private> lane_index: u32;
var<private> start_radius: f32;
var<private> min_radius: f32;
// Drawn a step ahead, so that its arithmetic overlaps the wait for the grid.
var<private> next_direction: vec3f;

// False for NaN, infinity and what would overflow when squared. Compares bits, since a compiler
// may assume that floats are finite.
fn is_sound(value: f32) -> bool {
    return (bitcast<u32>(value) & 0x7fffffffu) < 0x5c000000u;
}

// Notes the first value that is not sound, and leaves its place in `start` for the host.
fn check(value: f32, fault: u32, place: vec3f) {
    if !is_sound(value) && lane.fault == 0u {
        lane.fault = fault;
        lane.start = place;
    }
}

fn source_term(centre: vec3f, sample: vec3f, weight: f32) -> f32 {
    let f = source_value(centre + sample);
    check(f, FAULT_SOURCE, centre + sample);
    return -weight * f;
}

// Blind to the step's direction, which keeps the correction's mean at zero.
fn is_special() -> bool {
    // Points that share a walk weight its first step unevenly, so a correction there would bias them.
    let is_shared = CORRECT && KEEP_ENDS && SOURCE == SOURCE_NONE && lane.steps == 0u;
    return (CORRECT || RECORD_STEPS) && lane.radius >= min_radius && lane.recorded < MAX_RECORDS && !is_shared;
}

fn is_cached() -> bool {
    return CACHE && lane.steps >= dispatch.cache_steps;
}

fn take_step(special: bool) {
    let centre = lane.position;
    let radius = lane.radius;
    let direction = next_direction;
    next_direction = random_direction();
    var ball = BallSample();
    var term = 0.0;
    if SOURCE == SOURCE_ONCE {
        lane.picked_from += radius * radius;
        if random() * lane.picked_from < radius * radius {
            lane.picked = vec4f(centre, radius);
        }
    } else if SOURCE != SOURCE_NONE {
        if SOURCE == SOURCE_GREEN {
            ball = sample_green();
        } else {
            ball = sample_uniform();
        }
        term = source_term(centre, radius * ball.offset, radius * radius * ball.weight);
        lane.sum += term;
    }
    if KEEP_ENDS && SOURCE == SOURCE_NONE && lane.steps == 0u {
        lane.picked = vec4f(direction, radius);
    }
    if special && CORRECT {
        lane.sum += control_correction(centre, radius, direction, ball.offset);
    }
    if special && RECORD_STEPS {
        let first = 3u * (lane_index * MAX_RECORDS + lane.recorded);
        records[first] = vec4f(centre, radius);
        records[first + 1u] = vec4f(direction, term);
        records[first + 2u] = vec4f(ball.offset, lane.sum);
        lane.recorded++;
    }
    lane.position = centre + radius * direction;
    lane.radius = distance_bound(lane.position);
    lane.steps++;
}

// Counts a walk that ended at `end`, where the solution is `value`, and starts the next.
fn finish_walk(end: vec3f, value: f32) {
    check(value, FAULT_BOUNDARY, end);
    var estimate = value + lane.sum;
    if SOURCE == SOURCE_ONCE {
        let ball = sample_green();
        let sample = lane.picked.w * ball.offset;
        let weight = lane.picked_from * ball.weight;
        if weight > 0.0 {
            estimate += source_term(lane.picked.xyz, sample, weight);
        }
        lane.picked = vec4f(lane.picked.xyz + sample, weight);
        lane.picked_from = 0.0;
    }
    check(estimate, FAULT_CONTROL, end);
    if KEEP_ENDS {
        let first = 2u * (lane.first_end + lane.finished);
        ends[first] = vec4f(end, estimate);
        ends[first + 1u] = lane.picked;
    }
    lane.finished++;
    let change = estimate - lane.mean;
    lane.mean += change / f32(i32(lane.finished));
    lane.deviations += change * (estimate - lane.mean);
    lane.total_steps += lane.steps;
    lane.remaining = select(0u, lane.remaining - 1u, lane.fault == 0u);
    lane.position = lane.start;
    lane.radius = start_radius;
    lane.sum = 0.0;
    lane.steps = 0u;
}

// For a lane whose bound is too small to step on: finds the exact distance, and ends the walk or lets it go on.
fn look_at_boundary() {
    var search = Search(lane.closest, lane.squared_distance, lane.primitive, lane.cursor);
    if search.cursor == 0u {
        search = begin_search(lane.position);
    }
    search = continue_search(search, lane.position);
    lane.closest = search.point;
    lane.squared_distance = search.squared_distance;
    lane.primitive = search.primitive;
    lane.cursor = search.cursor;
    if search.cursor != 0u {
        return;
    }
    let distance = sqrt(search.squared_distance);
    let arrived = distance < EPSILON;
    lane.radius = distance;
    if arrived || lane.steps >= MAX_STEPS {
        let tag = tag_of(search.primitive);
        lane.odd_ends += select(1u, (tag >> 31u) << 16u, arrived);
        finish_walk(search.point, boundary_value(search.point, tag & ~FLAG));
    }
}

@compute @workgroup_size(64)
fn main(
    @builtin(workgroup_id) group: vec3u,
    @builtin(num_workgroups) groups: vec3u,
    @builtin(local_invocation_index) local: u32,
) {
    // lavapipe gives each thread a run of workgroups. A prime stride deals them cheap and costly
    // parts of the batch alike.
    lane_index = 64u * (group.x * 7919u % groups.x) + local;
    if lane_index >= arrayLength(&lanes) {
        return;
    }
    control_prepare();
    lane = lanes[lane_index];
    generator = lane.generator;
    next_direction = random_direction();
    min_radius = dispatch.min_radius;
    start_radius = max(distance_bound(lane.start), lane.clearance);
    if lane.steps == 0u {
        lane.radius = max(lane.radius, start_radius);
    }
    for (var round = 0u; round < ROUNDS && lane.remaining > 0u; round++) {
        for (var i = 0u; i < CHEAP_STEPS && lane.radius >= LEAST_STEP && !is_special() && !is_cached(); i++) {
            take_step(false);
        }
        if lane.radius < LEAST_STEP {
            look_at_boundary();
        }
        if is_cached() && lane.radius >= LEAST_STEP {
            finish_walk(lane.position, cached_solution(lane.position));
        }
        if is_special() && lane.radius >= LEAST_STEP && lane.remaining > 0u {
            take_step(true);
        }
    }
    lane.generator = generator;
    lanes[lane_index] = lane;
}
