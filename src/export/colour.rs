//! Colour maps, and the scale that takes values to them.

use serde::{Deserialize, Serialize};

use super::ticks::{self, Tick};

/// The share of values at each end that an automatic range may leave out.
const OUTLIERS: f64 = 0.005;
/// An automatic log range reaches this far below its top, so that exact zeros do not flatten it.
const LOG_DEPTH: f64 = 1e-6;

/// Moreland's diverging map. Its grey middle stays visible on a white page.
const COOLWARM: [[u8; 3]; 9] = [
    [59, 76, 192],
    [98, 130, 234],
    [141, 176, 254],
    [184, 208, 249],
    [221, 221, 221],
    [245, 196, 173],
    [244, 154, 123],
    [222, 96, 77],
    [180, 4, 38],
];

#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, clap::ValueEnum,
)]
#[serde(rename_all = "kebab-case")]
pub enum ColourMap {
    #[default]
    Viridis,
    Inferno,
    Plasma,
    Cividis,
    Turbo,
    Coolwarm,
    Grey,
}

impl ColourMap {
    #[cfg(any(test, feature = "gui"))]
    pub const ALL: [Self; 7] = [
        Self::Viridis,
        Self::Inferno,
        Self::Plasma,
        Self::Cividis,
        Self::Turbo,
        Self::Coolwarm,
        Self::Grey,
    ];

    #[cfg(any(test, feature = "gui"))]
    pub fn name(self) -> &'static str {
        match self {
            Self::Viridis => "viridis",
            Self::Inferno => "inferno",
            Self::Plasma => "plasma",
            Self::Cividis => "cividis",
            Self::Turbo => "turbo",
            Self::Coolwarm => "coolwarm",
            Self::Grey => "grey",
        }
    }

    /// The colour at `t`, which is clamped to [0, 1].
    pub fn colour(self, t: f64) -> [u8; 3] {
        let t = if t.is_nan() { 0.0 } else { t.clamp(0.0, 1.0) };
        let gradient = match self {
            Self::Viridis => colorous::VIRIDIS,
            Self::Inferno => colorous::INFERNO,
            Self::Plasma => colorous::PLASMA,
            Self::Cividis => colorous::CIVIDIS,
            Self::Turbo => colorous::TURBO,
            Self::Coolwarm => return interpolate(&COOLWARM, t),
            Self::Grey => return interpolate(&[[0; 3], [235; 3]], t),
        };
        gradient.eval_continuous(t).as_array()
    }
}

fn interpolate(stops: &[[u8; 3]], t: f64) -> [u8; 3] {
    let place = t * (stops.len() - 1) as f64;
    let index = (place as usize).min(stops.len() - 2);
    std::array::from_fn(|channel| {
        let [a, b] = [index, index + 1].map(|i| f64::from(stops[i][channel]));
        (a + (b - a) * (place - index as f64)).round() as u8
    })
}

/// A range of values spread over a colour map. Values beyond it take the colour of its ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scale {
    pub map: ColourMap,
    pub min: f64,
    pub max: f64,
    pub log: bool,
}

impl Scale {
    /// A range that ignores NaN and outliers and is never empty.
    /// The diverging map is centred on zero if the values have both signs.
    pub fn robust(values: &[f64], map: ColourMap, log: bool) -> Self {
        let shown = |value: &f64| value.is_finite() && (!log || *value > 0.0);
        let mut values: Vec<f64> = values.iter().copied().filter(shown).collect();
        let fallback = if log { (0.1, 1.0) } else { (0.0, 1.0) };
        let (mut min, mut max) = bulk(&mut values).unwrap_or(fallback);
        if log {
            min = min.clamp(max * LOG_DEPTH, max / 2.0);
        } else if max - min <= 1e-12 * max.abs() {
            let margin = if max == 0.0 { 1.0 } else { max.abs() / 100.0 };
            (min, max) = (min - margin, max + margin);
        } else if map == ColourMap::Coolwarm && min < 0.0 && max > 0.0 {
            max = max.max(-min);
            min = -max;
        }
        Self { map, min, max, log }
    }

    /// Where a value lies, from 0 to 1. `None` for NaN, which marks the outside.
    pub fn place(&self, value: f64) -> Option<f64> {
        let t = if self.log {
            (value / self.min).ln() / (self.max / self.min).ln()
        } else {
            (value - self.min) / (self.max - self.min)
        };
        // The NaN of a negative value's logarithm goes to the low end.
        let t = if t.is_nan() { 0.0 } else { t.clamp(0.0, 1.0) };
        (!value.is_nan()).then_some(t)
    }

    pub fn colour(&self, value: f64) -> Option<[u8; 3]> {
        self.place(value).map(|t| self.map.colour(t))
    }

    pub fn ticks(&self) -> Vec<Tick> {
        if self.log {
            ticks::logarithmic(self.min, self.max, 7)
        } else {
            ticks::linear(self.min, self.max, 7)
        }
    }
}

/// The extremes, but for those that lie far from the rest.
fn bulk(values: &mut [f64]) -> Option<(f64, f64)> {
    let last = values.len().checked_sub(1)?;
    let cut = (OUTLIERS * last as f64) as usize;
    let [least, low, high, most] = [0, cut, last - cut, last]
        .map(|rank| *values.select_nth_unstable_by(rank, f64::total_cmp).1);
    // With no spread in the bulk, the few values that differ are the picture.
    let near = |a: f64, b: f64| low == high || (a - b).abs() <= 0.1 * (high - low);
    Some((
        if near(least, low) { least } else { low },
        if near(most, high) { most } else { high },
    ))
}

#[cfg(test)]
mod tests {
    use clap::ValueEnum;

    use super::*;

    #[test]
    fn a_range_keeps_true_extremes_and_drops_outliers() {
        let mut values: Vec<f64> = (0..=1000).map(f64::from).collect();
        values.push(f64::NAN);
        let scale = Scale::robust(&values, ColourMap::Viridis, false);
        assert_eq!((scale.min, scale.max), (0.0, 1000.0));
        values.push(1e9);
        let scale = Scale::robust(&values, ColourMap::Viridis, false);
        assert_eq!((scale.min, scale.max), (0.0, 996.0));
        assert_eq!(scale.colour(0.0), Some([68, 1, 84]));
        assert_eq!(scale.colour(1e9), Some([253, 231, 37]));
        assert_eq!(scale.colour(f64::NAN), None);
    }

    #[test]
    fn degenerate_fields_still_get_a_range_with_ticks() {
        for values in [&[][..], &[f64::NAN], &[0.0, 0.0], &[-3.0], &[7e-30; 9]] {
            for log in [false, true] {
                let scale = Scale::robust(values, ColourMap::Inferno, log);
                assert!(scale.min < scale.max, "{scale:?}");
                assert!(scale.ticks().len() >= 2, "{scale:?}");
            }
        }
    }

    #[test]
    fn the_diverging_map_is_grey_at_zero() {
        let scale = Scale::robust(&[-1.0, 4.0], ColourMap::Coolwarm, false);
        assert_eq!(scale.colour(0.0), Some([221; 3]));
    }

    #[test]
    fn every_map_goes_by_its_flag_value() {
        let parsed = ColourMap::ALL.map(|map| ColourMap::from_str(map.name(), false).unwrap());
        assert_eq!(parsed, ColourMap::value_variants());
    }
}
