//! Shader code for an expression, right in f32 for parts of any size and position.
//!
//! Every intermediate value is a [`Form`]. Only the operations that are not linear become
//! statements, and their arguments are first shifted and scaled to order one where the maths allows.

use std::collections::HashMap;
use std::f64::consts::{PI, TAU};

use super::Node;
use super::form::{Form, literal};
use super::op::{Comparison, Op, Smooth};
use crate::geometry::{Frame, ROUNDING};

/// Whole powers up to this one are multiplied out.
const MAX_WHOLE_POWER: f64 = 64.0;

pub fn function(nodes: &[Node], heading: &str, frame: &Frame, offset: f64, factor: f64) -> String {
    let mut body = Body::default();
    let mut stack: Vec<Form> = Vec::new();
    for node in nodes {
        let arguments = stack.split_off(stack.len() - node.op.arity());
        let slack = node.slope * f64::from(ROUNDING) * frame.scale;
        let value = body.apply(node.op, &arguments, slack, frame);
        stack.push(if value.magnitude().is_finite() {
            value
        } else {
            body.undefined()
        });
    }
    let (statements, result) = (
        body.statements,
        stack[0].shifted(-offset).times(factor).code(),
    );
    format!("fn {heading} -> f32 {{\n{statements}    return {result};\n}}\n")
}

#[derive(Default)]
struct Body {
    statements: String,
    /// The variable that holds each piece of code, so that none is computed twice.
    names: HashMap<String, String>,
    /// Each `hypot` and its square, so that one of three arguments takes a single root.
    squares: Vec<(Form, Form)>,
}

impl Body {
    fn apply(&mut self, op: Op, arguments: &[Form], slack: f64, frame: &Frame) -> Form {
        if let Op::Coordinate(axis) = op {
            let unit = Form::variable(["p.x", "p.y", "p.z"][axis].into(), true);
            return unit.times(frame.scale).shifted(frame.centre[axis]);
        }
        if let Op::Normal(axis) = op {
            return Form::variable(["n.x", "n.y", "n.z"][axis].into(), true);
        }
        if let Some(values) = arguments
            .iter()
            .map(Form::as_number)
            .collect::<Option<Vec<_>>>()
        {
            return Form::number(op.apply(&values, slack));
        }
        let [a, b, c] = [0, 1, 2].map(|i| &arguments[i.min(arguments.len() - 1)]);
        match op {
            Op::Number(_) | Op::Coordinate(_) | Op::Normal(_) => {
                unreachable!("leaves have no arguments")
            }
            Op::Smooth(function) => self.smooth(function, a),
            Op::Compare(comparison) => self.compare(comparison, &a.plus(b, -1.0), slack),
            Op::Negate => a.times(-1.0),
            Op::Add => a.plus(b, 1.0),
            Op::Subtract => a.plus(b, -1.0),
            Op::Multiply => self.multiply(a, b),
            Op::Divide => self.divide(a, b),
            Op::Power => self.power(a, b),
            Op::Not => self.compare(Comparison::Equal, a, 0.0),
            Op::And => self.flag(format!("{} & {}", truth(a), truth(b))),
            Op::Or => self.flag(format!("{} | {}", truth(a), truth(b))),
            Op::If => match a.as_number() {
                Some(0.0) => c.clone(),
                Some(_) => b.clone(),
                None => self.either(c, b, |no, yes| format!("select({no}, {yes}, {})", truth(a))),
            },
            Op::Abs => self.extreme(a, &a.times(-1.0), 1.0),
            Op::Min => self.extreme(a, b, -1.0),
            Op::Max => self.extreme(a, b, 1.0),
            Op::Clamp => self.clamp(a, b, c),
            Op::Sign => {
                let above = self.compare(Comparison::Greater, a, slack);
                above.plus(&self.compare(Comparison::Less, a, slack), -1.0)
            }
            Op::Floor => self.floor(&a.shifted(slack)),
            Op::Ceil => self.floor(&a.times(-1.0).shifted(slack)).times(-1.0),
            Op::Fract => self.modulo(a, &Form::number(1.0), slack),
            Op::Mod => self.modulo(a, b, slack),
            Op::Hypot => {
                let squared = self.square(a).plus(&self.square(b), 1.0);
                let root = self.smooth(Smooth::Sqrt, &squared);
                self.squares.push((root.clone(), squared));
                root
            }
            Op::Atan2 => self.atan2(a, b, slack),
            Op::Smoothstep if a == b => self.compare(Comparison::Greater, &c.plus(a, -1.0), 0.0),
            Op::Smoothstep => {
                let t = self.divide(&c.plus(a, -1.0), &b.plus(a, -1.0));
                let t = self.clamp(&t, &Form::number(0.0), &Form::number(1.0));
                let squared = self.multiply(&t, &t);
                self.multiply(&squared, &t.times(-2.0).shifted(3.0))
            }
        }
    }

    /// A variable that holds `code`.
    fn bind(&mut self, code: String, bounded: bool) -> Form {
        let next = self.names.len();
        let name = self.names.entry(code).or_insert_with_key(|code| {
            self.statements += &format!("    let v{next} = {code};\n");
            format!("v{next}")
        });
        Form::variable(name.clone(), bounded)
    }

    fn flag(&mut self, condition: String) -> Form {
        self.bind(format!("f32({condition})"), true)
    }

    fn undefined(&mut self) -> Form {
        self.bind("expr_undefined(p.x)".into(), false)
    }

    fn multiply(&mut self, a: &Form, b: &Form) -> Form {
        match (a.as_number(), b.as_number()) {
            (Some(factor), _) => return b.times(factor),
            (_, Some(factor)) => return a.times(factor),
            _ => {}
        }
        // (A + a)(B + b) = AB + Ab + Ba + ab keeps the large offsets A and B out of f32.
        let (offset_a, offset_b) = (a.offset(), b.offset());
        let (a, b) = (a.shifted(-offset_a), b.shifted(-offset_b));
        let code = format!("({}) * ({})", scaled(&a, a.scale()), scaled(&b, b.scale()));
        let product = self
            .bind(code, a.bounded && b.bounded)
            .times(a.scale() * b.scale());
        product
            .plus(&b, offset_a)
            .plus(&a, offset_b)
            .shifted(offset_a * offset_b)
    }

    fn square(&mut self, a: &Form) -> Form {
        let known = self
            .squares
            .iter()
            .find(|(root, _)| root == a)
            .map(|(_, square)| square.clone());
        known.unwrap_or_else(|| self.multiply(a, a))
    }

    fn divide(&mut self, a: &Form, b: &Form) -> Form {
        let reciprocal = self.power(b, &Form::number(-1.0));
        self.multiply(a, &reciprocal)
    }

    fn power(&mut self, base: &Form, exponent: &Form) -> Form {
        let k = match (base.as_number(), exponent.as_number()) {
            (Some(base), Some(k)) => return Form::number(base.powf(k)),
            (_, Some(k)) => k,
            (Some(base), _) if base > 0.0 => {
                return self.smooth(Smooth::Exp, &exponent.times(base.ln()));
            }
            _ => {
                return self.bind(
                    format!("expr_pow({}, {})", base.code(), exponent.code()),
                    false,
                );
            }
        };
        if k.fract() == 0.0 && (0.0..=MAX_WHOLE_POWER).contains(&k) {
            return self.whole_power(base, k as u32);
        }
        if let Some(parabola) = self.parabola(base, |value| value.powf(k)) {
            return parabola;
        }
        if k.fract() == 0.0 && k.abs() <= MAX_WHOLE_POWER {
            let reciprocal = self.bind(format!("1.0 / ({})", scaled(base, base.scale())), false);
            return self.whole_power(&reciprocal.times(1.0 / base.scale()), -k as u32);
        }
        // A high power of a scaled base would underflow.
        let scale = if k.abs() <= 8.0 { base.scale() } else { 1.0 };
        let code = format!("expr_pow({}, {})", scaled(base, scale), literal(k));
        self.bind(code, base.bounded && (0.0..=8.0).contains(&k))
            .times(scale.powf(k))
    }

    fn whole_power(&mut self, base: &Form, exponent: u32) -> Form {
        if exponent == 0 {
            return Form::number(1.0);
        }
        let half = self.whole_power(base, exponent / 2);
        let even = self.multiply(&half, &half);
        if exponent % 2 == 1 {
            self.multiply(&even, base)
        } else {
            even
        }
    }

    fn smooth(&mut self, function: Smooth, a: &Form) -> Form {
        if let Some(parabola) = self.parabola(a, |value| function.apply(value)) {
            return parabola;
        }
        let phase = a.with_constant((a.constant + PI).rem_euclid(TAU) - PI);
        let unit = a.times(1.0 / a.scale());
        let mut call = |name: &str, argument: &Form, bounded| {
            self.bind(format!("{name}({})", argument.code()), bounded)
        };
        match function {
            Smooth::Sin => call("maths_sin", &phase, true),
            Smooth::Cos => call("maths_cos", &phase, true),
            Smooth::Tan => call("maths_tan", &phase, false),
            Smooth::Asin => call("expr_asin", a, false),
            Smooth::Acos => call("expr_acos", a, false),
            Smooth::Atan => call("maths_atan", a, false),
            Smooth::Sinh => call("maths_sinh", a, false),
            Smooth::Cosh => call("maths_cosh", a, false),
            Smooth::Tanh => call("maths_tanh", a, true),
            Smooth::Exp => {
                call("maths_exp", &a.shifted(-a.offset()), false).times(a.offset().exp())
            }
            Smooth::Log => call("maths_log", &unit, false).shifted(a.scale().ln()),
            Smooth::Sqrt => call("expr_sqrt", &unit, a.bounded).times(a.scale().sqrt()),
        }
    }

    /// `function(a)` as a parabola, if `a` varies so little that one fits it. In f32 such a
    /// variation would drown, as that of `log(x)` does on a small part at x = 10⁶.
    fn parabola(&mut self, a: &Form, function: impl Fn(f64) -> f64) -> Option<Form> {
        if let Some(value) = a.as_number() {
            return Some(Form::number(function(value)));
        }
        let at = |t: f64| function(a.constant + t * a.reach());
        let middle = at(0.0);
        let (linear, quadratic) = (
            (at(1.0) - at(-1.0)) / 2.0,
            (at(1.0) + at(-1.0)) / 2.0 - middle,
        );
        let allowed = 2e-6 * (linear.abs() + quadratic.abs()) + 4.0 * f64::EPSILON * middle.abs();
        let fits = |&t: &f64| (middle + t * (linear + t * quadratic) - at(t)).abs() <= allowed;
        let narrow = a.bounded && a.reach() < 0.01 * a.constant.abs().max(1.0);
        if !(narrow && allowed.is_finite() && [-0.83, -0.47, 0.29, 0.61].iter().all(fits)) {
            return None;
        }
        let t = a.with_constant(0.0).times(1.0 / a.reach());
        Some(
            self.multiply(&t, &t)
                .times(quadratic)
                .plus(&t, linear)
                .shifted(middle),
        )
    }

    fn compare(&mut self, comparison: Comparison, difference: &Form, slack: f64) -> Form {
        if let Some(sign) = difference
            .sign(slack)
            .or(difference.as_number().map(|_| 0.0))
        {
            return Form::number(comparison.holds(sign).into());
        }
        let scale = difference.scale();
        let (value, slack) = (scaled(difference, scale), literal(slack / scale));
        self.flag(match comparison {
            Comparison::Less => format!("({value}) < -{slack}"),
            Comparison::AtMost => format!("({value}) <= {slack}"),
            Comparison::Greater => format!("({value}) > {slack}"),
            Comparison::AtLeast => format!("({value}) >= -{slack}"),
            Comparison::Equal => format!("abs({value}) <= {slack}"),
            Comparison::Unequal => format!("abs({value}) > {slack}"),
        })
    }

    /// One of `a` and `b`, picked by `code`, which must commute with shifting and scaling both.
    fn either(&mut self, a: &Form, b: &Form, code: impl Fn(String, String) -> String) -> Form {
        let close = b.shifted(-a.offset()).magnitude() < a.offset().abs() / 8.0;
        let offset = if close { a.offset() } else { 0.0 };
        let (a, b) = (a.shifted(-offset), b.shifted(-offset));
        let scale = a.scale().max(b.scale());
        let picked = self.bind(
            code(scaled(&a, scale), scaled(&b, scale)),
            a.bounded && b.bounded,
        );
        picked.times(scale).shifted(offset)
    }

    /// The greater of `a` and `b` if `direction` is 1, the lesser if it is −1.
    fn extreme(&mut self, a: &Form, b: &Form, direction: f64) -> Form {
        let (name, difference) = (if direction > 0.0 { "max" } else { "min" }, a.plus(b, -1.0));
        match difference.sign(0.0).or(difference.as_number()) {
            Some(sign) => {
                if sign == direction {
                    a.clone()
                } else {
                    b.clone()
                }
            }
            None => self.either(a, b, |a, b| format!("{name}({a}, {b})")),
        }
    }

    fn clamp(&mut self, a: &Form, low: &Form, high: &Form) -> Form {
        let raised = self.extreme(a, low, 1.0);
        self.extreme(&raised, high, -1.0)
    }

    fn floor(&mut self, a: &Form) -> Form {
        let whole = a.constant.round();
        self.bind(format!("floor({})", a.shifted(-whole).code()), false)
            .shifted(whole)
    }

    fn modulo(&mut self, a: &Form, b: &Form, slack: f64) -> Form {
        let a = match b.as_number() {
            Some(period) => a.with_constant(a.constant % period),
            None => a.clone(),
        };
        let scale = b.scale();
        let (dividend, divisor) = (scaled(&a, scale), scaled(b, scale));
        let code = format!(
            "expr_mod({dividend}, {divisor}, {})",
            literal(slack / scale)
        );
        self.bind(code, b.bounded).times(scale)
    }

    fn atan2(&mut self, y: &Form, x: &Form, slack: f64) -> Form {
        let (x0, y0) = (x.constant, y.constant);
        let far = x.bounded && y.bounded && x0.hypot(y0) > 100.0 * (x.reach() + y.reach());
        if far && (x0 > 0.0 || y.sign(slack).is_some()) {
            // The small angle from the direction of the part's centre, away from the branch cut.
            let across = y.times(x0).plus(x, -y0).with_constant(0.0);
            let tangent = self.divide(&across, &x.times(x0).plus(y, y0));
            return self.smooth(Smooth::Atan, &tangent).shifted(y0.atan2(x0));
        }
        let scale = x.scale().max(y.scale());
        let (y, x, slack) = (scaled(y, scale), scaled(x, scale), literal(slack / scale));
        self.bind(format!("expr_atan2({y}, {x}, {slack})"), false)
    }
}

fn scaled(form: &Form, scale: f64) -> String {
    form.times(1.0 / scale).code()
}

fn truth(form: &Form) -> String {
    format!("({} != 0.0)", scaled(form, form.scale()))
}
