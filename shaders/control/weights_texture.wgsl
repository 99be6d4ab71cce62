// Weights for a network that is too large to unroll, and perhaps too large for a uniform buffer.

@group(1) @binding(0) var cv_weight_texels: texture_2d<f32>;

fn control_prepare() {}

fn cv_weight(at: u32) -> vec4f {
    return textureLoad(cv_weight_texels, vec2u(at % CV_WEIGHT_ROW, at / CV_WEIGHT_ROW), 0);
}
