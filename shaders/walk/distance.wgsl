// Queries on the distance grid, whose layout src/geometry/grid describes. It knows only the part of
// the boundary that has fixed values.
//
// src/walk/device_grid.rs declares ORIGIN, CELL, LAST_CELL, REACH and COARSEST_EPSILON, and for each
// of the grid's four textures a function `load_…` that returns a texel.

const FLAG = 0x80000000u;

struct Cell {
    index: vec3i,
    // From the centre, in cells.
    offset: vec3f,
}

fn cell_of(p: vec3f) -> Cell {
    let cells = (p - ORIGIN) * (1.0 / CELL);
    let index = vec3i(min(cells, LAST_CELL));
    return Cell(index, cells - vec3f(index) - 0.5);
}

// A lower bound on the distance to the boundary.
fn distance_bound(p: vec3f) -> f32 {
    let cell = cell_of(p);
    let packed = load_cell_bounds(cell.index).xy;
    let gradient = vec3f((vec3i(bitcast<i32>(packed.x)) << vec3u(0u, 10u, 20u)) >> vec3u(22u));
    let rise = dot(gradient, cell.offset) * (CELL / 512.0);
    let front = bitcast<f32>(packed.y & 0xffff0000u) + rise;
    let back = bitcast<f32>(packed.y << 16u) - rise;
    let cap = select(8.0, (REACH - length(cell.offset)) * CELL, (packed.x & 1u) == 1u);
    return min(max(front, back), cap);
}

fn table_entry(index: u32) -> u32 {
    return load_table(vec2u(index & 8191u, index >> 13u)).x;
}

// The tag of a primitive's condition, with FLAG if it caps a hole.
fn tag_of(primitive: u32) -> u32 {
    if !HAS_TAGS {
        return 0u;
    }
    return table_entry(primitive + 1u);
}

fn begin_search(p: vec3f) -> Search {
    let cell = cell_of(p);
    var link = load_cell_links(cell.index).x;
    var offset = cell.offset;
    var half_side = 0.5 * CELL;
    while link >= FLAG {
        let upper = offset > vec3f(0.0);
        let slot = select(vec3u(0u), vec3u(1u, 2u, 4u * (DIMENSION - 2u)), upper);
        let child = table_entry((link ^ FLAG) + slot.x + slot.y + slot.z);
        link = select(child + (link ^ FLAG), 0u, child == 0u);
        offset = 2.0 * offset - select(vec3f(-0.5), vec3f(0.5), upper);
        half_side *= 0.5;
    }
    let margin = max(0.5 * half_side, 1.01 * COARSEST_EPSILON);
    return Search(p, margin * margin, 0u, link);
}

// From p to the closest point of a segment, given the vector from its start to p.
fn to_segment(edge: vec3f, offset: vec3f) -> vec3f {
    return edge * saturate(dot(edge, offset) / max(dot(edge, edge), 1e-30)) - offset;
}

fn shorter(u: vec3f, v: vec3f) -> vec3f {
    return select(v, u, dot(u, u) < dot(v, v));
}

fn corner_texel(primitive: u32, corner: u32) -> vec4f {
    return load_primitives(vec2u(3u * (primitive & 2047u) + corner, primitive >> 11u));
}

// Out of the domain.
fn normal_of(primitive: u32) -> vec3f {
    let a = corner_texel(primitive, 0u);
    let b = corner_texel(primitive, 1u);
    let c = corner_texel(primitive, 2u);
    return select(1.0, -1.0, IS_OUTSIDE) * vec3f(a.w, b.w, c.w);
}

// From p to the closest point of a primitive, without branches and sound for slivers.
fn to_primitive(primitive: u32, p: vec3f) -> vec3f {
    let a = corner_texel(primitive, 0u);
    let b = corner_texel(primitive, 1u);
    let ab = b.xyz - a.xyz;
    let ap = p - a.xyz;
    if DIMENSION == 2u {
        return to_segment(ab, ap);
    }
    let c = corner_texel(primitive, 2u);
    let normal = vec3f(a.w, b.w, c.w);
    let bc = c.xyz - b.xyz;
    let ca = a.xyz - c.xyz;
    let bp = p - b.xyz;
    let cp = p - c.xyz;
    let inward = min(dot(cross(ab, ap), normal), min(dot(cross(bc, bp), normal), dot(cross(ca, cp), normal)));
    let to_edges = shorter(to_segment(ab, ap), shorter(to_segment(bc, bp), to_segment(ca, cp)));
    return select(to_edges, -dot(normal, ap) * normal, inward > 0.0);
}

// Looks at up to SEARCH_STEPS more primitives, so that one long list does not hold up other lanes.
fn continue_search(begun: Search, p: vec3f) -> Search {
    var search = begun;
    for (var i = 1u; search.cursor != 0u; i++) {
        let entry = table_entry(search.cursor);
        let offset = to_primitive(entry & ~FLAG, p);
        if dot(offset, offset) < search.squared_distance {
            search = Search(p + offset, dot(offset, offset), entry & ~FLAG, search.cursor);
        }
        search.cursor = select(search.cursor + 1u, 0u, entry >= FLAG);
        if i == SEARCH_STEPS {
            break;
        }
    }
    return search;
}
