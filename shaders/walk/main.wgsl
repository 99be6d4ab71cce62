// The walk kernel. src/walk/kernel.rs puts it together, and declares its constants.
//
// A lane makes a number of walks from one point, starting the next as soon as one ends. Its work
// comes in rounds: some cheap steps, a search if it may have arrived, a few costly ones. Lanes that
// need the same costly part thus do it together. A dispatch runs a bounded number of rounds.
// The steps are those of sphere.wgsl, or of star/.

// Whether the next step is corrected or recorded. Blind to the step's direction, which keeps the
// correction's mean at zero.
fn is_costly_step() -> bool {
    return is_corrected() || is_recorded();
}

@compute @workgroup_size(64)
fn main(
    @builtin(workgroup_id) group: vec3u,
    @builtin(num_workgroups) groups: vec3u,
    @builtin(local_invocation_index) local: u32,
) {
    // lavapipe gives each thread a run of workgroups. A prime stride deals them cheap and costly
    // parts of the batch alike.
    let first_task = 64u * (group.x * 7919u % groups.x) + local;
    if first_task >= arrayLength(&tasks) {
        return;
    }
    lane = first_task;
    if HAS_WALLS {
        lane = max(lane, lanes.walks[lane].task_in_hand);
    }
    control_prepare();
    guide_prepare();
    load_lane();
    for (var round = 0u; round < ROUNDS; round++) {
        // Walks among walls differ so much in length that lanes are few, and take tasks from a queue.
        if HAS_WALLS && !has_work() {
            let next = 64u * groups.x + atomicAdd(&lanes.handed_out, 1u);
            if next >= arrayLength(&tasks) {
                break;
            }
            store_lane();
            lane = next;
            load_lane();
        }
        if !has_work() {
            if HAS_WALLS {
                continue;
            }
            break;
        }
        for (var passes = 1u; ; passes++) {
            take_cheap_steps();
            end_if_over();
            if passes >= PASSES || !has_work() || is_costly_step() || is_cached() {
                break;
            }
        }
        if is_cached() && can_step() {
            finish_walk(walk.position, cached_solution(walk.position));
        }
        // In a run, small steps are corrected too: their lanes would only wait.
        for (var i = 0u; i < COSTLY_STEPS && (is_costly_step() || COSTLY_STEPS > 1u) && can_step() && has_work() && !is_cached(); i++) {
            take_step(true);
        }
    }
    store_lane();
    if HAS_WALLS {
        lanes.walks[first_task].task_in_hand = lane;
    }
}
