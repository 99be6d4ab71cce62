// What one lane knows while it walks.

@group(0) @binding(4) var<uniform> options: Options;
// Bound to the length of the batch.
@group(0) @binding(5) var<storage, read> tasks: array<Task>;
@group(0) @binding(6) var<storage, read_write> lanes: Lanes;
@group(0) @binding(7) var<storage, read_write> scores: array<Score>;

struct Lanes {
    // How many tasks have been handed out, beyond the first of each lane.
    handed_out: atomic<u32>,
    // One for each task.
    walks: array<Walk>,
}

// A place on a wall, in the flat patch of `face`. Its weight is the walk's, times the local time that
// it stands for.
struct Visit {
    point: vec3f,
    weight: f32,
    normal: vec3f,
    face: u32,
}

var<private> lane: u32;
var<private> task: Task;
var<private> walk: Walk;
var<private> score: Score;
var<private> start_radius: f32;
var<private> min_radius: f32;
var<private> max_radius: f32;
// For each walk's samples of the walls.
var<private> places: u32;
var<private> sketched_faces: u32;
// Cheap steps go on into the shell, down to this radius. That saves searches that would find the
// walk just outside it, and the nearer the boundary a walk stops, the less bias it has.
var<private> least_step: f32;
// On spheres it is drawn a step ahead, so that its arithmetic overlaps the wait for the grid.
var<private> next_direction: vec3f;

// A new lane's walk and score are all zero.
fn load_lane() {
    task = tasks[lane];
    walk = lanes.walks[lane];
    score = scores[lane];
    let is_new = all(walk.generator == vec2u(0u));
    generator = select(walk.generator, task.generator, is_new);
    if !ON_STARS {
        next_direction = random_direction();
    }
    min_radius = options.min_radius;
    max_radius = options.max_radius;
    places = options.wall_samples;
    sketched_faces = options.sketched_faces;
    least_step = task.epsilon / 8.0;
    start_radius = radius_at(task.start);
    // On stars a dispatch may end anywhere in a task, and that must not change its numbers.
    if select(walk.steps == 0u, is_new, ON_STARS) {
        let found = walk.radius;
        begin_walk();
        walk.radius = max(walk.radius, found);
    }
}

fn store_lane() {
    walk.generator = generator;
    // On spheres it never changes, and noting it after each walk would cost lavapipe 4%.
    if !ON_STARS {
        walk.stopped_weight = 1.0;
    }
    lanes.walks[lane] = walk;
    scores[lane] = score;
}

fn has_work() -> bool {
    return score.finished < task.walks && score.fault == 0u;
}

// The place of the walk under way among all those of the batch.
fn walk_index() -> u32 {
    return task.first_walk + score.finished;
}

// Notes the first value that is NaN, infinite or too large to square. Compares bits, since a
// compiler may assume that floats are finite.
fn check(value: f32, fault: u32, place: vec3f) {
    if (bitcast<u32>(value) & 0x7fffffffu) >= 0x5c000000u && score.fault == 0u {
        score.fault = fault;
        walk.fault_place = place;
    }
}
