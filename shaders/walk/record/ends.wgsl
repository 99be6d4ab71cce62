// Keeps each walk's end, where a fit is taken off it. With HAS_OPENING, keeps its first step too, by
// which share.wgsl weights it.

@group(0) @binding(8) var<storage, read_write> ends: array<WalkEnd>;
@group(0) @binding(10) var<storage, read_write> first_steps: array<FirstStep>;

fn is_recorded() -> bool {
    return false;
}

fn record_step(ball: Ball, direction: vec3f, source: SourceTerm) {}

fn record_end(end: WalkEnd) {
    ends[walk_index()] = end;
    if HAS_OPENING {
        first_steps[walk_index()] = walk.first_step;
    }
}
