// A picture on a quad.

@group(0) @binding(0) var picture: texture_2d<f32>;
@group(0) @binding(1) var filtering: sampler;

struct Fragment {
    @builtin(position) clip: vec4f,
    @location(0) uv: vec2f,
}

// A corner is clip x, y and w, which keeps the picture true under perspective.
@vertex
fn vertex(@location(0) corner: vec3f, @builtin(vertex_index) index: u32) -> Fragment {
    return Fragment(vec4f(corner.xy, 0.0, corner.z), vec2f(f32(index & 1u), f32(index >> 1u)));
}

@fragment
fn to_gamma_target(in: Fragment) -> @location(0) vec4f {
    return textureSampleLevel(picture, filtering, in.uv, 0.0);
}

@fragment
fn to_linear_target(in: Fragment) -> @location(0) vec4f {
    let colour = textureSampleLevel(picture, filtering, in.uv, 0.0);
    return vec4f(pow(colour.rgb, vec3f(2.2)), colour.a);
}
