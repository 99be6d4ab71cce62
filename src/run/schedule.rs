//! The order of a run's walks: sweeps over all points, which start small and grow.
//!
//! The order does not depend on where batches end, so one seed always gives the same numbers.

use serde::{Deserialize, Serialize};

/// A place in the order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Schedule {
    /// Finished sweeps.
    pub sweeps: u64,
    /// Walks per point in those sweeps.
    pub walks: u64,
    /// The next point of the sweep under way, and that sweep's walks per point.
    next: usize,
    size: u32,
}

/// How large sweeps may be, in walks per point.
pub struct Sweeps {
    pub points: usize,
    /// A sweep adds at most this share to the walks so far.
    pub growth: f64,
    pub least_each: u32,
    pub most_each: u32,
    pub most_in_all: u64,
}

/// Some walks for one point.
#[derive(Clone, Copy)]
pub struct Slot {
    pub point: usize,
    pub sweep: u64,
    pub walks: u32,
}

impl Schedule {
    pub fn is_between_sweeps(&self) -> bool {
        self.next == 0
    }

    /// Whether a schedule read from a file makes sense for this many points.
    pub fn fits(&self, points: usize) -> bool {
        self.next == 0 || (self.next < points && (1..=1024).contains(&self.size))
    }

    /// The next slot, unless every point has had all its walks.
    pub fn advance(&mut self, sweeps: &Sweeps) -> Option<Slot> {
        if self.next == 0 {
            let (least, left) = (
                u64::from(sweeps.least_each),
                sweeps.most_in_all.saturating_sub(self.walks),
            );
            let size = ((self.walks as f64 * sweeps.growth) as u64)
                .min(sweeps.most_each.into())
                .max(least);
            // No sweep leaves too few for the next.
            self.size = if left < size + least { left } else { size } as u32;
        }
        if self.size == 0 {
            return None;
        }
        let slot = Slot {
            point: self.next,
            sweep: self.sweeps,
            walks: self.size,
        };
        self.next += 1;
        if self.next == sweeps.points {
            (self.next, self.sweeps, self.walks) =
                (0, self.sweeps + 1, self.walks + u64::from(self.size));
        }
        Some(slot)
    }
}
