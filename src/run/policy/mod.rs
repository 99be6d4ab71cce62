//! What a run learns next, and what it keeps: the whole of `auto`'s judgement.
//!
//! These are functions of measurements and a budget. They read no clock and touch no device.

use super::Stop;
use super::plan::{Plan, Use};

/// The share of the time that is left which fits may take before one has paid.
const UNPROVEN_SHARE: f64 = 0.08;
/// The share of the whole run that learning may take once it has paid.
pub const PROVEN_SHARE: f64 = 0.25;
/// The share of the time that is left which a fit may take if the last was clearly better than the
/// one before. Twice the sources then usually halve the effort.
const IMPROVING_SHARE: f64 = 0.35;
/// The share of the run that a first network may take, and the least training that is worth a try.
const NETWORK_SHARE: f64 = 0.04;
const LEAST_TRAINING_SECONDS: f64 = 2.0;
/// However long the run, a network trains at most this many times its least.
const MOST_TRAINING: f64 = 30.0;
/// Learning starts only if the run lasts this many times as long again, to use what it learns.
const FIT_PAYBACK: f64 = 2.0;
const TRAINING_PAYBACK: f64 = 3.0;

/// Fits of up to this many sources take hundredths of a second and usually gain a hundredfold, so
/// they are made whatever the clock says. A busy machine would otherwise never get to them.
const SOURCES_WORTH_A_BET: usize = 256;
/// Fits grow to this size if there is time, and past it only while each one improves on the last.
const STANDARD_SOURCES: usize = 1024;

/// The first coarse solve takes a tenth of a second, and each has cells half as long as the last.
const FIRST_CELLS: u32 = 1 << 14;
const CELL_GROWTH: u32 = 8;
const MOST_GAIN_OF_FINER_GUIDE: f64 = 3.0;
/// From this many steps on, what a fit leaves at the walls adds up to more than a guide leaves.
const LONG_WALK_STEPS: f64 = 1500.0;
/// A guide has not been seen to gain more than this on shorter walks.
const MOST_GAIN_OF_GUIDE: f64 = 300.0;
/// Ratios of effort. Timings vary by about the first, and the second is beyond doubt.
const SLIGHT_GAIN: f64 = 1.05;
const CLEAR_GAIN: f64 = 1.3;
/// Twice the sources cost at most twice as much, so a fit that lowers its own residual by this much
/// has improved, even if one rare walk spoils its trial.
const STEEP_GAIN: f64 = 3.0;
/// A fit that lowers the variance by less cannot make up for its cost, and gets no trial.
const LEAST_VARIANCE_GAIN: f64 = 1.1;
/// A network that comes this close to paying trains once more, this many times as long.
const NEAR_MISS: f64 = 0.6;
const SECOND_TRAINING: f64 = 3.0;
/// Sampling f at every step, not once a walk, has not been seen to gain more than this.
const MOST_GAIN_OF_PLAIN: f64 = 8.0;
/// Past this gain the next fit will make today's walks count for little.
const GAIN_WORTH_WAITING_FOR: f64 = 3.0;
/// A shorter run cannot make up for walking on the fit's slower shader, if no fit then pays.
const SHORT_RUN_SECONDS: f64 = 10.0;
/// With no end in sight, a run is expected to last this many times as long as it has, and this
/// many seconds more.
const OPEN_ENDED: f64 = 4.0;
/// The rest of a run's walks may come this many times as fast as those so far.
const MOST_SPEEDING_UP: f64 = 1.3;

/// How long a run has gone on, and how long it is expected to last in all.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Budget {
    pub elapsed: f64,
    pub total: f64,
    /// Whether `total` is a deadline, not a guess.
    pub is_firm: bool,
}

impl Budget {
    /// For a run with this stop, whose walks are expected to take `walking` seconds in all, if known.
    pub fn of(stop: Stop, elapsed: f64, walking: Option<f64>) -> Self {
        match stop.seconds {
            Some(seconds) if stop.walks.is_none() && stop.target_error.is_none() => {
                Self::firm(elapsed, seconds)
            }
            deadline => Self::guessed(elapsed, walking, deadline),
        }
    }

    /// For a run that only time stops.
    pub fn firm(elapsed: f64, total: f64) -> Self {
        Self {
            elapsed,
            total,
            is_firm: true,
        }
    }

    /// For any other run.
    pub fn guessed(elapsed: f64, walking: Option<f64>, deadline: Option<f64>) -> Self {
        let expected = (OPEN_ENDED * (elapsed + 1.0)).max(elapsed + walking.unwrap_or(0.0));
        let total = expected.min(deadline.unwrap_or(f64::INFINITY));
        Self {
            elapsed,
            total,
            is_firm: false,
        }
    }

    /// About the most that is still to be walked, over what has been in `walk_seconds`.
    pub fn walks_to_come(self, walk_seconds: f64) -> f64 {
        match self.is_firm && walk_seconds > 0.0 {
            true => MOST_SPEEDING_UP * self.left() / walk_seconds,
            false => f64::INFINITY,
        }
    }

    fn left(self) -> f64 {
        self.total - self.elapsed
    }
}

/// What a trial measured of an estimator.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Efficiency {
    pub variance: f64,
    pub seconds_per_walk: f64,
}

impl Efficiency {
    /// Proportional to the time that it takes to reach a given error.
    pub fn effort(self) -> f64 {
        self.variance * self.seconds_per_walk
    }
}

/// What a run has seen of its learning so far.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Measurements {
    pub seconds_learning: f64,
    /// How many times sooner than plain walks the estimator in use reaches a given error.
    pub gain: f64,
    pub uses_fit: bool,
    /// Whether samples of g suggest that a fit can follow it.
    pub fit_is_promising: bool,
    /// `None` once fitting is over.
    pub next_fit: Option<NextFit>,
    pub last_fit: Option<FitResult>,
    /// Whether a coarse solve guides the walks.
    pub uses_guide: bool,
    /// `None` once coarse solves are over, or if there are to be none.
    pub next_guide: Option<NextGuide>,
    /// The steps of a usual walk among walls.
    pub steps_per_walk: f64,
    /// What compiling the shader of plain walks would take, if the run began on the fit's shader
    /// and those walks differ from plain ones by more than their speed.
    pub untried_plain_seconds: Option<f64>,
    pub network: NetworkResult,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NextFit {
    pub sources: usize,
    /// A forecast, with any compiling.
    pub seconds: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NextGuide {
    pub cells: u32,
    /// A forecast, with any compiling.
    pub seconds: f64,
}

impl NextGuide {
    pub fn first(compile_seconds: f64) -> Self {
        Self {
            cells: FIRST_CELLS,
            seconds: compile_seconds,
        }
    }

    /// After this one took `seconds` to make, and had this gain over the estimator in use.
    pub fn after(self, seconds: f64, gain: f64, most_cells: u32) -> Option<Self> {
        let cells = self.cells * CELL_GROWTH;
        (cells <= most_cells && gain * MOST_GAIN_OF_FINER_GUIDE > CLEAR_GAIN).then_some(Self {
            cells,
            seconds: seconds * f64::from(CELL_GROWTH),
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FitResult {
    /// Of the last fit that had a trial.
    pub efficiency: Option<Efficiency>,
    /// Whether the last fit took clearly less effort than the one before.
    pub improved: bool,
    /// Whether it left clearly less variance than the estimator in use, which no clock affects.
    pub lowered_variance: bool,
}

impl FitResult {
    /// Of a fit with this trial, or with none since it had no chance. On its own rows it left
    /// `residual_gain` times less than the fit before.
    pub fn new(
        trial: Option<Efficiency>,
        residual_gain: f64,
        before: Option<Self>,
        in_use: Efficiency,
    ) -> Self {
        let before = before.and_then(|fit| fit.efficiency);
        let effort = before.map_or(f64::INFINITY, Efficiency::effort);
        Self {
            efficiency: trial.or(before),
            improved: trial.is_some_and(|new| {
                CLEAR_GAIN * new.effort() < effort || residual_gain > STEEP_GAIN
            }),
            lowered_variance: trial.is_some_and(|new| CLEAR_GAIN * new.variance < in_use.variance),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum NetworkResult {
    Untried,
    /// It paid or nearly did, after this much training.
    WorthMore {
        seconds: f64,
    },
    Settled,
}

impl NetworkResult {
    /// After `seconds` of training have given a network with this gain over the estimator in use.
    pub fn after(self, seconds: f64, gain: f64) -> Self {
        match self {
            Self::Untried if gain > NEAR_MISS => Self::WorthMore { seconds },
            _ => Self::Settled,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    Fit,
    /// Make a guide by a coarse solve.
    Guide,
    TryPlain,
    /// Train a network for this long, and then judge it.
    Train {
        seconds: f64,
    },
    /// Nothing is affordable now, but the budget may grow.
    Wait,
    Finish,
}

/// What to start, now that nothing is being learned.
pub fn decide(plan: Plan, seen: &Measurements, budget: Budget) -> Action {
    let improves = seen.last_fit.is_none_or(|fit| fit.improved);
    let next_fit = seen
        .next_fit
        .filter(|next| (next.sources <= STANDARD_SOURCES || improves) && !seen.uses_guide);
    let next_guide = seen
        .next_guide
        .filter(|_| seen.uses_guide || seen.gain < MOST_GAIN_OF_GUIDE);
    let guides_now = next_guide.is_some_and(|next| {
        let is_good_bet = next.cells == FIRST_CELLS
            && seen.steps_per_walk >= LONG_WALK_STEPS
            && budget.left() > 0.0;
        is_good_bet
            || next.seconds
                <= budget.left()
                    * if seen.uses_guide {
                        IMPROVING_SHARE
                    } else {
                        UNPROVEN_SHARE
                    }
    });
    if guides_now && seen.steps_per_walk >= LONG_WALK_STEPS {
        return Action::Guide;
    } else if next_fit.is_some_and(|next| fits_now(plan, seen, next, budget)) {
        return Action::Fit;
    } else if guides_now {
        return Action::Guide;
    }
    if plan.fit != Use::IfItPays {
        return Action::Finish;
    }
    let is_cheap = |seconds| seconds <= UNPROVEN_SHARE * budget.left();
    if seen.gain < MOST_GAIN_OF_PLAIN && seen.untried_plain_seconds.is_some_and(is_cheap) {
        return Action::TryPlain;
    }
    // A network learns what the fit leaves, so it waits for the last fit.
    if (next_fit.is_some() || next_guide.is_some()) && !budget.is_firm {
        return Action::Wait;
    }
    let (share, least) = match (plan.network, seen.network) {
        (Use::Never, _) | (_, NetworkResult::Settled) => return Action::Finish,
        (_, NetworkResult::Untried) => (NETWORK_SHARE, LEAST_TRAINING_SECONDS),
        (_, NetworkResult::WorthMore { seconds }) => (PROVEN_SHARE, SECOND_TRAINING * seconds),
    };
    let seconds = (share * budget.total).min(MOST_TRAINING * least);
    if seconds >= least && TRAINING_PAYBACK * seconds <= budget.left() {
        Action::Train { seconds }
    } else {
        Action::Wait
    }
}

fn fits_now(plan: Plan, seen: &Measurements, next: NextFit, budget: Budget) -> bool {
    let is_owed = plan.fit == Use::Always
        && next.sources <= STANDARD_SOURCES
        && (!budget.is_firm || seen.last_fit.is_none());
    // A run that stands still for a fit must have time left to use the one that it has.
    let at_stake = match seen.gain > GAIN_WORTH_WAITING_FOR {
        true => next.seconds,
        false => 0.0,
    };
    let is_good_bet = next.sources <= SOURCES_WORTH_A_BET
        && seen
            .last_fit
            .map_or(seen.fit_is_promising, |fit| fit.lowered_variance)
        && budget.left() > at_stake;
    let allowance = if plan.fit == Use::IfItPays && seen.gain < CLEAR_GAIN {
        UNPROVEN_SHARE * budget.left()
    } else {
        PROVEN_SHARE * budget.total
    };
    let is_affordable = seen.seconds_learning + next.seconds <= allowance
        && FIT_PAYBACK * next.seconds < budget.left();
    let has_momentum = seen.gain >= CLEAR_GAIN
        && seen.last_fit.is_some_and(|fit| fit.improved)
        && next.seconds <= IMPROVING_SHARE * budget.left();
    is_owed || is_good_bet || is_affordable || has_momentum
}

/// Whether a run's first walks use the fit's shader, which saves compiling a second one.
pub fn starts_on_fit_shader(plan: Plan, fit_is_promising: bool, deadline: Option<f64>) -> bool {
    let is_short = deadline.is_some_and(|seconds| seconds < SHORT_RUN_SECONDS);
    plan.fit != Use::Never && (fit_is_promising || !is_short)
}

/// Whether a fit that leaves this variance on its own walks, if that is known, is worth the time of a trial.
pub fn deserves_trial(plan: Plan, variance: Option<f64>, in_use: Efficiency) -> bool {
    plan.fit == Use::Always
        || variance.is_none_or(|left| LEAST_VARIANCE_GAIN * left <= in_use.variance)
}

/// A trial of slow walks is too short to time well. Their cost lies in their steps, of which a new fit
/// takes this many times more, so only so much of a rise is believed.
pub fn among_walls(new: Efficiency, in_use: Efficiency, more_steps: f64) -> Efficiency {
    let most = CLEAR_GAIN * more_steps * in_use.seconds_per_walk;
    Efficiency {
        seconds_per_walk: new.seconds_per_walk.min(most),
        ..new
    }
}

pub fn pays(new: Efficiency, in_use: Efficiency) -> bool {
    SLIGHT_GAIN * new.effort() < in_use.effort()
}

pub fn adopts_fit(plan: Plan, seen: &Measurements, new: Efficiency, in_use: Efficiency) -> bool {
    match plan.fit {
        Use::Always => !seen.uses_fit || new.variance < in_use.variance,
        _ => pays(new, in_use),
    }
}

/// Whether walks during a fit would be wasted: they would use up a limited number before it is
/// there, or take the processor from a fit that will make them count for little.
pub fn waits_for_fit(
    plan: Plan,
    seen: &Measurements,
    are_limited: bool,
    shares_cores: bool,
) -> bool {
    (are_limited && plan.fit == Use::Always)
        || (shares_cores
            && (seen.last_fit.is_some() || seen.uses_guide)
            && seen.gain > GAIN_WORTH_WAITING_FOR)
}

/// Shared walks do not come out at a set number for each point. They are planned once, so they wait
/// until a control variate has shown what a walk costs.
pub fn shares_walks(plan: Plan, seen: &Measurements, walks_are_counted: bool) -> bool {
    plan.sharing != Use::Never
        && !walks_are_counted
        && (seen.uses_fit || seen.uses_guide || seen.last_fit.is_some())
}

#[cfg(test)]
mod tests;
