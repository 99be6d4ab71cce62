// One region's correction I − h for a step. Mirrors Head::forward in src/control/network/head.rs.

fn HEAD_correction(centre: vec3f, radius: f32, point: vec3f) -> f32 {
    let size = radius * cv_weight(0u).x;
    let header = cv_weight(HEAD_start);
    var scale = header.x;
    if HEAD_radius_power > 0u {
        scale *= size;
    }
    if HEAD_radius_power > 1u {
        scale *= size;
    }
    return scale * HEAD_unscaled(cv_condition(centre, size, HEAD_index, header.y), point);
}
