// The boundary in the 3D view: lit, coloured by u or by its conditions, and clipped to one side of the plane.
// The scene supplies `fn boundary_value(which: u32, p: vec3f, n: vec3f) -> f32`, which is g.

struct View {
    clip_from_unit: mat4x4f,
    // Points with dot(plane.xyz, p) > plane.w are left out.
    plane: vec4f,
    // xyz: towards the eye; w: 1 to draw the surface as glass.
    eye: vec4f,
    // xyz: towards the light; w: the length of the longest edge.
    light: vec4f,
    // x: the value at the bottom of the colour scale; y: one over its span; zw: the places on it of the walls' lowest
    // and highest value.
    scale: vec4f,
    palette: array<vec4f, 64>,
}

@group(0) @binding(0) var<uniform> view: View;
// u on the walls, as src/app/view3d/volume.rs lays it out.
@group(0) @binding(1) var walls: texture_3d<f32>;
@group(0) @binding(2) var filtering: sampler;

// From here on, `which` names an entry of the palette. Zero is a wall, and the others are fixed values.
const SWATCHES = 0x10000u;

struct Fragment {
    @builtin(position) clip: vec4f,
    @location(0) position: vec3f,
    // Zero on a crease.
    @location(1) normal: vec3f,
    @location(2) @interpolate(flat) which: u32,
}

@vertex
fn vertex(
    @location(0) position: vec3f,
    @location(1) normal: vec3f,
    @builtin(instance_index) which: u32,
) -> Fragment {
    var clip = view.clip_from_unit * vec4f(position, 1.0);
    // No triangle at this vertex reaches the plane: have them clipped, not shaded and discarded.
    if dot(view.plane.xyz, position) > view.plane.w + view.light.w {
        clip.z = -1e3;
    }
    return Fragment(clip, position, normal, which);
}

fn colour_at(part: f32) -> vec3f {
    let place = 63.0 * saturate(part);
    let below = min(u32(place), 62u);
    return mix(view.palette[below].rgb, view.palette[below + 1u].rgb, place - f32(below));
}

fn paint_of(which: u32, p: vec3f, outward: vec3f) -> vec3f {
    if which >= SWATCHES {
        return view.palette[which - SWATCHES].rgb;
    } else if which > 0u {
        return colour_at((boundary_value(which, p, outward) - view.scale.x) * view.scale.y);
    }
    let texel = textureSampleLevel(walls, filtering, (p - 0.04 * outward) / 2.25 + 0.5, 0.0);
    return select(vec3f(0.62), colour_at(mix(view.scale.z, view.scale.w, texel.r / max(texel.g, 0.05))), texel.g > 0.05);
}

@fragment
fn fragment(in: Fragment, @builtin(front_facing) faces_eye: bool) -> @location(0) vec4f {
    // This faces the eye whichever way the triangle is wound.
    let facet = normalize(cross(dpdy(in.position), dpdx(in.position)));
    if dot(view.plane.xyz, in.position) > view.plane.w {
        discard;
    }
    let rounded = in.normal * sign(dot(in.normal, facet));
    let normal = normalize(rounded + facet * saturate(1.0 - length(in.normal)));

    let facing = saturate(dot(normal, view.eye.xyz));
    let diffuse = 0.55 + 0.15 * facing + 0.38 * saturate(dot(normal, view.light.xyz));
    let gloss = 0.16 * pow(saturate(dot(normal, normalize(view.light.xyz + view.eye.xyz))), 40.0);
    let outward = facet * select(-OUTWARDS, OUTWARDS, faces_eye);
    let paint = paint_of(in.which, in.position, outward);
    let colour = saturate(paint * diffuse + gloss);

    let rim = (1.0 - facing) * (1.0 - facing);
    let glass = view.eye.w;
    let alpha = mix(1.0, 0.16 + 0.8 * rim + 1.5 * gloss, glass);
    // Glass is paler than what lies behind it, or it would not be seen against it.
    return vec4f(mix(colour, vec3f(1.0), glass * (0.2 + 3.0 * gloss)) * alpha, alpha);
}
