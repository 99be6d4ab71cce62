//! The order of a run's walks: sweeps over all points, which start small and grow.
//!
//! The order depends on neither timing nor batch sizes, so one seed always gives the same numbers.

use serde::{Deserialize, Serialize};

/// A place in the order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Schedule {
    /// Finished sweeps.
    pub sweeps: u64,
    /// Walks a point in those sweeps.
    pub walks: u64,
    /// The next point of the sweep under way, and that sweep's walks a point.
    next: usize,
    size: u32,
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

    /// The next slot, unless every point has had `limit` walks.
    pub fn advance(&mut self, points: usize, max_size: u32, limit: u64) -> Option<Slot> {
        if self.next == 0 {
            // A quarter more at most, so a stop within a sweep leaves the points about level.
            self.size = (self.walks / 4)
                .clamp(1, max_size.into())
                .min(limit.saturating_sub(self.walks)) as u32;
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
        if self.next == points {
            (self.next, self.sweeps, self.walks) =
                (0, self.sweeps + 1, self.walks + u64::from(self.size));
        }
        Some(slot)
    }
}
