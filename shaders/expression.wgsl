// Helpers for the code generated from expressions. They define the cases that WGSL leaves open,
// in the same way as the evaluator on the CPU. Needs maths.wgsl.

// How far an argument of order one may stray out of a function's range through rounding alone.
const EXPR_ROUNDING: f32 = 2e-6;

// NaN. WGSL refuses to make one from constants.
fn expr_undefined(any: f32) -> f32 {
    return maths_unless(true, any);
}

fn expr_sqrt(a: f32) -> f32 {
    return maths_unless(maths_is_nan(a) | (a <= -EXPR_ROUNDING), sqrt(max(a, 0.0)));
}

// The other leg of a right triangle whose hypotenuse is 1. The product is accurate near ±1, and
// `max` keeps a compiler from multiplying it out.
fn expr_other_leg(a: f32) -> f32 {
    return expr_sqrt(max(1.0 - a, -1.0) * max(1.0 + a, -1.0));
}

fn expr_asin(a: f32) -> f32 {
    return maths_atan2(a, expr_other_leg(a));
}

fn expr_acos(a: f32) -> f32 {
    return maths_atan2(expr_other_leg(a), a);
}

// The branch cut, and anything within `slack` of it, belongs to the upper half plane.
fn expr_atan2(y: f32, x: f32, slack: f32) -> f32 {
    return select(maths_atan2(y, x), select(0.0, MATHS_PI, x < 0.0), abs(y) <= slack);
}

// A negative base has whole powers only.
fn expr_pow(base: f32, exponent: f32) -> f32 {
    let size = maths_pow(base, exponent);
    let signed = select(size, -size, (base < 0.0) & (fract(0.5 * exponent) == 0.5));
    return maths_unless((base < -EXPR_ROUNDING) & (fract(exponent) != 0.0), signed);
}

// The remainder with the sign of b. Division may be a few units off in the last place, which
// must not turn mod(3, 3) into 3.
fn expr_mod(a: f32, b: f32, slack: f32) -> f32 {
    let quotient = a / b;
    let remainder = a - b * floor(quotient + abs(quotient) * 4e-7 + slack / abs(b));
    return select(remainder, 0.0, remainder * b < 0.0);
}
