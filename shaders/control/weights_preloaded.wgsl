// Weights for a small network on a software adapter. There a load inside a loop is a gather that costs
// several times the arithmetic, so each invocation loads all the weights once, before it walks.

@group(1) @binding(0) var cv_weight_texels: texture_2d<f32>;

var<private> cv_weights: array<vec4f, CV_WEIGHTS>;

fn cv_preload(at: u32) {
    cv_weights[at] = textureLoad(cv_weight_texels, vec2u(at % CV_WEIGHT_ROW, at / CV_WEIGHT_ROW), 0);
}

fn control_prepare() {
    for (var i = 0u; i < CV_WEIGHTS; i++) { cv_preload(i); }
}

fn cv_weight(at: u32) -> vec4f {
    return cv_weights[at];
}
