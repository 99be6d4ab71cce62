//! Round numbers to mark an axis or a colour bar with, and their labels.

/// A place from 0 to 1 along an axis, and what to write there.
pub type Tick = (f64, String);

/// At most `most` ticks, at multiples of 1, 2 or 5 times a power of ten.
/// The axis may run backwards.
pub fn linear(start: f64, end: f64, most: usize) -> Vec<Tick> {
    let (low, high) = (start.min(end), start.max(end));
    let least_step = (high - low) / most.max(2) as f64;
    if !least_step.is_normal() {
        return Vec::new();
    }
    let decade = least_step.log10().floor() as i32;
    let (digit, power) = [(1.0, decade), (2.0, decade), (5.0, decade)]
        .into_iter()
        .find(|&(digit, power)| digit * 10f64.powi(power) > least_step)
        .unwrap_or((1.0, decade + 1));
    let step = digit * 10f64.powi(power);
    let first = (low / step - 1e-9).ceil();
    let magnitude = low.abs().max(high.abs());
    (0..=most)
        .map(|i| (first + i as f64) * step)
        .take_while(|value| *value <= high + 1e-9 * step)
        .map(|value| {
            let place = (value - start) / (end - start);
            (place.clamp(0.0, 1.0), label(value, power, magnitude))
        })
        .collect()
}

/// At most `most` ticks on a logarithmic axis between two positive numbers.
pub fn logarithmic(low: f64, high: f64, most: usize) -> Vec<Tick> {
    let place = |value: f64| (value / low).ln() / (high / low).ln();
    if !(high / low).ln().is_normal() {
        return Vec::new();
    }
    let decades = (high / low).log10();
    if decades < 0.8 {
        let ticks = linear(low, high, most).into_iter();
        return ticks
            .map(|(t, text)| (place(low + t * (high - low)), text))
            .collect();
    }
    let digits: &[f64] = if 3.0 * decades < most as f64 || decades < 2.0 {
        &[1.0, 2.0, 5.0]
    } else {
        &[1.0]
    };
    let stride = (decades / most.max(2) as f64) as i32 + 1;
    let plain = low >= 0.000999 && high < 99_999.0;
    (low.log10().floor() as i32..=high.log10().ceil() as i32)
        .filter(|power| power % stride == 0)
        .flat_map(|power| digits.iter().map(move |&digit| (digit, power)))
        .filter_map(|(digit, power)| {
            let value = digit * 10f64.powi(power);
            let text = if plain {
                label(value, power, 1.0)
            } else {
                format!("{digit}e{power}")
            };
            let t = place(value);
            (-1e-9..=1.0 + 1e-9)
                .contains(&t)
                .then(|| (t.clamp(0.0, 1.0), text))
        })
        .collect()
}

/// Writes a multiple of 10^`power` with just enough digits to tell it from its neighbours.
fn label(value: f64, power: i32, magnitude: f64) -> String {
    if value == 0.0 {
        return "0".to_owned();
    }
    let digits = ((value.abs().log10() + 1e-9).floor() as i32 - power).max(0) as usize;
    // A part far from the origin needs all its digits, and an exponent would only add to them.
    if (1e-3..1e5).contains(&magnitude) || (magnitude >= 1e5 && power < 3) {
        format!("{value:.*}", (-power).max(0) as usize)
    } else {
        format!("{value:.digits$e}")
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn labels(ticks: Vec<Tick>) -> String {
        let labels: Vec<_> = ticks.into_iter().map(|(_, text)| text).collect();
        labels.join(" ")
    }

    #[test]
    fn labels_are_short_and_round() {
        assert_eq!(labels(linear(-1.0, 1.0, 6)), "-1.0 -0.5 0 0.5 1.0");
        assert_eq!(labels(linear(0.0, 4.2e-6, 4)), "0 2e-6 4e-6");
        assert_eq!(labels(linear(1e6, 1e6 + 2.0, 3)), "1000000 1000001 1000002");
        assert_eq!(labels(logarithmic(1.0, 1e3, 6)), "1 10 100 1000");
        assert_eq!(labels(logarithmic(1e-9, 1e-2, 4)), "1e-8 1e-6 1e-4 1e-2");
        assert_eq!(labels(linear(1.0, 1.0, 6)), "");
        assert_eq!(labels(logarithmic(0.0, f64::NAN, 6)), "");
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn every_label_names_the_value_at_its_place(
            offset in -1e4..1e4f64, size in -9.0..9.0f64, decades in 0.01..20.0f64, backwards: bool,
        ) {
            let span = 10f64.powf(size) * if backwards { -1.0 } else { 1.0 };
            let start = offset * span;
            let ticks = linear(start, start + span, 6);
            prop_assert!((2..=6).contains(&ticks.len()));
            for (t, text) in ticks {
                prop_assert!(((text.parse::<f64>().unwrap() - start) / span - t).abs() < 1e-6);
            }
            let ticks = logarithmic(10f64.powf(size), 10f64.powf(size + decades), 6);
            prop_assert!((2..=7).contains(&ticks.len()));
            for (t, text) in ticks {
                prop_assert!(((text.parse::<f64>().unwrap().log10() - size) / decades - t).abs() < 1e-6);
            }
        }
    }
}
