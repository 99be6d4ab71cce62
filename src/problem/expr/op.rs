//! The operations of the expression language, and what each one means.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Op {
    Number(f64),
    Coordinate(usize),
    /// A component of the boundary's normal.
    Normal(usize),
    Smooth(Smooth),
    Compare(Comparison),
    Negate,
    Not,
    Abs,
    Sign,
    Floor,
    Ceil,
    Fract,
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Mod,
    Min,
    Max,
    Hypot,
    Atan2,
    And,
    Or,
    If,
    Clamp,
    Smoothstep,
}

/// The functions of one argument that have no jumps or kinks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Smooth {
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Exp,
    Log,
    Sqrt,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Comparison {
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
}

pub const FUNCTIONS: [(&str, Op); 26] = [
    ("sin", Op::Smooth(Smooth::Sin)),
    ("cos", Op::Smooth(Smooth::Cos)),
    ("tan", Op::Smooth(Smooth::Tan)),
    ("asin", Op::Smooth(Smooth::Asin)),
    ("acos", Op::Smooth(Smooth::Acos)),
    ("atan", Op::Smooth(Smooth::Atan)),
    ("sinh", Op::Smooth(Smooth::Sinh)),
    ("cosh", Op::Smooth(Smooth::Cosh)),
    ("tanh", Op::Smooth(Smooth::Tanh)),
    ("exp", Op::Smooth(Smooth::Exp)),
    ("log", Op::Smooth(Smooth::Log)),
    ("sqrt", Op::Smooth(Smooth::Sqrt)),
    ("abs", Op::Abs),
    ("sign", Op::Sign),
    ("floor", Op::Floor),
    ("ceil", Op::Ceil),
    ("fract", Op::Fract),
    ("mod", Op::Mod),
    ("min", Op::Min),
    ("max", Op::Max),
    ("hypot", Op::Hypot),
    ("atan2", Op::Atan2),
    ("step", Op::Compare(Comparison::AtMost)),
    ("if", Op::If),
    ("clamp", Op::Clamp),
    ("smoothstep", Op::Smoothstep),
];

impl Op {
    pub fn arity(self) -> usize {
        match self {
            Self::Number(_) | Self::Coordinate(_) | Self::Normal(_) => 0,
            Self::Smooth(_) | Self::Negate | Self::Not | Self::Abs => 1,
            Self::Sign | Self::Floor | Self::Ceil | Self::Fract => 1,
            Self::If | Self::Clamp | Self::Smoothstep => 3,
            _ => 2,
        }
    }

    /// Whether it takes any number of arguments from two up.
    pub fn is_variadic(self) -> bool {
        matches!(self, Self::Min | Self::Max | Self::Hypot)
    }

    /// The result for these arguments. One within `slack` of a jump counts as on it.
    pub fn apply(self, arguments: &[f64], slack: f64) -> f64 {
        let [a, b, c] = [0, 1, 2].map(|i| arguments.get(i).copied().unwrap_or(0.0));
        let snap = |value: f64| if value.abs() <= slack { 0.0 } else { value };
        match self {
            Self::Number(value) => value,
            // A branch that is not taken may be undefined. Any other NaN must show.
            Self::If if !a.is_nan() => {
                if a == 0.0 {
                    c
                } else {
                    b
                }
            }
            Self::And if a == 0.0 || b == 0.0 => 0.0,
            Self::Or if a.abs() > 0.0 || b.abs() > 0.0 => 1.0,
            Self::Coordinate(_) | Self::Normal(_) | Self::If => f64::NAN,
            _ if a.is_nan() || b.is_nan() || c.is_nan() => f64::NAN,
            Self::And => 1.0,
            Self::Or => 0.0,
            Self::Not => f64::from(a == 0.0),
            Self::Smooth(function) => function.apply(a),
            Self::Compare(comparison) => f64::from(comparison.holds(snap(a - b))),
            Self::Negate => -a,
            Self::Abs => a.abs(),
            Self::Sign => f64::from(a > slack) - f64::from(a < -slack),
            Self::Floor => (a + slack).floor(),
            Self::Ceil => (a - slack).ceil(),
            Self::Fract => modulo(a, 1.0, slack),
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Power => a.powf(b),
            Self::Mod => modulo(a, b, slack),
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::Hypot => a.hypot(b),
            Self::Atan2 => snap(a).atan2(b),
            Self::Clamp => a.max(b).min(c),
            Self::Smoothstep if a == b => f64::from(c > a),
            Self::Smoothstep => {
                let t = ((c - a) / (b - a)).clamp(0.0, 1.0);
                t * t * (3.0 - 2.0 * t)
            }
        }
    }

    /// A bound on the result's change per unit of distance, from those of the arguments and the
    /// values of the constant ones. It is zero where no simple bound holds.
    pub fn slope(self, constants: &[Option<f64>], slopes: &[f64]) -> f64 {
        let steepest = |slopes: &[f64]| slopes.iter().copied().fold(0.0, f64::max);
        let slope = match (self, constants) {
            (Self::Coordinate(_), _) => 1.0,
            (Self::Add | Self::Subtract | Self::Hypot, _) => slopes[0] + slopes[1],
            (Self::Multiply, [Some(k), _] | [_, Some(k)]) => k.abs() * steepest(slopes),
            (Self::Divide, [_, Some(k)]) => slopes[0] / k.abs(),
            (Self::Negate | Self::Abs | Self::Min | Self::Max | Self::Clamp, _) => steepest(slopes),
            (Self::Smooth(Smooth::Sin | Smooth::Cos) | Self::Fract | Self::Mod, _) => slopes[0],
            (Self::If, _) => steepest(&slopes[1..]),
            _ => 0.0,
        };
        if slope.is_finite() { slope } else { 0.0 }
    }

    /// The slope of the quantity whose value decides on which side of a jump the result lies.
    pub fn slope_at_jump(self, constants: &[Option<f64>], slopes: &[f64]) -> f64 {
        match self {
            Self::Compare(_) => Self::Subtract.slope(constants, slopes),
            Self::Sign | Self::Floor | Self::Ceil | Self::Fract => slopes[0],
            Self::Mod | Self::Atan2 => slopes[0],
            _ => 0.0,
        }
    }
}

/// The remainder with the sign of `b`, so that patterns continue through zero.
fn modulo(a: f64, b: f64, slack: f64) -> f64 {
    let remainder = a - b * (a / b + slack / b.abs()).floor();
    if remainder * b < 0.0 { 0.0 } else { remainder }
}

impl Smooth {
    pub fn apply(self, a: f64) -> f64 {
        match self {
            Self::Sin => a.sin(),
            Self::Cos => a.cos(),
            Self::Tan => a.tan(),
            Self::Asin => a.asin(),
            Self::Acos => a.acos(),
            Self::Atan => a.atan(),
            Self::Sinh => a.sinh(),
            Self::Cosh => a.cosh(),
            Self::Tanh => a.tanh(),
            Self::Exp => a.exp(),
            Self::Log => a.ln(),
            Self::Sqrt => a.sqrt(),
        }
    }
}

impl Comparison {
    /// Whether it holds when the left side exceeds the right by `difference`.
    pub fn holds(self, difference: f64) -> bool {
        match self {
            Self::Less => difference < 0.0,
            Self::AtMost => difference <= 0.0,
            Self::Greater => difference > 0.0,
            Self::AtLeast => difference >= 0.0,
            Self::Equal => difference == 0.0,
            Self::Unequal => difference != 0.0,
        }
    }
}
