//! What a run's values are measured against, and their mean squared error (MSE) against it.

use glam::DVec3;
use rayon::prelude::*;

use super::report::mean_of;
use super::{Estimate, MseKind};
use crate::problem::Problem;

/// The true solution at each point of a run, as well as it is known.
#[derive(Clone, Debug)]
pub struct Reference {
    pub values: Vec<f64>,
    /// The total error of each value.
    pub errors: Vec<f64>,
    /// The part of that which is noise, and so is known well. The rest is an allowance for bias.
    pub std_errors: Vec<f64>,
    pub kind: MseKind,
}

impl Reference {
    /// The scene's exact solution, if it has one.
    pub fn exact(problem: &Problem, points: &[DVec3]) -> Option<Self> {
        let exact = problem.scene.exact.as_ref()?;
        Some(Self {
            values: points.par_iter().map(|&point| exact.eval(point)).collect(),
            errors: vec![0.0; points.len()],
            std_errors: vec![0.0; points.len()],
            kind: MseKind::Exact,
        })
    }

    /// The results of a run that is independent of those to be measured.
    pub fn computed(estimates: &[Estimate]) -> Self {
        Self {
            values: estimates.iter().map(|e| e.value).collect(),
            errors: estimates.iter().map(|e| e.total_error).collect(),
            std_errors: estimates.iter().map(|e| e.std_error).collect(),
            kind: MseKind::Reference,
        }
    }

    pub fn own_mse(&self) -> f64 {
        mean_of(self.errors.iter().map(|error| error * error))
    }

    /// The MSE of `values`, over the points where both are known. For independent estimates
    /// E[(a − b)²] = MSE(a) + MSE(b), so the reference's noise is taken out. Its bias may be
    /// anything up to its allowance, which therefore makes the result less certain.
    pub fn measure(&self, values: impl IntoIterator<Item = f64>) -> Mse {
        let [mut count, mut sum, mut squares, mut own, mut doubt] = [0.0; 5];
        let errors = self.errors.iter().zip(&self.std_errors);
        for ((value, truth), (error, std)) in values.into_iter().zip(&self.values).zip(errors) {
            let term = (value - truth).powi(2) - std * std;
            if (term + error).is_finite() {
                count += 1.0;
                sum += term;
                squares += term * term;
                own += error * error;
                doubt += error * error - std * std;
            }
        }
        let value = sum / count;
        let variance = f64::max(squares / count - value * value, 0.0);
        Mse {
            value,
            uncertainty: (variance / f64::max(count - 1.0, 1.0))
                .sqrt()
                .hypot(doubt / count),
            reference_mse: own / count,
        }
    }
}

/// A measured mean squared error, with the reference's own taken out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mse {
    pub value: f64,
    /// The standard error of `value`, where the points are independent, with what the reference's bias may add.
    pub uncertainty: f64,
    /// By the reference's total errors.
    pub reference_mse: f64,
}

impl Mse {
    /// An upper bound to give in place of the value, if that is lost in the reference's noise.
    pub fn bound(self) -> Option<f64> {
        let margin = 2.0 * self.uncertainty;
        (self.reference_mse > 0.0 && self.value < margin).then(|| self.value.max(0.0) + margin)
    }

    /// The value, or the bound that stands for it.
    pub fn shown(self) -> f64 {
        self.bound().unwrap_or(self.value)
    }
}

impl std::fmt::Display for Mse {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.bound() {
            Some(bound) => write!(f, "< {bound:.1e}"),
            None => write!(f, "{:.2e}", self.value),
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    /// The MSE of estimates with this error, against a reference whose noise is 1.
    fn measured(error: f64, total_error: f64) -> Mse {
        let mut random = StdRng::seed_from_u64(1);
        let mut noise = |size: f64| -> Vec<f64> {
            let draw = |_| size * 3f64.sqrt() * random.random_range(-1.0..1.0);
            (0..100_000).map(draw).chain([f64::NAN]).collect()
        };
        let truth = Reference {
            values: noise(1.0),
            errors: vec![total_error; 100_001],
            std_errors: vec![1.0; 100_001],
            kind: MseKind::Reference,
        };
        truth.measure(noise(error))
    }

    #[test]
    fn the_noise_of_the_reference_is_taken_out() {
        let mse = measured(0.5, 1.0);
        assert!((mse.value - 0.25).abs() < 3.0 * mse.uncertainty, "{mse:?}");
        assert!(mse.uncertainty < 0.005 && mse.bound().is_none(), "{mse:?}");
    }

    #[test]
    fn an_error_below_that_noise_is_only_bounded() {
        let mse = measured(0.01, 1.0);
        assert!((1e-4..0.02).contains(&mse.bound().unwrap()), "{mse:?}");
        assert!(mse.to_string().starts_with('<'));
    }

    #[test]
    fn a_cautious_reference_does_not_make_an_error_look_smaller() {
        let mse = measured(0.5, 1.5);
        assert!((mse.value - 0.25).abs() < 0.015, "{mse:?}");
        assert!(mse.bound().unwrap() > 0.25, "{mse:?}");
    }
}
