//! The language: what it means, and how it fails.

mod maths;
mod shader;

use std::f64::consts::{E, PI};

use proptest::prelude::*;

use super::*;
use crate::geometry::testing::seeded;

fn value(text: &str) -> f64 {
    Expr::parse(text)
        .unwrap_or_else(|error| panic!("{error}"))
        .eval([3.0, -2.0, 0.5])
}

#[test]
fn operators_bind_as_in_mathematics() {
    let cases = [
        ("1 + 2*x - y/4", 7.5),
        ("x - y - z", 4.5),
        ("12/x/y", -2.0),
        ("-x^2", -9.0),
        ("(-2)^2", 4.0),
        ("y^3", -8.0),
        ("2^x^2", 512.0),
        ("2**-y*x", 12.0),
        ("--x + +1", 4.0),
        ("1e-1 + .4 + 2. + 1E1", 12.5),
        ("x > 1 and y > 1 or z == 0.5", 1.0),
        ("not x < 1 and not not y", 1.0),
        ("(x >= 3) + (x <= 2) + (x != 3)", 1.0),
        ("0 < x < 2", 0.0),
        ("y < z < x <= 3", 1.0),
        ("2×π·x − pi", 5.0 * PI),
        ("\tx\n+ e ", 3.0 + E),
    ];
    for (text, expected) in cases {
        assert!(
            (value(text) - expected).abs() < 1e-12,
            "{text} is {}",
            value(text)
        );
    }
}

#[test]
fn functions_have_their_usual_values() {
    let cases = [
        ("sin(pi/6) + cos(pi) + tan(pi/4)", 0.5),
        ("asin(z) + 2*acos(z) + atan(1)", PI * 13.0 / 12.0),
        ("atan2(x, -x)", 0.75 * PI),
        ("cosh(z) + sinh(z) - exp(z) + tanh(log(x))", 0.8),
        ("sqrt(abs(8*y))", 4.0),
        ("sign(y) + sign(0) + 10*sign(z)", 9.0),
        ("floor(-z) + 10*ceil(z) + fract(-0.25)", 9.75),
        ("mod(y, x) + 10*mod(x, y)", -9.0),
        ("min(x, y, z) + 10*max(y, z)", 3.0),
        ("clamp(x, 0, 1) + clamp(y, -1, 1) + clamp(z, 0, 1)", 0.5),
        ("step(3, x) + 10*step(0, y)", 1.0),
        ("smoothstep(0, 2, z)", 0.15625),
        ("hypot(x, 4) + hypot(1, 2, y)", 8.0),
        ("if(y > 0, sqrt(y), x)", 3.0),
        ("y > 0 and log(y) > 1", 0.0),
    ];
    for (text, expected) in cases {
        assert!(
            (value(text) - expected).abs() < 1e-12,
            "{text} is {}",
            value(text)
        );
    }
}

#[test]
fn an_undefined_value_is_not_hidden() {
    for text in [
        "max(sqrt(y), 0)",
        "log(y) > 0",
        "if(asin(x), 1, 2)",
        "y^z",
        "mod(x, 0)",
        "sqrt(y)^0",
    ] {
        assert!(value(text).is_nan(), "{text}");
    }
}

#[test]
fn errors_point_at_the_place() {
    let cases = [
        ("", 0, "the expression ends"),
        ("sin(6*x", 3, "never closed"),
        ("1 + * 2", 4, "not `*`"),
        ("2x", 1, "multiply with `*`"),
        ("1 + sinn(x)", 4, "did you mean `sin`?"),
        ("X", 0, "did you mean `x`?"),
        ("ln(x)", 0, "`log`"),
        ("sin x", 4, "needs brackets"),
        ("atan2(x)", 0, "takes 2 arguments, not 1"),
        ("0,5", 1, "decimals take a point"),
        ("x = 1", 2, "`==`"),
        ("x > 0 && y > 0", 6, "write `and`"),
        ("1.2.3", 0, "not a number"),
        ("1e999", 0, "too large"),
        ("x); } fn evil() {", 1, "no `(`"),
    ];
    for (text, offset, message) in cases {
        let error = Expr::parse(text).unwrap_err();
        assert!(
            error.offset == offset && error.message.contains(message),
            "{error}"
        );
    }
    let shown = Expr::parse("π +\n$").unwrap_err().to_string();
    assert!(shown.ends_with("\n  π + $\n      ^"), "{shown}");
}

#[test]
fn length_and_depth_are_limited() {
    let nested = |depth: usize| format!("{}x{}", "abs(".repeat(depth), ")".repeat(depth));
    assert_eq!(value(&nested(parser::MAX_DEPTH)), 3.0);
    assert_eq!(value(&vec!["x"; 5000].join("+")), 15_000.0);
    let chains = (0..40).fold("x".to_owned(), |inner, _| format!("(0<{inner}<1)"));
    for text in [
        nested(101),
        "-".repeat(9000),
        "2^".repeat(4000),
        "x+".repeat(5000) + "x",
        chains,
    ] {
        let shown = Expr::parse(&text).unwrap_err().to_string();
        assert!(
            (shown.contains("limit") || shown.contains("too many")) && shown.len() < 300,
            "{shown}"
        );
    }
}

#[test]
fn constants_are_recognised() {
    assert_eq!(
        Expr::parse("if(2 > 1, 3^2, 0)").unwrap().constant(),
        Some(9.0)
    );
    assert_eq!(Expr::parse("1 + x").unwrap().constant(), None);
}

#[test]
fn a_rounded_position_counts_as_on_a_face() {
    let frame = Frame {
        centre: DVec3::splat(0.4),
        scale: 0.3,
    };
    let cases = [
        ("z == 0.7", 1.0),
        ("z < 0.7", 0.0),
        ("abs(z - 0.4) >= 0.3", 1.0),
        ("floor(z/0.7)", 1.0),
        ("sqrt(0.7 - z) < 0.1", 1.0),
    ];
    for (text, expected) in cases {
        let mut expr = Expr::parse(text).unwrap();
        expr.bind(&frame);
        for error in [-1e-7, 0.0, 1e-7] {
            assert_eq!(expr.eval([0.0, 0.0, 0.7 + error]), expected, "{text}");
        }
    }
}

/// Arithmetic with no more brackets than it needs: its text, its value, and how tightly it binds.
fn arithmetic() -> impl Strategy<Value = (String, f64, u8)> {
    let leaf = prop_oneof![
        Just(("x".into(), 3.0, 4)),
        Just(("y".into(), -2.0, 4)),
        (0.1..9.0_f64).prop_map(|v| (v.to_string(), v, 4))
    ];
    leaf.prop_recursive(5, 30, 2, |inner| {
        (inner.clone(), inner, 0..6).prop_map(|(a, b, op)| {
            let text = |(text, _, binds): &(String, f64, u8), least| {
                if *binds < least {
                    format!("({text})")
                } else {
                    text.clone()
                }
            };
            match op {
                0 => (format!("{} + {}", text(&a, 0), text(&b, 1)), a.1 + b.1, 0),
                1 => (format!("{}-{}", text(&a, 0), text(&b, 1)), a.1 - b.1, 0),
                2 => (format!("{}*{}", text(&a, 1), text(&b, 2)), a.1 * b.1, 1),
                3 => (format!("{} / {}", text(&a, 1), text(&b, 2)), a.1 / b.1, 1),
                4 => (format!("-{}", text(&a, 2)), -a.1, 2),
                _ => (format!("{}^{}", text(&a, 4), text(&b, 2)), a.1.powf(b.1), 3),
            }
        })
    })
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn arithmetic_agrees_with_rust((text, expected, _) in arithmetic()) {
        let found = value(&text);
        prop_assert!(found == expected || found.is_nan() && (expected.is_nan() || text.contains('^')), "{} is {}", text, found);
    }

    #[test]
    fn any_text_parses_or_points_within_itself(text in r"(x|y|1|0\.5|e|sin|if|min|not|or|[-+*/^(),<=> ]|\PC){0,12}") {
        match Expr::parse(&text) {
            Ok(expr) => prop_assert_eq!(expr.text(), &text),
            Err(error) => prop_assert!(text.is_char_boundary(error.offset) && error.to_string().ends_with('^')),
        }
    }

    #[test]
    fn a_number_survives_as_text(number in prop::num::f64::NORMAL) {
        prop_assert_eq!(value(Expr::number(number).text()), number);
    }
}
