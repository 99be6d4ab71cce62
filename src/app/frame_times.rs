//! A benchmark of the window itself: it draws without pause for a while, and times each frame.

use std::time::{Duration, Instant};

const LENGTH: Duration = Duration::from_secs(10);

pub struct FrameTimes {
    began: Instant,
    last: Instant,
    milliseconds: Vec<f64>,
}

impl FrameTimes {
    pub fn start() -> Self {
        Self {
            began: Instant::now(),
            last: Instant::now(),
            milliseconds: Vec::new(),
        }
    }

    /// Call once a frame. The time from one call to the next includes drawing and presenting.
    /// Returns the report when the time is up.
    pub fn tick(&mut self) -> Option<String> {
        let last = std::mem::replace(&mut self.last, Instant::now());
        self.milliseconds
            .push(1e3 * (self.last - last).as_secs_f64());
        (self.began.elapsed() >= LENGTH).then(|| report(&mut self.milliseconds))
    }
}

fn report(milliseconds: &mut [f64]) -> String {
    milliseconds.sort_by(f64::total_cmp);
    let count = milliseconds.len();
    let [median, high, worst] =
        [50, 95, 100].map(|percent| milliseconds[(count * percent).div_ceil(100) - 1]);
    format!(
        "{count} frames: median {median:.0} ms, 95th percentile {high:.0} ms, longest {worst:.0} ms"
    )
}

#[cfg(test)]
mod tests {
    #[test]
    fn percentiles_are_by_nearest_rank() {
        let mut times: Vec<f64> = (1..=200).rev().map(f64::from).collect();
        let expected = "200 frames: median 100 ms, 95th percentile 190 ms, longest 200 ms";
        assert_eq!(super::report(&mut times), expected);
    }
}
