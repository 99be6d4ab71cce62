// Helpers for the code generated from expressions. They define the cases that WGSL leaves open,
// in the same way as the evaluator on the CPU.

// How far an argument of order one may stray out of a function's range through rounding alone.
const EXPR_ROUNDING: f32 = 2e-6;

// NaN. WGSL refuses to make one from constants.
fn expr_undefined(any: f32) -> f32 {
    return sqrt(-1.0 - abs(any));
}

fn expr_sqrt(a: f32) -> f32 {
    return sqrt(select(a, max(a, 0.0), a > -EXPR_ROUNDING));
}

// By way of atan2: drivers approximate asin itself to as few as three digits.
fn expr_asin(a: f32) -> f32 {
    return atan2(a, expr_sqrt((1.0 - a) * (1.0 + a)));
}

// Some drivers overflow on the way to ±1.
fn expr_tanh(a: f32) -> f32 {
    return tanh(clamp(a, -15.0, 15.0));
}

// The branch cut, and anything within `slack` of it, belongs to the upper half plane.
fn expr_atan2(y: f32, x: f32, slack: f32) -> f32 {
    return select(atan2(y, x), select(0.0, 3.14159265, x < 0.0), abs(y) <= slack);
}

// A negative base has whole powers only.
fn expr_pow(base: f32, exponent: f32) -> f32 {
    let size = select(pow(abs(base), exponent), 1.0, exponent == 0.0);
    let signed = select(size, -size, base < 0.0 && fract(exponent / 2.0) == 0.5);
    return select(signed, expr_undefined(base), base < -EXPR_ROUNDING && fract(exponent) != 0.0);
}

// The remainder with the sign of b. Division may be a few units off in the last place, which
// must not turn mod(3, 3) into 3.
fn expr_mod(a: f32, b: f32, slack: f32) -> f32 {
    let quotient = a / b;
    let remainder = a - b * floor(quotient + abs(quotient) * 4e-7 + slack / abs(b));
    return select(remainder, 0.0, remainder * b < 0.0);
}
