// Weights for a small network on a real GPU, which reads a uniform at a constant address for free.

@group(1) @binding(0) var<uniform> cv_weights: array<vec4f, CV_WEIGHTS>;

fn control_prepare() {}

fn cv_weight(at: u32) -> vec4f {
    return cv_weights[at];
}
