//! Even random samples of weighted things.

use glam::DVec3;
use rand::{RngExt, rngs::SmallRng};

/// Steps of an additive recurrence that fills a square evenly: powers of the plastic number's inverse.
const STEPS: [f64; 2] = [0.754_877_666_246_692_7, 0.569_840_290_998_053_2];

pub struct Table<T> {
    /// Each after the sum of the weights up to and with it.
    entries: Vec<(f64, T)>,
}

/// One thing from a table, with three uniform numbers to choose a place in it by.
pub struct Drawn<'a, T> {
    pub item: &'a T,
    /// One over the number of times that it is expected among the samples.
    pub stands_for: f64,
    pub uniforms: DVec3,
}

impl<T> FromIterator<(f64, T)> for Table<T> {
    fn from_iter<I: IntoIterator<Item = (f64, T)>>(weighted: I) -> Self {
        let running = |total: &mut f64, (weight, item): (f64, T)| {
            *total += weight;
            Some((*total, item))
        };
        Self {
            entries: weighted
                .into_iter()
                .filter(|entry| entry.0 > 0.0)
                .scan(0.0, running)
                .collect(),
        }
    }
}

impl<T> Table<T> {
    pub fn total(&self) -> f64 {
        self.entries.last().map_or(0.0, |entry| entry.0)
    }

    /// One from each of `count` equal shares of the total weight, or none from an empty table.
    pub fn draw(&self, count: usize, rng: &mut SmallRng) -> Vec<Drawn<'_, T>> {
        let (share, shifts) = (self.total() / count as f64, rng.random::<[f64; 2]>());
        let one = |sample: usize| {
            let place = (sample as f64 + rng.random::<f64>()) * share;
            let index = self.entries.partition_point(|entry| entry.0 <= place);
            let (to, item) = self.entries.get(index)?;
            let from = index
                .checked_sub(1)
                .map_or(0.0, |before| self.entries[before].0);
            let [y, z] = [0, 1].map(|axis| (shifts[axis] + sample as f64 * STEPS[axis]).fract());
            Some(Drawn {
                item,
                stands_for: share / (to - from),
                uniforms: DVec3::new((place - from) / (to - from), y, z),
            })
        };
        (0..count).filter_map(one).collect()
    }
}
