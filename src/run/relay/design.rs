//! How large the parts of a round are, and whether it beats whole walks. Costs are counted in whole
//! walks, and variances in that of one.

/// The layers of legs together are this many walks long. Whole walks then count for little.
const DEPTH: f64 = 1.0;
const MOST_LAYERS: f64 = 200.0;
/// The variance of a pool, times the legs in a layer, as measured on fins and on a smooth body.
const POOL_NOISE: f64 = 2.5;
/// Legs from each station in a layer. With fewer, noise grows from one layer to the next.
const LEGS_EACH: [f64; 2] = [4.0, 16.0];
/// Legs from each point in a round. A shared walk, or one for a gradient, is measured from others.
const POINT_LEGS: [f64; 2] = [4.0, 16_384.0];
const STATIONS: [usize; 2] = [8, 512];
/// The part of a round that its pool takes, before a pilot has told better.
const USUAL_POOL_SHARE: f64 = 0.6;

/// What a pilot measured of legs, and what they are for.
#[derive(Clone, Copy, Debug)]
pub struct Demand {
    pub stations: usize,
    /// A leg's part of a walk's steps, and so of its variance.
    pub leg_share: f64,
    pub leg_cost: f64,
    /// How many points walk for themselves, or as many as would be as costly.
    pub points: f64,
    /// How many times as much the noise of a point's own legs counts as that of the pool.
    pub emphasis: f64,
    /// How much v varies over a station, slope aside, if a guide hides that from a walk's variance.
    pub curvature: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Design {
    /// Layers of legs, above that of whole walks, and the legs in each.
    pub layers: usize,
    pub layer_legs: f64,
    pub point_legs: u32,
    pub pool_cost: f64,
    /// What a round may cost. On a fast device the largest round costs less.
    pub allowed_cost: f64,
    /// Of a point's estimate from one round.
    pub variance: f64,
    /// How many times sooner than with whole walks a given error is expected to be reached.
    pub gain: f64,
}

/// As many stations as a round of this cost can feed.
pub fn most_stations(round_cost: f64) -> usize {
    let affordable = USUAL_POOL_SHARE * round_cost / ((DEPTH + 1.0) * LEGS_EACH[0]);
    (affordable as usize).clamp(STATIONS[0], STATIONS[1])
}

impl Design {
    /// The round that leaves the least noise for about this cost.
    pub fn new(demand: Demand, round_cost: f64) -> Self {
        let layers = (DEPTH / demand.leg_share).ceil().min(MOST_LAYERS);
        let (column_cost, sweep_cost) = (
            1.0 + layers * demand.leg_cost,
            demand.points * demand.leg_cost,
        );
        let own_noise = demand.emphasis * demand.leg_share;
        let pool_noise = POOL_NOISE + layers * demand.curvature;
        // Noise times cost is least with legs in proportion to √(noise / cost).
        let [pool, own] = [pool_noise / column_cost, own_noise / sweep_cost].map(f64::sqrt);
        let [least, most] = LEGS_EACH.map(|each| each * demand.stations as f64);
        let size = (round_cost / (pool * column_cost + own * sweep_cost))
            .max(least / pool)
            .max(POINT_LEGS[0] / own)
            .min(most / pool);
        let layer_legs = size * pool;
        let point_legs = (size * own).round().clamp(POINT_LEGS[0], POINT_LEGS[1]);
        let pool_cost = layer_legs * column_cost;
        let effort = (pool_noise / layer_legs + own_noise / point_legs)
            * (pool_cost + point_legs * sweep_cost);
        Self {
            layers: layers as usize,
            layer_legs,
            point_legs: point_legs as u32,
            pool_cost,
            allowed_cost: round_cost,
            variance: pool_noise / layer_legs + demand.leg_share / point_legs,
            gain: demand.emphasis * demand.points / effort,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FINS: Demand = Demand {
        stations: 50,
        leg_share: 0.05,
        leg_cost: 0.06,
        points: 700.0,
        emphasis: 1.0,
        curvature: 0.0,
    };

    #[test]
    fn a_round_costs_what_it_may_and_pays_only_for_many_points_and_short_legs() {
        let design = Design::new(FINS, 1500.0);
        let cost = design.pool_cost + f64::from(design.point_legs) * 700.0 * 0.06;
        assert!(
            (cost / 1500.0 - 1.0).abs() < 0.03 && design.gain > 30.0,
            "{design:?}"
        );
        let gain = |demand| Design::new(demand, 1500.0).gain;
        assert!(
            gain(Demand {
                points: 2.0,
                ..FINS
            }) < 1.0
        );
        assert!(
            gain(Demand {
                points: 2.0,
                emphasis: 100.0,
                ..FINS
            }) > 10.0
        );
        let curvature = 100.0;
        assert!(gain(Demand { curvature, ..FINS }) < 1.0);
        assert!(
            gain(Demand {
                leg_share: 0.9,
                leg_cost: 1.0,
                ..FINS
            }) < 1.2
        );
    }
}
