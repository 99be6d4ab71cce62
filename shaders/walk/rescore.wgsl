// Scores each task again, by its walks' residuals once a fit has been taken off them.

// Bound to the length of the batch.
@group(0) @binding(0) var<storage, read> tasks: array<Task>;
@group(0) @binding(1) var<storage, read> residuals: array<f32>;
@group(0) @binding(2) var<storage, read_write> scores: array<Score>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= arrayLength(&tasks) {
        return;
    }
    let first = tasks[id.x].first_walk;
    let count = tasks[id.x].walks;
    var score = Score();
    for (var i = 0u; i < count; i++) {
        score = with_walk(score, residuals[first + i]);
    }
    scores[id.x].mean = score.mean;
    scores[id.x].deviations = score.deviations;
}
