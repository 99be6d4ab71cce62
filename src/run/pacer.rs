//! How much work a step of a run holds, and how it is cut into lanes and batches.
//!
//! On a GPU a dispatch takes as long as one lane's walks, almost whatever the number of lanes. So
//! a step that must shrink keeps its lanes and shortens them, and none is expected to take less
//! than a few times the shortest that the adapter can manage.

use crate::gpu::Profile;

/// Work is counted in walks of a lone point. No step is worth making for less, if walks are quick.
const LEAST_WORK: f64 = 4096.0;
/// Slow walks are spread over at least this many lanes, or some cores would have none.
const LEAST_LANES: f64 = 128.0;
/// Their steps last up to this many times as long, from this slowness on: each step ends with lanes
/// that wait for the longest walk.
const MOST_PATIENCE: f64 = 4.0;
const PATIENT_FROM: f64 = 12.0;
/// How fast steps grow and shrink, which bounds the harm of one wrong timing.
const MOST_CHANGE: f64 = 8.0;
/// A step lasts at least this many latencies, so that most of it is work.
const LATENCIES: f64 = 3.0;
/// The host's work on a step's first and last batch does not overlap the device's.
const MOST_BATCHES: f64 = 8.0;

pub struct Pacer {
    profile: Profile,
    target_seconds: f64,
    least_work: f64,
    ample_lanes: f64,
    work: f64,
    work_per_second: f64,
    /// What a step takes that cannot be made smaller.
    latency: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pace {
    pub work: f64,
    pub lane_walks: u32,
    pub batches: usize,
    /// Whether `lane_walks` is as low as it may go.
    has_shortest_lanes: bool,
}

/// How a step went.
pub struct Timing {
    pub work: f64,
    pub lanes: usize,
    pub seconds: f64,
}

impl Pacer {
    pub fn new(profile: Profile, target_seconds: f64) -> Self {
        Self {
            profile,
            target_seconds,
            least_work: LEAST_WORK,
            ample_lanes: profile.ample_lanes as f64,
            work: LEAST_WORK,
            work_per_second: f64::INFINITY,
            latency: 0.0,
        }
    }

    /// For walks that take this many times as long as quick ones.
    pub fn slowed(mut self, slowness: f64) -> Self {
        if slowness > 1.0 {
            self.profile = self.profile.slowed(slowness);
            self.least_work = (LEAST_WORK / slowness).max(LEAST_LANES);
            self.work = self.least_work;
            self.ample_lanes = self.ample_lanes.max(LEAST_LANES);
            self.target_seconds *= (slowness / PATIENT_FROM).clamp(1.0, MOST_PATIENCE);
        }
        self
    }

    pub fn goal_seconds(&self) -> f64 {
        self.target_seconds.max(LATENCIES * self.latency)
    }

    /// The next step. Its lanes hold up to `lane_walks`, or with `is_fixed` just that many: a seed
    /// gives the same numbers only if lanes do not depend on timing.
    pub fn pace(&self, lane_walks: u32, is_fixed: bool, seconds_left: f64) -> Pace {
        let ample = self.ample_lanes;
        let lane_walks = match is_fixed {
            true => lane_walks,
            false => ((self.work / ample) as u32).clamp(1, lane_walks),
        };
        let work = self
            .work
            .min(seconds_left * self.work_per_second)
            .max(self.least_work);
        let batches = match self.profile.batches_in_flight {
            1 => 1.0,
            _ => (work / (ample * f64::from(lane_walks)))
                .min(self.goal_seconds() / (2.0 * self.latency))
                .clamp(1.0, MOST_BATCHES),
        };
        Pace {
            work,
            lane_walks,
            batches: batches as usize,
            has_shortest_lanes: is_fixed || lane_walks == 1,
        }
    }

    pub fn learn(
        &mut self,
        pace: Pace,
        Timing {
            work,
            lanes,
            seconds,
        }: Timing,
    ) {
        let least = self.profile.least_lanes;
        if pace.has_shortest_lanes && least > 1 && (least..2 * least).contains(&lanes) {
            self.latency = seconds;
        }
        self.latency = self.latency.min(seconds);
        // A step that a limit cut short is mostly overhead, and says nothing of the rate.
        let is_whole = work >= pace.work;
        if is_whole || (seconds > self.goal_seconds() && lanes >= least) {
            self.work_per_second = work / seconds;
            let wanted = self.work_per_second * self.goal_seconds();
            self.work = wanted
                .clamp(work / MOST_CHANGE, work * MOST_CHANGE)
                .max(self.least_work);
        }
    }

    /// Walks are about to take this many times as long.
    pub fn expect_slower(&mut self, factor: f64) {
        if factor > 1.0 {
            self.work = (self.work / factor).max(self.least_work);
            self.work_per_second /= factor;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A simulated adapter.
    #[derive(Clone, Copy)]
    struct Adapter {
        walks_per_second: f64,
        seconds_per_dispatch: f64,
        /// For each walk of a lane, however few lanes there are.
        seconds_per_lane_walk: f64,
    }

    const CPU: Adapter = Adapter {
        walks_per_second: 1e6,
        seconds_per_dispatch: 2e-4,
        seconds_per_lane_walk: 1e-5,
    };
    const GPU: Adapter = Adapter {
        walks_per_second: 5e8,
        seconds_per_dispatch: 3e-4,
        seconds_per_lane_walk: 4e-5,
    };

    /// Makes a step, or this share of one.
    fn step(pacer: &mut Pacer, adapter: Adapter, is_fixed: bool, share: f64) -> Timing {
        let pace = pacer.pace(pacer.profile.lane_walks, is_fixed, f64::INFINITY);
        let (walks, batches) = (f64::from(pace.lane_walks), pace.batches as f64);
        let lanes = (pace.work / walks / batches)
            .ceil()
            .max(pacer.profile.least_lanes as f64)
            * share;
        let busy =
            (lanes * walks / adapter.walks_per_second).max(walks * adapter.seconds_per_lane_walk);
        let timing = || Timing {
            work: lanes * walks * batches,
            lanes: (lanes * batches) as usize,
            seconds: batches * (adapter.seconds_per_dispatch + busy),
        };
        pacer.learn(pace, timing());
        timing()
    }

    fn settled(pacer: &mut Pacer, adapter: Adapter, is_fixed: bool) -> Timing {
        (0..20)
            .map(|_| step(pacer, adapter, is_fixed, 1.0))
            .reduce(|_, last| last)
            .unwrap()
    }

    #[test]
    fn steps_settle_at_the_target_where_the_adapter_can_meet_it() {
        let cases = [(Profile::SOFTWARE, CPU), (Profile::HARDWARE, GPU)];
        for (profile, adapter) in cases {
            for target in [0.03, 0.2] {
                let last = settled(&mut Pacer::new(profile, target), adapter, false);
                assert!(
                    (last.seconds / target - 1.0).abs() < 0.1,
                    "{}",
                    last.seconds
                );
                assert!(last.work / last.seconds > 0.9 * adapter.walks_per_second);
            }
        }
    }

    #[test]
    fn a_latency_past_the_target_costs_neither_lanes_nor_half_the_rate() {
        for seconds_per_dispatch in [0.002, 0.02, 0.25] {
            for is_fixed in [false, true] {
                let adapter = Adapter {
                    seconds_per_dispatch,
                    ..GPU
                };
                let last = settled(&mut Pacer::new(Profile::HARDWARE, 0.008), adapter, is_fixed);
                assert!(last.lanes >= Profile::HARDWARE.least_lanes);
                assert!(last.work / last.seconds > 0.5 * GPU.walks_per_second);
                assert!(last.seconds < 0.02 + 4.0 * seconds_per_dispatch);
            }
        }
    }

    #[test]
    fn slow_walks_shorten_the_lanes_and_keep_them_many() {
        let mut pacer = Pacer::new(Profile::HARDWARE, 0.008);
        settled(&mut pacer, GPU, false);
        let slow = Adapter {
            walks_per_second: 2e7,
            seconds_per_lane_walk: 1e-3,
            ..GPU
        };
        let last = settled(&mut pacer, slow, false);
        assert!(last.seconds < 0.01 && last.lanes >= Profile::HARDWARE.ample_lanes);
    }

    #[test]
    fn long_walks_neither_stall_a_small_gpu_nor_starve_a_large_one() {
        let slowness = 300.0;
        for (walks_per_second, most_seconds) in [(1e4, 0.7), (5e5, 0.35)] {
            let adapter = Adapter {
                walks_per_second,
                seconds_per_lane_walk: 0.1,
                ..GPU
            };
            let mut pacer = Pacer::new(Profile::HARDWARE, 0.008).slowed(slowness);
            let last = settled(&mut pacer, adapter, false);
            assert!(last.seconds < most_seconds, "{}", last.seconds);
            assert!(last.work / last.seconds > 0.9 * walks_per_second);
        }
    }

    #[test]
    fn neither_steps_cut_short_nor_one_stall_leave_a_mark() {
        let mut pacer = Pacer::new(Profile::HARDWARE, 0.2);
        let before = settled(&mut pacer, GPU, false).work;
        for _ in 0..10 {
            step(&mut pacer, GPU, false, 1e-3);
        }
        assert!((step(&mut pacer, GPU, false, 1.0).work / before - 1.0).abs() < 0.05);
        step(
            &mut pacer,
            Adapter {
                seconds_per_dispatch: 5.0,
                ..GPU
            },
            false,
            1.0,
        );
        step(&mut pacer, GPU, false, 1.0);
        assert!(step(&mut pacer, GPU, false, 1.0).work > 0.7 * before);
    }
}
