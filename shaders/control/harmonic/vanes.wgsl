// Takes some of a fit's vanes off the residuals: see src/control/harmonic/vane.rs. Needs maths.wgsl.
// A lane takes four walks, which share each load of a vane. Their points are the columns x, y and z of a matrix.

struct Vanes {
    count: u32,
    // Four for each vane. Each has its weight too.
    corners: array<vec4f, 4092>,
}

@group(0) @binding(0) var<uniform> vanes: Vanes;
@group(0) @binding(1) var<storage, read> ends: array<WalkEnd>;
@group(0) @binding(2) var<storage, read> first_steps: array<FirstStep>;
// Bound to the length of the batch.
@group(0) @binding(3) var<storage, read_write> residuals: array<vec4f>;

fn offsets(points: mat3x4f, corner: vec3f) -> mat3x4f {
    return mat3x4f(corner.x - points[0], corner.y - points[1], corner.z - points[2]);
}

fn dots(a: mat3x4f, b: mat3x4f) -> vec4f {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

// Half the solid angle of the vane whose corners begin at `slot`.
fn half_angle(points: mat3x4f, slot: u32) -> vec4f {
    let foot = vanes.corners[slot].xyz;
    let corner_b = vanes.corners[slot + 1u].xyz;
    let corner_c = vanes.corners[slot + 2u].xyz;
    let corner_d = vanes.corners[slot + 3u].xyz;
    let a = offsets(points, foot);
    let b = offsets(points, corner_b);
    let c = offsets(points, corner_c);
    let d = offsets(points, corner_d);
    let to_a = sqrt(dots(a, a));
    let to_c = sqrt(dots(c, c));
    let diagonal = to_a * to_c + dots(a, c);
    // That of each triangle is the argument of x + iy, so their sum is that of the product.
    let x1 = sqrt(dots(b, b)) * diagonal + dots(a, b) * to_c + dots(b, c) * to_a;
    let x2 = sqrt(dots(d, d)) * diagonal + dots(a, d) * to_c + dots(d, c) * to_a;
    let y1 = a * cross(corner_b - foot, corner_c - foot);
    let y2 = a * cross(corner_c - foot, corner_d - foot);
    let x = x1 * x2 - y1 * y2;
    let y = x1 * y2 + x2 * y1;
    let angle = vec4f(maths_atan2(y.x, x.x), maths_atan2(y.y, x.y), maths_atan2(y.z, x.z), maths_atan2(y.w, x.w));
    // Two angles of one sign may add up to more than π.
    let turns = vec4f(min(y1, y2) > vec4f()) * vec4f(y < vec4f()) - vec4f(max(y1, y2) < vec4f()) * vec4f(y >= vec4f());
    return angle + 2.0 * MATHS_PI * turns;
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= arrayLength(&residuals) {
        return;
    }
    let first = 4u * id.x;
    let points = transpose(mat4x3f(ends[first].point, ends[first + 1u].point, ends[first + 2u].point, ends[first + 3u].point));
    var sum = vec4f();
    // The lane's own zero keeps lavapipe from compiling the count into the shader.
    for (var slot = 0u; slot < 4u * vanes.count + (id.x >> 31u); slot += 4u) {
        sum += vanes.corners[slot].w * half_angle(points, slot);
    }
    if INSIDE_SHARE > 0.0 {
        // A walk that opened into its ball has no end.
        let radii = vec4f(first_steps[first].radius, first_steps[first + 1u].radius, first_steps[first + 2u].radius, first_steps[first + 3u].radius);
        sum = select(sum, vec4f(), radii < vec4f());
    }
    residuals[id.x] -= 2.0 * sum;
}
