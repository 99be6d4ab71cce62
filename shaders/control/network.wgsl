// When a walk uses its network. src/control/network/shader.rs generates the network itself.

fn is_corrected() -> bool {
    return step_radius() >= min_radius;
}

fn is_cached() -> bool {
    return USES_CACHE && walk.steps >= options.cache_steps;
}
