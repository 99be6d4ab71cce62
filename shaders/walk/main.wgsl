// The walk kernel. src/walk/kernel.rs puts it together, and declares its constants.
//
// A lane makes a number of walks from one point, starting the next as soon as one ends. Its work
// comes in rounds: some cheap steps, a search if it may have arrived, one costly step. Lanes that
// need the same costly part thus do it together. A dispatch runs a bounded number of rounds.

fn can_step() -> bool {
    return walk.radius >= least_step;
}

@compute @workgroup_size(64)
fn main(
    @builtin(workgroup_id) group: vec3u,
    @builtin(num_workgroups) groups: vec3u,
    @builtin(local_invocation_index) local: u32,
) {
    // lavapipe gives each thread a run of workgroups. A prime stride deals them cheap and costly
    // parts of the batch alike.
    lane = 64u * (group.x * 7919u % groups.x) + local;
    if lane >= arrayLength(&tasks) {
        return;
    }
    control_prepare();
    load_lane();
    for (var round = 0u; round < ROUNDS && has_work(); round++) {
        for (var i = 0u; i < CHEAP_STEPS && can_step() && !is_costly_step() && !is_cached(); i++) {
            take_step(false);
        }
        if walk.radius < least_step {
            look_at_boundary();
        }
        if is_cached() && can_step() {
            finish_walk(walk.position, cached_solution(walk.position));
        }
        if is_costly_step() && can_step() && has_work() {
            take_step(true);
        }
    }
    store_lane();
}
