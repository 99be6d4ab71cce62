// Every visit to a wall adds its part of the wall's inflow to the estimate.

// Whether visits count even where h is zero.
const COUNTS_ALL_VISITS = IS_GUIDED;

fn visit_wall(visit: Visit, tag: u32, inflow: f32) {
    walk.sum += visit.weight * inflow;
}

fn close_visits() {}
