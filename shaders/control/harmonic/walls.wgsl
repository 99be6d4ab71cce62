// Works out h − ∂H/∂n − μH, what the fit leaves of the inflow, where walks sampled the walls.
// Each lane adds up four samples of one walk.

@group(0) @binding(1) var<storage, read> wall_samples: array<WallSample>;
// Bound to the length of the batch.
@group(0) @binding(2) var<storage, read_write> wall_residuals: array<f32>;

var<private> points: mat4x4f;
var<private> normals: mat4x4f;
// H and ∂H/∂n there.
var<private> value: vec4f;
var<private> slope: vec4f;

fn add_term(term: vec4f, softness: f32) {
    let x = points[0] - term.x;
    let y = points[1] - term.y;
    var squared = x * x + y * y + softness;
    var along = x * normals[0] + y * normals[1];
    if DIMENSION == 2u {
        value += potential(term.w, squared);
        slope += 2.0 * term.w * along / squared;
        return;
    }
    let z = points[2] - term.z;
    squared += z * z;
    along += z * normals[2];
    let inverse = inverseSqrt(squared);
    let share = term.w * inverse;
    value += share;
    slope -= share * along * (inverse * inverse);
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= arrayLength(&wall_residuals) {
        return;
    }
    let places = fit.wall_samples + (id.x >> 31u);
    let walk = 4u * id.x / places;
    let first = 4u * id.x + walk;
    let visits = wall_samples[walk * (places + 1u) + places].visits;
    let is_used = 4u * id.x - walk * places + vec4u(0u, 1u, 2u, 3u) < vec4u(visits);
    let a = wall_samples[first];
    let b = wall_samples[first + 1u];
    let c = wall_samples[first + 2u];
    let d = wall_samples[first + 3u];
    points = transpose(mat4x4f(vec4f(a.point, a.weight), vec4f(b.point, b.weight), vec4f(c.point, c.weight), vec4f(d.point, d.weight)));
    normals = transpose(mat4x4f(normal_row(a), normal_row(b), normal_row(c), normal_row(d)));

    let counts = select(vec2u(), term_counts(id.x), is_used.x);
    value = harmonic_part(points, 0u) + fit.bowl * squared_distances(points, vec3f(0.0));
    for (var axis = 0; axis < 3; axis++) {
        slope += normals[axis] * (fit.affine[axis] + 2.0 * fit.bowl * points[axis]);
    }
    for (var i = 0u; i < counts.x; i += 2u) {
        add_term(fit.terms[i], 0.0);
        add_term(fit.terms[i + 1u], 0.0);
    }
    for (var i = 0u; i < counts.y; i++) {
        add_term(soft_term(i), softness_of(i));
    }
    var left = vec4f(a.inflow, b.inflow, c.inflow, d.inflow) - slope;
    if HAS_ABSORPTION {
        left -= normals[3] * value;
    }
    wall_residuals[id.x] = dot(select(vec4f(), points[3] * left, is_used), vec4f(1.0));
}

fn normal_row(sample: WallSample) -> vec4f {
    return vec4f(sample.normal, sample.absorption);
}
