//! The quantities that a pane can show, and how each is coloured.

use serde::{Deserialize, Serialize};

use crate::app::engine::Results;
use crate::export::lines::{Line, field_lines};
use crate::export::{ColourMap, Scale};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Field {
    Solution,
    Variance,
    /// Earlier versions stored this choice under the name of the error that it then showed.
    #[serde(alias = "StdError")]
    TotalError,
    Error,
    VarianceRatio,
    Gradient,
}

impl Field {
    pub const ALL: [Self; 6] = [
        Self::Solution,
        Self::Variance,
        Self::TotalError,
        Self::Error,
        Self::VarianceRatio,
        Self::Gradient,
    ];

    pub fn title(self) -> &'static str {
        match self {
            Self::Solution => "Solution",
            Self::Variance => "Variance",
            Self::TotalError => "Total error",
            Self::Error => "Error",
            Self::VarianceRatio => "Variance ratio",
            Self::Gradient => "Gradient",
        }
    }

    /// The field's name in files.
    pub fn key(self) -> &'static str {
        match self {
            Self::Solution => "solution",
            Self::Variance => "variance",
            Self::TotalError => "total_error",
            Self::Error => "error",
            Self::VarianceRatio => "variance_ratio",
            Self::Gradient => "gradient_size",
        }
    }

    pub fn explanation(self) -> &'static str {
        match self {
            Self::Solution => "The estimate of u",
            Self::Gradient => "The size of ∇u, with lines along which heat would flow",
            Self::Variance => "The variance of one walk",
            Self::TotalError => {
                "The expected size of the error: noise, and what ε and rounding leave"
            }
            Self::Error => "The estimate less the exact solution, or less a computed reference",
            Self::VarianceRatio => "The left side's variance over the right side's",
        }
    }

    /// Why this side has no such field, if it has none.
    pub fn obstacle(self, results: &Results, side: usize) -> Option<&'static str> {
        let biased = |side: usize| results.sides[side].method.is_biased();
        let hides_bias = match self {
            Self::Variance | Self::TotalError => biased(side),
            Self::VarianceRatio => biased(0) || biased(1),
            Self::Solution | Self::Error | Self::Gradient => false,
        };
        if self == Self::Gradient && !results.sides[side].has_gradient {
            return Some("The walks for the gradient have yet to start.");
        }
        if hides_bias {
            return Some(
                "neural-cache is biased, and its variance hides that. Choose Error to see it against a reference.",
            );
        }
        (self == Self::Error && results.truth.is_none())
            .then_some("This scene has no exact solution. Compute a reference to see the error.")
    }

    /// The field at one of the layout's points, if it is known there yet.
    pub fn at(self, results: &Results, side: usize, place: usize) -> Option<f64> {
        let variance = |side: usize| Some(results.sides[side].with_errors(place)?.variance);
        let found = &results.sides[side];
        let value = match self {
            Self::Solution => found.estimate(place)?.value,
            Self::Variance => variance(side)?,
            Self::Gradient => found.estimate(place)?.gradient.length(),
            Self::TotalError => found.total_error(place)?,
            Self::VarianceRatio => variance(0)? / variance(1)?,
            Self::Error => found.estimate(place)?.value - results.truth.as_ref()?.values[place],
        };
        value.is_finite().then_some(value)
    }

    /// The total error of [`Self::at`], where that has one.
    pub fn error_at(self, results: &Results, side: usize, place: usize) -> Option<f64> {
        let estimate = results.sides[side].with_errors(place)?;
        match self {
            Self::Solution | Self::Error => Some(estimate.total_error),
            Self::Gradient => Some(estimate.gradient_error),
            Self::Variance | Self::TotalError | Self::VarianceRatio => None,
        }
    }

    /// What is drawn over it: field lines over the gradient.
    pub fn lines(self, results: &Results, side: usize) -> Vec<Line> {
        if self != Self::Gradient {
            return Vec::new();
        }
        let along = |axis: usize| {
            results.layout.spread(|place| {
                results.sides[side]
                    .estimate(place)
                    .map_or(f64::NAN, |estimate| estimate.gradient[axis])
            })
        };
        let [x, y, z] = [0, 1, 2].map(along);
        let gradients =
            Vec::from_iter((0..x.len()).map(|pixel| glam::dvec3(x[pixel], y[pixel], z[pixel])));
        field_lines(&results.layout.slice, &gradients)
    }

    /// The field over the slice, row by row, with NaN where it is not known.
    pub fn values(self, results: &Results, side: usize) -> Vec<f64> {
        results
            .layout
            .spread(|place| self.at(results, side, place).unwrap_or(f64::NAN))
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Style {
    pub map: ColourMap,
    pub log: bool,
    /// Typed ends of the scale. They belong to one scene, so they are not remembered.
    #[serde(skip)]
    pub range: Option<[f64; 2]>,
}

impl Style {
    pub fn of(field: Field) -> Self {
        let (map, log) = match field {
            Field::Solution => (ColourMap::Viridis, false),
            Field::Variance | Field::TotalError => (ColourMap::Inferno, true),
            Field::Error => (ColourMap::Coolwarm, false),
            Field::Gradient => (ColourMap::Plasma, false),
            Field::VarianceRatio => (ColourMap::Viridis, true),
        };
        Self {
            map,
            log,
            range: None,
        }
    }

    /// The typed range, if a scale can have it.
    pub fn usable_range(&self) -> Option<[f64; 2]> {
        self.range
            .filter(|&[min, max]| min < max && (min > 0.0 || !self.log))
    }

    /// One scale for all of `pictures`.
    pub fn scale(&self, field: Field, pictures: &[&[f64]]) -> Scale {
        // A prime stride does not fall into step with the rows.
        let stride = if pictures[0].len() > 100_000 { 13 } else { 1 };
        let sample = pictures
            .iter()
            .flat_map(|values| values.iter().step_by(stride));
        let mut sample: Vec<f64> = sample.copied().collect();
        let mut scale = Scale::robust(&sample, self.map, self.log);
        if let Some([min, max]) = self.usable_range() {
            (scale.min, scale.max) = (min, max);
        } else if field == Field::Error && !self.log {
            let reach = scale.max.abs().max(scale.min.abs());
            (scale.min, scale.max) = (-reach, reach);
        } else if field == Field::Gradient && !self.log {
            // It is infinite at some corners, and noisy beside the boundary.
            sample.retain(|value| value.is_finite());
            if !sample.is_empty() {
                let rank = sample.len() * 97 / 100;
                (scale.min, scale.max) = (
                    0.0,
                    sample
                        .select_nth_unstable_by(rank, f64::total_cmp)
                        .1
                        .max(f64::MIN_POSITIVE),
                );
            }
        } else if self.log && field != Field::Solution {
            // Noise vanishes at the boundary, and those few pixels would take most of the decades.
            sample.retain(|&value| value > 0.0);
            if !sample.is_empty() {
                let rank = sample.len() / 25;
                let low = *sample.select_nth_unstable_by(rank, f64::total_cmp).1;
                scale.min = low.min(scale.max / 2.0);
            }
        }
        scale
    }
}
