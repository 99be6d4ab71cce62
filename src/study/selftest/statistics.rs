//! Judging estimates by their own error bars.

use super::Finding;

/// A standard normal is this far from zero once in 150,000 times.
pub const MOST_SIGMAS: f64 = 4.5;

pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let add = |(sum, count), value| (sum + value, count + 1.0);
    let (sum, count) = values.into_iter().fold((0.0, 0.0), add);
    sum / count
}

pub fn root_mean_square(values: impl IntoIterator<Item = f64>) -> f64 {
    mean(values.into_iter().map(|value| value * value)).sqrt()
}

/// The mean of independent samples that should have a mean of zero, and its standard error.
pub struct Offset {
    mean: f64,
    std_error: f64,
}

impl Offset {
    pub fn of(samples: &[f64]) -> Self {
        let centre = mean(samples.iter().copied());
        let spread = root_mean_square(samples.iter().map(|sample| sample - centre));
        Self {
            mean: centre,
            std_error: spread / (samples.len() as f64 - 1.0).sqrt(),
        }
    }

    pub fn is_within(&self, sigmas: f64) -> bool {
        self.mean.abs() <= sigmas * self.std_error
    }
}

impl std::fmt::Display for Offset {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:+.1e} ± {:.1e}", self.mean, self.std_error)
    }
}

/// Judges independent estimates, each given as its error and its error bar. Their common error
/// shows a bias of one sign. The size of the errors shows any other, and error bars that are wrong.
pub fn judge(errors: &[[f64; 2]]) -> Finding {
    let bias = Offset::of(&Vec::from_iter(errors.iter().map(|[error, _]| *error)));
    let ratio = root_mean_square(errors.iter().map(|[error, bar]| error / bar));
    let margin = MOST_SIGMAS / (2.0 * errors.len() as f64).sqrt();
    Finding {
        is_sound: bias.is_within(MOST_SIGMAS) && (ratio - 1.0).abs() < margin,
        figure: format!("bias {bias}, errors {ratio:.2} of their bars"),
    }
}
