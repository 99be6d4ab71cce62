//! The policy, on made-up timings.

use super::*;
use crate::Method;

const PLAIN: Efficiency = Efficiency {
    variance: 1.0,
    seconds_per_walk: 1e-6,
};

/// A problem and a machine.
#[derive(Clone, Copy)]
struct World {
    /// What each doubling of the sources divides the variance by.
    gain_per_stage: f64,
    is_promising: bool,
    has_source: bool,
    network_gain: f64,
    setup_seconds: f64,
    /// Everything takes this many times as long.
    slowness: f64,
}

const SMOOTH: World = World {
    gain_per_stage: 8.0,
    is_promising: true,
    has_source: false,
    network_gain: 0.2,
    setup_seconds: 0.5,
    slowness: 1.0,
};
const UNFITTABLE: World = World {
    gain_per_stage: 1.0,
    is_promising: false,
    ..SMOOTH
};

/// Follows the policy until `seconds` are up. Gives what it did, and what it had seen by then.
fn simulate(
    method: Method,
    world: World,
    seconds: f64,
    is_firm: bool,
) -> (Vec<Action>, Measurements) {
    let plan = Plan::of(method);
    let fit = |sources: usize| NextFit {
        sources,
        seconds: world.slowness * (0.02 + 0.8 * (sources as f64 / 1024.0).powf(2.5)),
    };
    let mut seen = Measurements {
        seconds_learning: 0.0,
        gain: 1.0,
        uses_fit: false,
        uses_guide: false,
        next_guide: None,
        steps_per_walk: 0.0,
        fit_is_promising: world.is_promising,
        next_fit: Some(fit(64)),
        last_fit: None,
        untried_plain_seconds: world.has_source.then_some(world.setup_seconds),
        network: NetworkResult::Untried,
    };
    let (mut actions, mut in_use) = (Vec::new(), PLAIN);
    let mut now = world.setup_seconds * world.slowness;
    while now < seconds {
        let budget = match is_firm {
            true => Budget::firm(now, seconds),
            false => Budget::guessed(now, None, None),
        };
        let action = decide(plan, &seen, budget);
        let took = match action {
            Action::Finish => break,
            Action::Wait => {
                now += 0.2;
                continue;
            }
            Action::Fit => {
                let next = seen.next_fit.unwrap();
                let new = Efficiency {
                    variance: world
                        .gain_per_stage
                        .powf(-(next.sources as f64 / 32.0).log2()),
                    seconds_per_walk: 1e-6 * (1.0 + next.sources as f64 / 1024.0),
                };
                let trial = deserves_trial(plan, Some(new.variance), in_use).then_some(new);
                let result = FitResult::new(trial, world.gain_per_stage, seen.last_fit, in_use);
                if trial.is_some() && adopts_fit(plan, &seen, new, in_use) {
                    (in_use, seen.uses_fit) = (new, true);
                }
                seen.last_fit = Some(result);
                seen.next_fit = (next.sources < 2048).then(|| fit(2 * next.sources));
                next.seconds
            }
            Action::Guide => unreachable!("this world has no walls"),
            Action::TryPlain => seen.untried_plain_seconds.take().unwrap(),
            Action::Train { seconds } => {
                seen.network = seen.network.after(seconds, world.network_gain);
                seconds
            }
        };
        seen.gain = PLAIN.effort() / in_use.effort();
        seen.seconds_learning += took;
        now += took;
        actions.push(action);
    }
    (actions, seen)
}

fn count(actions: &[Action], is_it: impl Fn(&Action) -> bool) -> usize {
    actions.iter().filter(|action| is_it(action)).count()
}

fn fits(actions: &[Action]) -> usize {
    count(actions, |action| *action == Action::Fit)
}

fn trainings(actions: &[Action]) -> usize {
    count(actions, |action| matches!(action, Action::Train { .. }))
}

#[test]
fn an_unlucky_trial_does_not_end_fits_whose_residual_falls_steeply() {
    let before = Some(FitResult::new(Some(PLAIN), 1.0, None, PLAIN));
    let improved = |trial, gain| FitResult::new(trial, gain, before, PLAIN).improved;
    assert!(improved(Some(PLAIN), 7.0));
    assert!(!improved(Some(PLAIN), 2.0) && !improved(None, 7.0));
}

#[test]
fn a_smooth_problem_gets_the_fits_that_a_quarter_of_its_time_buys() {
    for (seconds, stages) in [(2.0, 4), (10.0, 5), (30.0, 6)] {
        let (actions, seen) = simulate(Method::Auto, SMOOTH, seconds, true);
        assert_eq!((fits(&actions), trainings(&actions)), (stages, 0));
        assert!(seen.seconds_learning <= seconds / 4.0 && seen.gain > 1000.0);
    }
}

#[test]
fn a_cold_start_or_a_busy_machine_still_gets_a_fit() {
    let cold = World {
        setup_seconds: 2.6,
        has_source: true,
        ..SMOOTH
    };
    let busy = World {
        slowness: 18.0,
        ..SMOOTH
    };
    for (world, seconds) in [(cold, 3.0), (busy, 11.0)] {
        let (actions, seen) = simulate(Method::Auto, world, seconds, true);
        assert!(fits(&actions) >= 3 && seen.gain > 100.0, "{actions:?}");
        assert!(!actions.contains(&Action::TryPlain));
    }
}

#[test]
fn a_run_with_a_good_fit_does_not_wait_for_one_that_would_come_too_late() {
    let busy = World {
        slowness: 18.0,
        ..SMOOTH
    };
    let (actions, seen) = simulate(Method::Auto, busy, 10.0, true);
    assert_eq!(fits(&actions), 2);
    assert!(busy.setup_seconds * busy.slowness + seen.seconds_learning < 10.0);
}

#[test]
fn a_problem_that_nothing_fits_loses_little_time_however_long_it_runs() {
    for seconds in [0.7, 2.0, 10.0, 60.0, 3600.0] {
        let (_, seen) = simulate(Method::Auto, UNFITTABLE, seconds, true);
        assert!(!seen.uses_fit && seen.seconds_learning <= 0.12 * seconds);
    }
    assert!(!starts_on_fit_shader(
        Plan::of(Method::Auto),
        false,
        Some(2.0)
    ));
    assert!(starts_on_fit_shader(Plan::of(Method::Auto), false, None));
    assert!(!starts_on_fit_shader(Plan::of(Method::Wos), true, None));
}

#[test]
fn plain_sampling_of_a_source_is_tried_once_where_fits_gain_little() {
    let world = World {
        has_source: true,
        ..UNFITTABLE
    };
    for (seconds, tries) in [(3.0, 0), (30.0, 1)] {
        let (actions, _) = simulate(Method::Auto, world, seconds, true);
        assert_eq!(count(&actions, |action| *action == Action::TryPlain), tries);
    }
}

#[test]
fn a_network_trains_in_long_runs_and_again_if_it_nearly_paid() {
    for (network_gain, seconds, times) in [(0.9, 40.0, 0), (0.2, 100.0, 1), (0.9, 100.0, 2)] {
        let world = World {
            network_gain,
            ..SMOOTH
        };
        let (actions, _) = simulate(Method::Auto, world, seconds, true);
        assert_eq!(trainings(&actions), times, "{actions:?}");
    }
}

#[test]
fn an_open_ended_run_gets_every_fit_in_time_and_only_then_a_network() {
    let (actions, _) = simulate(Method::Auto, SMOOTH, 60.0, false);
    assert_eq!(actions[..6], [Action::Fit; 6]);
    assert_eq!((actions.len(), trainings(&actions)), (7, 1));
}

#[test]
fn harmonic_keeps_a_fit_that_does_not_pay_and_trains_nothing() {
    let (actions, seen) = simulate(Method::Harmonic, UNFITTABLE, 1000.0, false);
    assert!(seen.uses_fit && actions == [Action::Fit; 5]);
    let (actions, _) = simulate(Method::Harmonic, UNFITTABLE, 0.501, true);
    assert_eq!(actions, [Action::Fit]);
}

#[test]
fn walks_wait_for_a_fit_only_where_they_would_be_wasted() {
    let [auto, harmonic] = [Method::Auto, Method::Harmonic].map(Plan::of);
    let [good, poor] = [SMOOTH, UNFITTABLE].map(|world| simulate(Method::Auto, world, 5.0, true).1);
    assert!(waits_for_fit(auto, &good, false, true));
    assert!(!waits_for_fit(auto, &good, true, false) && !waits_for_fit(auto, &poor, true, true));
    assert!(waits_for_fit(harmonic, &poor, true, false));
}

#[test]
fn walks_are_shared_once_a_fit_has_been_tried_unless_they_are_counted() {
    let auto = Plan::of(Method::Auto);
    let [before, after] = [0.1, 5.0].map(|time| simulate(Method::Auto, UNFITTABLE, time, true).1);
    assert!(!shares_walks(auto, &before, false) && shares_walks(auto, &after, false));
    assert!(!shares_walks(auto, &after, true));
    assert!(!shares_walks(Plan::of(Method::Harmonic), &after, false));
}

#[test]
fn a_fit_that_keeps_improving_may_take_more_than_its_share() {
    let largest = |gain_per_stage| {
        let world = World {
            gain_per_stage,
            slowness: 1.5,
            ..SMOOTH
        };
        let (actions, _) = simulate(Method::Auto, world, 30.0, true);
        32 << actions
            .iter()
            .filter(|&&action| action == Action::Fit)
            .count()
    };
    assert_eq!(largest(8.0), 2048);
    assert!(largest(1.2) < 2048);
}

#[test]
fn among_walls_a_stall_in_a_trial_does_not_lose_a_better_fit() {
    let stalled = Efficiency {
        variance: 0.5,
        seconds_per_walk: 3e-6,
    };
    assert!(pays(among_walls(stalled, PLAIN, 1.0), PLAIN));
    assert!(!pays(among_walls(stalled, PLAIN, 2.5), PLAIN));
}

#[test]
fn a_guide_comes_first_on_long_walks_and_grows_while_it_is_in_use_and_affordable() {
    let (auto, budget) = (Plan::of(Method::Auto), Budget::firm(1.0, 30.0));
    let first = NextGuide::first(1.0);
    let fresh = Measurements {
        next_guide: Some(first),
        ..simulate(Method::Auto, SMOOTH, 0.1, true).1
    };
    let long = Measurements {
        steps_per_walk: 2.0 * LONG_WALK_STEPS,
        ..fresh
    };
    assert_eq!(
        [fresh, long].map(|seen| decide(auto, &seen, budget)),
        [Action::Fit, Action::Guide]
    );

    let after = |seconds| Measurements {
        uses_guide: true,
        next_guide: first.after(seconds, 5.0, u32::MAX),
        ..long
    };
    assert_eq!(decide(auto, &after(0.5), budget), Action::Guide);
    assert!(!matches!(
        decide(auto, &after(5.0), budget),
        Action::Guide | Action::Fit
    ));
    assert_eq!(first.after(0.5, 0.1, u32::MAX), None);
}
