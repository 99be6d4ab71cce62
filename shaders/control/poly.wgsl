// The polynomial baseline. Mirrors src/control/network/poly.rs; the constant term cancels from I − h.

fn HEAD_unscaled(c: CvCondition, p: vec3f) -> f32 {
    let first = dot(cv_affine(HEAD_coefficients, 0u, c).xyz, p);
    let second = dot(cv_affine(HEAD_coefficients, 1u, c), vec4f(p * p - HEAD_moments, p.x * p.y));
    let third = dot(cv_affine(HEAD_coefficients, 2u, c).xy, p.yz * p.zx);
    return -(first + second + third);
}
