// What the walls allow a step: how far it may go, and which wall its ray meets first.
// src/geometry/walls makes the lists, and src/walk/device_grid.rs declares where they are.

const LIST = 0x40000000u;
const FAR = 1e9;
// A walk is in front of a face down to this height over its plane, which is inside the wall's skin.
const LOWEST = -1.5 * SKIN;
// Faces reach this far past their edges, which closes the cracks between their planes.
const OVERLAP = 2.0 * SKIN;
// A hit at distance r and cosine c stands for a local time of r(1 − r/R)/c, or r log(R/r)/c in 2D.
// At height d over a plane, that is at most T wherever R² ≤ d·T·LOCAL_TIME_BOUND.
const LOCAL_TIME_BOUND = select(6.75, 5.436, DIMENSION == 2u);

fn wall_entry(index: u32) -> u32 {
    return table_entry(WALL_TABLE + index);
}

// A face's plane, then those of its edges.
fn face_texel(face: u32, index: u32) -> vec4f {
    return load_primitives(vec2u(4u * (face & 1023u) + index, FACE_ROW + (face >> 10u)));
}

fn tag_of_face(face: u32) -> u32 {
    return table_entry(FACE_TAGS + face);
}

// The nearest point of the walls' grid, and the cell that holds it.
fn in_wall_grid(p: vec3f) -> vec3f {
    return clamp(p, WALL_ORIGIN, WALL_ORIGIN + WALL_CELL * (WALL_LAST_CELL + 1.0));
}

fn wall_cell(p: vec3f) -> vec3f {
    return floor(min((in_wall_grid(p) - WALL_ORIGIN) * (1.0 / WALL_CELL), WALL_LAST_CELL));
}

fn wall_cell_index(p: vec3f) -> u32 {
    return u32(i32(dot(wall_cell(p), WALL_STRIDES)));
}

// Looks up the list for the walk's position. Returns false if that is outside the domain.
fn begin_survey() -> bool {
    let p = walk.position;
    let inner = in_wall_grid(p);
    let cell = wall_cell(p);
    var link = wall_entry(wall_cell_index(p));
    var half_side = 0.5 * WALL_CELL;
    var offset = (inner - WALL_ORIGIN - WALL_CELL * cell - half_side) * AXES;
    while link >= FLAG {
        let upper = offset > vec3f(0.0);
        let slot = select(vec3u(0u), vec3u(1u, 2u, 4u), upper);
        link = wall_entry((link ^ FLAG) + slot.x + slot.y + slot.z);
        half_side *= 0.5;
        offset -= select(vec3f(-half_side), vec3f(half_side), upper) * AXES;
    }
    var reach = bitcast<f32>(link);
    walk.star.cursor = 0u;
    if link >= LIST {
        reach = bitcast<f32>(wall_entry(link ^ LIST));
        walk.star.most_local_time = bitcast<f32>(wall_entry((link ^ LIST) + 1u));
        walk.star.cursor = (link ^ LIST) + 2u;
    }
    reach -= length(offset);
    if IS_OUTSIDE {
        reach = sqrt(reach * reach + dot(p - inner, p - inner));
    }
    walk.star.radius = min(walk.star.radius, reach);
    return link != 0u;
}

fn stands_on_wall() -> bool {
    return any(walk.star.footing.xyz != vec3f(0.0));
}

// The direction of the next step: on a wall, the one drawn or its mirror image.
fn heading() -> vec3f {
    let normal = walk.star.footing.xyz;
    return walk.star.direction - 2.0 * max(dot(walk.star.direction, normal), 0.0) * normal;
}

fn largest(v: vec3f) -> f32 {
    return max(v.x, max(v.y, v.z));
}

// Looks at up to SURVEY_STEPS more faces. It takes them in pairs, so that the loads of one overlap
// those of the other.
fn continue_survey() {
    var found = Findings(walk.star.radius * walk.star.radius, walk.star.hit_distance, walk.star.hit_face);
    var cursor = walk.star.cursor;
    let direction = heading();
    for (var i = 2u; cursor != 0u; i += 2u) {
        let first = wall_entry(cursor);
        // To see the last face twice does no harm.
        let second = select(wall_entry(cursor + 1u), first, first >= FLAG);
        found = with_face(with_face(found, first, direction), second, direction);
        cursor = select(cursor + 2u, 0u, second >= FLAG);
        if i >= SURVEY_STEPS {
            break;
        }
    }
    walk.star.radius = sqrt(found.squared_radius);
    walk.star.cursor = cursor;
    walk.star.hit_distance = found.hit_distance;
    walk.star.hit_face = found.hit_face;
}

struct Findings {
    squared_radius: f32,
    hit_distance: f32,
    hit_face: u32,
}

fn with_face(before: Findings, entry: u32, direction: vec3f) -> Findings {
    let p = vec4f(walk.position, -1.0);
    let face = entry & 0xffffffu;
    let plane = face_texel(face, 0u);
    let first = face_texel(face, 1u);
    let second = face_texel(face, 2u);
    var third = vec4f(0.0, 0.0, 0.0, 9.0);
    if DIMENSION == 3u {
        third = face_texel(face, 3u);
    }
    let height = -dot(plane, p);
    let is_in_front = height > LOWEST;
    let beyond = vec3f(dot(first, p), dot(second, p), dot(third, p));

    // A ray counts if it is over the face anywhere on its way through the skin.
    let approach = dot(plane.xyz, direction);
    let per_height = 1.0 / max(approach, 1e-9);
    let distance = max(height, 0.0) * per_height;
    let rates = vec3f(dot(first.xyz, direction), dot(second.xyz, direction), dot(third.xyz, direction));
    let at_hit = beyond + distance * rates + min(rates, vec3f(0.0)) * (-LOWEST * per_height);
    let is_own = all(plane == walk.star.footing);
    let is_hit = is_in_front & !is_own & (approach > 0.0) & (distance < before.hit_distance) & (largest(at_hit) <= OVERLAP);

    let most_local_time = min(walk.star.most_local_time, select(FAR, FLUX_LOCAL_TIME, COUNTS_ALL_VISITS));
    let counts_time = (HAS_ABSORPTION || HAS_INFLOW || COUNTS_ALL_VISITS) && most_local_time < FAR;
    // The wall underfoot is taken for a disc, which must not reach past its flat patch.
    let rim_mask = select(0u, 7u, counts_time && stands_on_wall());
    // Every silhouette is a re-entrant edge of a face that is turned away.
    let edges = select(entry >> 24u, 0u, is_in_front) | ((entry >> 27u) & rim_mask);
    let to_edges = max(abs(beyond), max(beyond.yzx, beyond.zxy));
    let limits = select(vec3f(FAR), to_edges, (vec3u(edges) & vec3u(1u, 2u, 4u)) != vec3u(0u));
    let aside = min(limits.x, min(limits.y, limits.z));

    let to_face = max(largest(beyond), 0.0);
    let allowed = max(height * height + to_face * to_face, LOCAL_TIME_BOUND * height * most_local_time);
    let squared_radius = min(height * height + aside * aside, select(FAR, allowed, counts_time & is_in_front & !is_own));
    return Findings(min(before.squared_radius, squared_radius), select(before.hit_distance, distance, is_hit), select(before.hit_face, face, is_hit));
}
