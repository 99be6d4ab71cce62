// Plain walks: no correction.

fn control_prepare() {}

fn is_corrected() -> bool {
    return false;
}

fn control_correction(centre: vec3f, radius: f32, direction: vec3f, ball: vec3f) -> f32 {
    return 0.0;
}

fn is_cached() -> bool {
    return false;
}

fn cached_solution(p: vec3f) -> f32 {
    return 0.0;
}
