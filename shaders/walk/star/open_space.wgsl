// Outside, a walk that strays comes back to the sphere of radius HORIZON in one exact step (Hwang
// and Mascagni 2004). In 3D it may leave for good instead, and u is zero there.

// The jump waits until it saves several steps.
const FARTHEST = 1.25 * HORIZON;

// A unit vector at right angles to `axis`, in a uniform direction if `random` has one.
fn across(axis: vec3f, random: vec3f) -> vec3f {
    let v = random - axis * dot(random, axis);
    return v * inverseSqrt(max(dot(v, v), 1e-20));
}

fn return_from_afar() {
    let a = length(walk.position);
    let b = HORIZON;
    if a < FARTHEST {
        return;
    }
    let axis = walk.position / a;
    var turn: vec2f;
    if DIMENSION == 3u {
        // The reciprocal of the distance to the landing place is uniform.
        let distance = (a * a - b * b) / (a + b * (2.0 * random() - 1.0));
        let cosine = clamp(((a - distance) * (a + distance) + b * b) / (2.0 * a * b), -1.0, 1.0);
        turn = vec2f(cosine, sqrt(1.0 - cosine * cosine));
        walk.star.weight *= b / a;
    } else {
        // The half angle's tangent is that of a uniform one, times (a − b)/(a + b).
        let half = on_circle(random()) * vec2f(a + b, a - b);
        turn = vec2f(half.x * half.x - half.y * half.y, 2.0 * half.x * half.y) / dot(half, half);
    }
    var sideways = vec3f(-axis.y, axis.x, 0.0);
    if DIMENSION == 3u {
        sideways = across(axis, random_direction());
    }
    walk.position = b * (turn.x * axis + turn.y * sideways);
}
