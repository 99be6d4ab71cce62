//! Numbers as people read them.

/// `value` to so many significant digits, without trailing zeros. Expressions can parse it.
pub fn significant(value: f64, digits: usize) -> String {
    if value == 0.0 {
        return "0".into();
    }
    let rounded: f64 = format!("{value:.*e}", digits.max(1) - 1)
        .parse()
        .unwrap_or(value);
    if (1e-3..1e6).contains(&rounded.abs()) {
        format!("{rounded}")
    } else {
        format!("{rounded:e}")
    }
}

/// `value` with the digits that matter when it is known to within `precision`.
pub fn to_precision(value: f64, precision: f64) -> String {
    let digits = value.abs().log10().floor() - precision.log10().floor() + 1.0;
    if digits < 1.0 {
        return "0".into();
    }
    significant(value, digits.min(15.0) as usize)
}

/// "1.234 ± 0.012", or the value alone where the error is not known.
pub fn with_error(value: f64, error: Option<f64>) -> String {
    match error.filter(|error| error.is_finite() && *error > 0.0) {
        Some(error) if (1e-5..1e3).contains(&error) => {
            let decimals = (1.0 - error.log10().floor()).max(0.0) as usize;
            format!("{value:.decimals$} ± {error:.decimals$}")
        }
        Some(error) => {
            let value = to_precision(value, error / 10.0);
            format!("{value} ± {}", significant(error, 2))
        }
        None => significant(value, 5),
    }
}

/// "39.2 to 39.8", with the digits that tell the two apart.
pub fn between([low, high]: [f64; 2]) -> String {
    let [low, high] = [low, high]
        .map(|end| to_precision(end, ((high - low) / 4.0).max(1e-7 * end.abs()).max(1e-300)));
    if low == high {
        low
    } else {
        format!("{low} to {high}")
    }
}

/// A flux with its error, or in words if it is no number.
pub fn flux(value: f64, error: f64) -> String {
    match value {
        f64::INFINITY => "infinite, in".into(),
        f64::NEG_INFINITY => "infinite, out".into(),
        _ if value.is_nan() => "infinite, both ways".into(),
        _ => measured(value, error),
    }
}

/// A value with its error, unless that is only the rounding of a sum.
pub fn measured(value: f64, error: f64) -> String {
    with_error(
        value,
        Some(error).filter(|&error| error > 1e-12 * value.abs()),
    )
}

/// "950", "12.3 k", "4.5 M".
pub fn count(value: f64) -> String {
    let units = [(1e9, " G"), (1e6, " M"), (1e3, " k")];
    let unit = units.into_iter().find(|(size, _)| value >= 0.9995 * size);
    let (size, suffix) = unit.unwrap_or((1.0, ""));
    format!("{}{suffix}", significant(value / size, 3))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn digits_follow_the_error() {
        assert_eq!(with_error(1.23456, Some(0.0123)), "1.235 ± 0.012");
        assert_eq!(with_error(0.1, Some(0.2)), "0.10 ± 0.20");
        assert_eq!(with_error(-2.5e-7, Some(1e-8)), "-2.5e-7 ± 1e-8");
        assert_eq!(with_error(1.23456, Some(f64::NAN)), "1.2346");
        assert_eq!(to_precision(1_000_000.26, 0.1), "1.0000003e6");
        assert_eq!(to_precision(1e-17, 1e-3), "0");
        assert_eq!(count(999_999.0), "1 M");
        assert_eq!(count(12_345.0), "12.3 k");
    }
}
