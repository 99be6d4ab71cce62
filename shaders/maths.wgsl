// Elementary functions that are right to a few units in the last place (ulps) on any driver.
//
// WGSL lets its own sin and cos be off by 2⁻¹¹, and atan2 by 4,096 ulps, and averaging does not
// remove such an error. These use only what it specifies closely: + − × / sqrt, and operations on
// bits. A compiler may regroup sums and may or may not fuse them with products, so nothing here
// depends on either. It may also assume that floats are finite, so NaN is told by its bits.
//
// The polynomials are minimax fits of the relative error, each to under half an ulp.

const MATHS_PI: f32 = 3.14159265359;
const MATHS_LN_2: f32 = 0.69314718056;
const MATHS_LOG2_E: f32 = 1.44269504089;

const MATHS_SIGN: u32 = 0x80000000u;
const MATHS_INFINITY: u32 = 0x7f800000u;
const MATHS_LEAST_NORMAL: u32 = 0x00800000u;

// The bits of |x|, which are in the same order as the sizes. NaN comes after infinity.
fn maths_size_bits(x: f32) -> u32 {
    return bitcast<u32>(x) & ~MATHS_SIGN;
}

fn maths_is_nan(x: f32) -> bool {
    return maths_size_bits(x) > MATHS_INFINITY;
}

// `value`, or NaN if it is undefined.
fn maths_unless(is_undefined: bool, value: f32) -> f32 {
    return bitcast<f32>(bitcast<u32>(value) | select(0u, 0x7fc00000u, is_undefined));
}

// `value`, negated if x is negative.
fn maths_with_sign_of(x: f32, value: f32) -> f32 {
    return bitcast<f32>(bitcast<u32>(value) ^ (bitcast<u32>(x) & MATHS_SIGN));
}

// `value`, in a way that no sum can be regrouped across. The last bit of `whole`, a multiple of a
// half below 2²², is zero, but no compiler knows that.
fn maths_fence(value: f32, whole: f32) -> f32 {
    return bitcast<f32>(bitcast<u32>(value) | (bitcast<u32>(whole) & 1u));
}

// A whole number below 2²² as an integer, modulo 2²². Adding 1.5 × 2²³ leaves it in the last bits.
fn maths_low_bits(whole: f32) -> u32 {
    return bitcast<u32>(whole + 12582912.0);
}

// (−1)ⁿ sin(x − kπ), where kπ is within π/2 of x.
fn maths_sine_near(x: f32, k: f32, n: f32) -> f32 {
    // π comes in pieces of 11 bits, whose products with k are exact up to 2¹² (Cody and Waite).
    // Beyond that they err no more than the rounding of x itself.
    var r = maths_fence(x - k * 3.140625, n);
    r = maths_fence(r - k * 9.675025939941406e-4, n);
    r = maths_fence(r - k * 1.5099067240953445e-7, n);
    // The clamp keeps the result in [-1, 1] when x is too large to have a phase.
    r = clamp(r - k * 5.126688136514179e-12, -2.0, 2.0);
    let q = r * r;
    let sine = r + r * q * (-0.1666666 + q * (8.333068e-3 + q * (-1.9809658e-4 + q * 2.6057426e-6)));
    let signed = bitcast<f32>(bitcast<u32>(sine) ^ (maths_low_bits(n) << 31u));
    return maths_unless(maths_size_bits(x) >= MATHS_INFINITY, signed);
}

fn maths_sin(x: f32) -> f32 {
    let n = round(x * (1.0 / MATHS_PI));
    return maths_sine_near(x, n, n);
}

fn maths_cos(x: f32) -> f32 {
    let n = ceil(x * (1.0 / MATHS_PI));
    return maths_sine_near(x, maths_fence(n - 0.5, n), n);
}

fn maths_tan(x: f32) -> f32 {
    return maths_sin(x) / maths_cos(x);
}

// 2ⁿ exp(r), for |r| ≤ ln 2 / 2 and a whole n from −127, which gives 0, to 128, which gives infinity.
fn maths_scaled_exp(n: f32, r: f32) -> f32 {
    let tail = 0.49999994 + r * (0.16666521 + r * (4.166828e-2 + r * (8.3686905e-3 + r * 1.3819512e-3)));
    return maths_fence(1.0 + r * (1.0 + r * tail), n) * bitcast<f32>((maths_low_bits(n) + 127u) << 23u);
}

fn maths_exp(x: f32) -> f32 {
    let limited = clamp(x, -88.0, 89.0);
    let n = round(limited * MATHS_LOG2_E);
    // ln 2 comes in two pieces, and the first one's product with n is exact.
    let r = maths_fence(limited - n * 0.693359375, n) + n * 2.1219444e-4;
    return maths_unless(maths_is_nan(x), maths_scaled_exp(n, r));
}

// (e, ln m) for a positive, normal x = 2ᵉ m, with m between √½ and √2.
fn maths_split_log(x: f32) -> vec2f {
    let above_root_half = bitcast<u32>(x) - 0x3f3504f3u;
    let m = bitcast<f32>((above_root_half & 0x007fffffu) + 0x3f3504f3u);
    let e = f32(bitcast<i32>(above_root_half) >> 23u);
    // ln m = 2 atanh s = 2s + s³ (…), and 2s = f − sf keeps the error of the division small.
    let f = maths_fence(m - 1.0, e);
    let s = f / (m + 1.0);
    let q = s * s;
    return vec2f(e, f - s * (f - q * (0.66666776 + q * (0.39977583 + q * 0.2987083))));
}

// For an x that is known to be positive, finite and normal.
fn maths_log_positive(x: f32) -> f32 {
    let parts = maths_split_log(x);
    return parts.x * MATHS_LN_2 + parts.y;
}

fn maths_log(x: f32) -> f32 {
    let size = maths_size_bits(x);
    let is_zero = size < MATHS_LEAST_NORMAL;
    var bits = select(bitcast<u32>(maths_log_positive(x)), size, size >= MATHS_INFINITY);
    bits = select(bits, MATHS_SIGN | MATHS_INFINITY, is_zero);
    return maths_unless((bitcast<u32>(x) >= MATHS_SIGN) & !is_zero, bitcast<f32>(bits));
}

// |x|ʸ. Its error grows with |y|, as that from the rounding of x does.
fn maths_pow(x: f32, y: f32) -> f32 {
    // Stands in for infinity, and its square is still finite.
    const HUGE: f32 = 1e18;
    let size = maths_size_bits(x);
    let parts = maths_split_log(abs(x));
    let e = select(select(parts.x, HUGE, size >= MATHS_INFINITY), -HUGE, size < MATHS_LEAST_NORMAL);
    let power = clamp(y, -HUGE, HUGE);
    let n = clamp(round(power * (e + parts.y * MATHS_LOG2_E)), -127.0, 128.0);
    // The first 12 bits of the power have an exact product with e, from which n cancels.
    let high = bitcast<f32>(bitcast<u32>(power) & 0xfffff000u);
    let fraction = maths_fence(high * e - n, n) + maths_fence(power - high, n) * e;
    let r = clamp(fraction * MATHS_LN_2 + power * parts.y, -1.0, 1.0);
    return maths_unless(maths_is_nan(x) | maths_is_nan(y), maths_scaled_exp(n, r));
}

fn maths_cosh(x: f32) -> f32 {
    let grown = maths_exp(abs(x));
    return 0.5 * grown + 0.5 / grown;
}

// Near 0, here and in tanh, the exponentials would cancel.
fn maths_sinh(x: f32) -> f32 {
    let q = x * x;
    let near_zero = x + x * q * (0.16666716 + q * (8.330272e-3 + q * 2.0373215e-4));
    let grown = maths_exp(abs(x));
    return select(maths_with_sign_of(x, 0.5 * grown - 0.5 / grown), near_zero, q < 1.0);
}

fn maths_tanh(x: f32) -> f32 {
    let q = x * x;
    let tail = 0.13331406 + q * (-5.3736515e-2 + q * (2.0628167e-2 - q * 5.692296e-3));
    let near_zero = x + x * q * (-0.3333328 + q * tail);
    // From 10 on, tanh rounds to 1.
    let far = 1.0 - 2.0 / (maths_exp(2.0 * min(abs(x), 10.0)) + 1.0);
    return maths_unless(maths_is_nan(x), select(maths_with_sign_of(x, far), near_zero, abs(x) < 0.625));
}

// Exact on the axes, and 0 at the origin. A zero of either sign counts as positive.
fn maths_atan2(y: f32, x: f32) -> f32 {
    let low = min(abs(x), abs(y));
    let high = max(abs(x), abs(y));
    // The tangent of the angle to the nearer axis, without 0/0 or ∞/∞.
    let t = select(low / high, f32(high > 0.0), low == high);
    let q = t * t;
    let tail = 0.10665893 + q * (-7.5519934e-2 + q * (4.3209426e-2 + q * (-1.636652e-2 + q * 2.9203598e-3)));
    var angle = t + t * q * (-0.33333153 + q * (0.19993769 + q * (-0.14211024 + q * tail)));
    angle = select(angle, 0.5 * MATHS_PI - angle, abs(y) > abs(x));
    angle = select(angle, MATHS_PI - angle, x < 0.0);
    return maths_unless(maths_is_nan(x) | maths_is_nan(y), select(angle, -angle, y < 0.0));
}

fn maths_atan(x: f32) -> f32 {
    return maths_atan2(x, 1.0);
}
