// Random numbers and the directions made from them. Needs DIMENSION.

const TAU = 6.283185307179586;

// xoroshiro64** (Blackman and Vigna). Each task starts from its own hashed 64-bit state.
var<private> generator: vec2u;

fn rotated(x: u32, by: u32) -> u32 {
    return (x << by) | (x >> (32u - by));
}

fn random_bits() -> u32 {
    let bits = rotated(generator.x * 0x9e3779bbu, 5u) * 5u;
    let mixed = generator.x ^ generator.y;
    generator = vec2u(rotated(generator.x, 26u) ^ mixed ^ (mixed << 9u), rotated(mixed, 13u));
    return bits;
}

// Uniform in (0, 1).
fn random() -> f32 {
    return (f32(i32(random_bits() >> 9u)) + 0.5) / 8388608.0;
}

// Two uniforms at the midpoints of 65,536 steps. The midpoint rule's error is below f32 rounding.
fn random_pair() -> vec2f {
    let bits = random_bits();
    return (vec2f(vec2i(vec2u(bits >> 16u, bits & 0xffffu))) + 0.5) / 65536.0;
}

// The point of the unit circle at angle 2π(turn − ½), from series for the half angle. WGSL lets
// sin and cos be off by 5e-4, and a step that long could cross the boundary.
fn on_circle(turn: f32) -> vec2f {
    let t = (turn - 0.5) * (TAU / 2.0);
    let q = t * t;
    let s = t * (1.0 + q * (-0.16666657 + q * (8.3330173e-3 + q * (-1.9806615e-4 + q * 2.6000548e-6))));
    let c = 0.99999995 + q * (-0.49999905 + q * (4.1663585e-2 + q * (-1.3853704e-3 + q * 2.3153932e-5)));
    return vec2f(c * c - s * s, 2.0 * s * c);
}

fn random_direction() -> vec3f {
    if DIMENSION == 2u {
        return vec3f(on_circle(random()), 0.0);
    }
    let u = random_pair();
    let z = 2.0 * u.y - 1.0;
    return vec3f(on_circle(u.x) * sqrt(1.0 - z * z), z);
}
