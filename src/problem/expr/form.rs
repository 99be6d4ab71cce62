//! Linear combinations of shader variables, with their coefficients still in f64.
//!
//! Large constants and scales meet and cancel here, before anything is rounded to f32. That is
//! what makes `x - 1000000` right on a part far from the origin.

use std::collections::BTreeMap;

/// `constant + Σ coefficient × variable`, where the variables are of order one.
#[derive(Clone, Debug, PartialEq)]
pub struct Form {
    pub constant: f64,
    terms: BTreeMap<String, f64>,
    /// Whether every variable is known to lie in [-1, 1].
    pub bounded: bool,
}

impl Form {
    pub fn number(constant: f64) -> Self {
        Self {
            constant,
            terms: BTreeMap::new(),
            bounded: true,
        }
    }

    pub fn variable(name: String, bounded: bool) -> Self {
        Self {
            constant: 0.0,
            terms: [(name, 1.0)].into(),
            bounded,
        }
    }

    pub fn as_number(&self) -> Option<f64> {
        self.terms.is_empty().then_some(self.constant)
    }

    pub fn times(&self, factor: f64) -> Self {
        Self::number(0.0).plus(self, factor)
    }

    /// `self + factor × other`.
    pub fn plus(&self, other: &Self, factor: f64) -> Self {
        let mut sum = self.shifted(factor * other.constant);
        for (name, coefficient) in &other.terms {
            *sum.terms.entry(name.clone()).or_default() += factor * coefficient;
        }
        sum.terms.retain(|_, coefficient| *coefficient != 0.0);
        sum.bounded = sum.terms.is_empty() || (self.bounded && other.bounded);
        sum
    }

    pub fn shifted(&self, by: f64) -> Self {
        self.with_constant(self.constant + by)
    }

    pub fn with_constant(&self, constant: f64) -> Self {
        Self {
            constant,
            ..self.clone()
        }
    }

    /// How far the value strays from the constant: a bound if `bounded`, else a guess.
    pub fn reach(&self) -> f64 {
        self.terms
            .values()
            .map(|coefficient| coefficient.abs())
            .sum()
    }

    pub fn magnitude(&self) -> f64 {
        self.constant.abs() + self.reach()
    }

    /// The constant, if adding it in f32 would cost the rest its precision; else zero.
    pub fn offset(&self) -> f64 {
        let dominant = self.bounded && self.constant.abs() > 8.0 * self.reach();
        if dominant { self.constant } else { 0.0 }
    }

    /// ±1, if the value is known to stay further than `margin` from zero.
    pub fn sign(&self, margin: f64) -> Option<f64> {
        let clear = self.bounded && self.constant.abs() > 1.01 * self.reach() + margin;
        clear.then(|| self.constant.signum())
    }

    /// A size to divide by that leaves a value of order one. Powers of two keep integers exact.
    pub fn scale(&self) -> f64 {
        let magnitude = self.magnitude();
        if magnitude > 0.0 {
            magnitude.log2().ceil().clamp(-1000.0, 1000.0).exp2()
        } else {
            1e-300
        }
    }

    /// The value as a WGSL expression.
    pub fn code(&self) -> String {
        let term = |(name, &coefficient): (&String, &f64)| match coefficient {
            1.0 => name.clone(),
            _ => format!("{} * {name}", literal(coefficient)),
        };
        let mut parts: Vec<String> = self.terms.iter().map(term).collect();
        if self.constant != 0.0 || parts.is_empty() {
            parts.push(literal(self.constant));
        }
        // Shader compilers recurse over a sum, so a long one is bracketed as a balanced tree.
        while parts.len() > 4 {
            parts = parts
                .chunks(4)
                .map(|run| format!("({})", run.join(" + ")))
                .collect();
        }
        parts.join(" + ")
    }
}

/// An f32 literal. WGSL has none for NaN or infinity, and rejects one that overflows.
pub fn literal(value: f64) -> String {
    let value = if value.abs() >= 1e-37 {
        value.clamp(-3e38, 3e38)
    } else {
        0.0
    };
    format!("{:?}f", value as f32)
}
