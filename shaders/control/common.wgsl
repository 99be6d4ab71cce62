// What every learned control variate shares: the grids, the condition vector and the weight layout.
//
// src/control/network/shader.rs declares the CV_ constants and picks a weights_*.wgsl. It adds the files of the
// region, the function and the head once for each head, each time under that head's own prefix.

@group(1) @binding(1) var cv_features: texture_3d<u32>;
@group(1) @binding(2) var cv_field: texture_3d<f32>;

const CV_PI = 3.14159265358979;

// WGSL lets `sin` be wrong by 2⁻¹¹, and by anything beyond ±π, which would part an integrand from
// its integral. This Chebyshev fit over one turn is good to about 10⁻⁶, and is cheaper in software.
fn cv_sin_turns(turns: vec4f) -> vec4f {
    let x = turns - round(turns);
    let s = x * x;
    let tail = -76.5796879 + s * (41.2037436 - s * 12.2688599);
    return x * (6.28318279 + s * (-41.3414194 + s * (81.5961388 + s * tail)));
}

fn cv_sin(angle: vec4f) -> vec4f {
    return cv_sin_turns(angle * (0.5 / CV_PI));
}

fn cv_cos(angle: vec4f) -> vec4f {
    return cv_sin_turns(angle * (0.5 / CV_PI) + 0.25);
}

fn cv_sum(terms: vec4f) -> f32 {
    return (terms.x + terms.y) + (terms.z + terms.w);
}

// `count`, by way of a zero in the weights that the compiler cannot see.
fn cv_opaque(count: u32) -> u32 {
    return count + u32(cv_weight(0u).y);
}

// The corners of the simplex of the grid that holds a point, and their weights. 2D uses three.
struct CvSimplex {
    a: vec3u,
    b: vec3u,
    c: vec3u,
    d: vec3u,
    weights: vec4f,
}

fn cv_simplex(p: vec3f) -> CvSimplex {
    var position = saturate(0.5 * p + 0.5) * f32(CV_CELLS);
    if !CV_IS_3D {
        position.z = 0.0;
    }
    let cell = min(floor(position), vec3f(f32(CV_CELLS - 1u)));
    let along = position - cell;
    let most = max(along.x, max(along.y, along.z));
    let least = min(along.x, min(along.y, along.z));
    let middle = along.x + along.y + along.z - most - least;
    let xy = along.x >= along.y;
    let yz = along.y >= along.z;
    let xz = along.x >= along.z;
    let low = vec3u(vec3i(cell));
    return CvSimplex(
        low,
        low + vec3u(vec3(xy & xz, !xy & yz, !xz & !yz)),
        low + vec3u(vec3(xy | xz, !xy | yz, !xz | !yz)),
        low + 1u,
        vec4f(1.0 - most, most - middle, middle - least, least),
    );
}

// The sixteen features of a node, in quantisation steps.
fn cv_node(node: vec3u, head: u32) -> mat4x4f {
    let at = vec3u(2u * node.x, node.y, node.z + head);
    let first = bitcast<vec4i>(textureLoad(cv_features, at, 0));
    let second = bitcast<vec4i>(textureLoad(cv_features, at + vec3u(1u, 0u, 0u), 0));
    return mat4x4f(cv_unpack(first.xy), cv_unpack(first.zw), cv_unpack(second.xy), cv_unpack(second.zw));
}

fn cv_unpack(pairs: vec2i) -> vec4f {
    return vec4f(vec4i(pairs.x << 16u, pairs.x, pairs.y << 16u, pairs.y) >> vec4u(16u));
}

struct CvCondition {
    // The centre, and half the logarithm of the relative radius.
    plain: vec4f,
    features: mat4x4f,
}

// Mirrors Head::forward and `fade` in src/control/network/head.rs.
fn cv_condition(centre: vec3f, size: f32, head: u32, feature_step: f32) -> CvCondition {
    var condition: CvCondition;
    condition.plain = vec4f(centre, 0.5 * log(max(size, 1e-3)));
    if CV_HAS_GRID {
        let simplex = cv_simplex(centre);
        let w = simplex.weights * feature_step;
        var f = cv_node(simplex.a, head) * w.x + cv_node(simplex.b, head) * w.y + cv_node(simplex.c, head) * w.z;
        if CV_IS_3D {
            f += cv_node(simplex.d, head) * w.w;
        }
        let fade = 2.0 * size / (1.0 + size);
        condition.features = mat4x4f(f[0], f[1] * fade, f[2] * fade, f[3] * fade);
    }
    return condition;
}

// Four rows by four columns of a matrix, to be applied from the left.
fn cv_block(at: u32) -> mat4x4f {
    return mat4x4f(cv_weight(at), cv_weight(at + 1u), cv_weight(at + 2u), cv_weight(at + 3u));
}

// Columns 4·quad to 4·quad + 3 of one row, in a matrix of at most four rows.
fn cv_row(start: u32, row: u32, quad: u32) -> vec4f {
    return cv_weight(start + 4u * quad + row);
}

// Four outputs of a layer on the condition.
fn cv_affine(start: u32, quad: u32, c: CvCondition) -> vec4f {
    let at = start + quad * CV_INPUT_ROWS;
    var sum = cv_block(at) * c.plain + cv_weight(at + 4u);
    if CV_HAS_GRID {
        sum += cv_block(at + 5u) * c.features[0] + cv_block(at + 9u) * c.features[1];
        sum += cv_block(at + 13u) * c.features[2] + cv_block(at + 17u) * c.features[3];
    }
    return sum;
}

// The learned solution, for `neural-cache`.
fn cached_solution(p: vec3f) -> f32 {
    let simplex = cv_simplex(p);
    var nodes = vec4f(
        textureLoad(cv_field, simplex.a, 0).x,
        textureLoad(cv_field, simplex.b, 0).x,
        textureLoad(cv_field, simplex.c, 0).x,
        0.0,
    );
    if CV_IS_3D {
        nodes.w = textureLoad(cv_field, simplex.d, 0).x;
    }
    return dot(nodes, simplex.weights);
}
