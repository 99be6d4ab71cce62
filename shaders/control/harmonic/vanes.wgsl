// Takes some of a fit's vanes off the residuals: see src/control/harmonic/vane.rs. Needs maths.wgsl.

struct Vanes {
    count: u32,
    // Four for each vane. Each has its weight too.
    corners: array<vec4f, 4092>,
}

@group(0) @binding(0) var<uniform> vanes: Vanes;
@group(0) @binding(1) var<storage, read> ends: array<WalkEnd>;
@group(0) @binding(2) var<storage, read> first_steps: array<FirstStep>;
// Bound to the length of the batch.
@group(0) @binding(3) var<storage, read_write> residuals: array<f32>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    // A walk that opened into its ball has no end.
    if id.x >= arrayLength(&residuals) || (INSIDE_SHARE > 0.0 && first_steps[id.x].radius < 0.0) {
        return;
    }
    let p = ends[id.x].point;
    var sum = 0.0;
    // The lane's own zero keeps lavapipe from compiling the count into the shader.
    for (var i = 0u; i < 4u * vanes.count + (id.x >> 31u); i += 4u) {
        let a = vanes.corners[i].xyz - p;
        let b = vanes.corners[i + 1u].xyz - p;
        let c = vanes.corners[i + 2u].xyz - p;
        let d = vanes.corners[i + 3u].xyz - p;
        let across = cross(c, a);
        let diagonal = length(a) * length(c) + dot(a, c);
        let between = a * length(c) + c * length(a);
        let first = maths_atan2(dot(b, across), length(b) * diagonal + dot(b, between));
        let second = maths_atan2(dot(d, across), length(d) * diagonal + dot(d, between));
        sum += vanes.corners[i].w * (first - second);
    }
    residuals[id.x] -= 2.0 * sum;
}
