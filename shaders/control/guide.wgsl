// A guide: for each cell of a grid, a quadratic L that is close to u there. A step on a star is exact
// for L too, with the source and the inflow that L has. So what the step makes of L, less L at its
// centre, has mean zero, and takes off nearly all the step's noise. src/control/guide.rs lays it out.

@group(0) @binding(14) var guide_texels: texture_2d<f32>;

struct Local {
    centre: vec3f,
    value: f32,
    gradient: vec3f,
    // The coefficients of x², y² and z², and of xy, yz and zx.
    squares: vec3f,
    products: vec3f,
    // No step from its cell is longer.
    reach: f32,
}

// The grid's corner and the side of a cell; its cells along each axis and where the quadratics begin.
var<private> guide_frame: vec4f;
var<private> guide_size: vec4f;

fn guide_texel(index: u32) -> vec4f {
    return textureLoad(guide_texels, vec2u(index & 4095u, index >> 12u), 0);
}

fn guide_prepare() {
    if IS_GUIDED {
        guide_frame = guide_texel(0u);
        guide_size = guide_texel(1u);
    }
}

fn guide_at(p: vec3f) -> Local {
    if !IS_GUIDED {
        return Local();
    }
    let cell = clamp(floor((p - guide_frame.xyz) / guide_frame.w), vec3f(), guide_size.xyz - 1.0);
    let place = u32(i32(cell.x + guide_size.x * (cell.y + guide_size.y * cell.z)));
    let four = guide_texel(2u + (place >> 2u));
    let two = select(four.xy, four.zw, (place & 2u) == 2u);
    let first = u32(i32(guide_size.w + 3.0 * select(two.x, two.y, (place & 1u) == 1u)));
    let linear = guide_texel(first);
    let squares = guide_texel(first + 1u);
    let centre = guide_frame.xyz + guide_frame.w * (cell + 0.5);
    return Local(centre, linear.w, linear.xyz, squares.xyz, guide_texel(first + 2u).xyz, squares.w);
}

// L(p), less its value in the middle of the cell.
fn guide_rise(local: Local, p: vec3f) -> f32 {
    let d = (p - local.centre) * AXES;
    return dot(d, local.gradient + local.squares * d + local.products * d.yzx);
}

// ΔL − σL.
fn guide_source(local: Local, p: vec3f) -> f32 {
    return 2.0 * dot(local.squares, AXES) - SCREENING * (local.value + guide_rise(local, p));
}

// ∂L/∂n + μL.
fn guide_inflow(local: Local, visit: Visit, tag: u32) -> f32 {
    if !IS_GUIDED {
        return 0.0;
    }
    let d = (visit.point - local.centre) * AXES;
    let gradient = local.gradient + 2.0 * local.squares * d + local.products * d.yzx + (local.products * d).zxy;
    let absorption = wall_absorption(visit.point, visit.normal, tag);
    return dot(gradient, visit.normal) + absorption * (local.value + guide_rise(local, visit.point));
}
