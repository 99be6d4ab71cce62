// Keeps the end of a lane's one walk, and its first MAX_RECORDS steps of at least `min_radius`.

@group(0) @binding(8) var<storage, read_write> ends: array<WalkEnd>;
@group(0) @binding(11) var<storage, read_write> step_records: array<StepRecord>;

fn is_recorded() -> bool {
    return step_radius() >= min_radius && walk.recorded_steps < MAX_RECORDS;
}

fn record_step(ball: Ball, direction: vec3f, source: SourceTerm) {
    let record = StepRecord(ball.centre, ball.radius, direction, source.term, source.offset, walk.sum);
    step_records[lane * MAX_RECORDS + walk.recorded_steps] = record;
    walk.recorded_steps++;
}

fn record_end(end: WalkEnd) {
    ends[walk_index()] = end;
}
