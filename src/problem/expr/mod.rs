//! The expression language of g, f and exact solutions.
//!
//! Text is parsed into a tree, kept in postfix order. The CPU evaluates that tree and shader code
//! is generated from it, so nothing that a user types reaches a shader.

mod form;
mod op;
mod parser;
mod wgsl;

use std::fmt;
use std::sync::Arc;

use glam::DVec3;

use crate::geometry::{Frame, ROUNDING};
use op::Op;

/// The elementary functions, and the helpers that the code from [`Expr::to_wgsl`] calls. Include it
/// once in a shader.
pub const WGSL_PRELUDE: &str = concat!(
    include_str!("../../../shaders/maths.wgsl"),
    include_str!("../../../shaders/expression.wgsl")
);

/// A function of `x`, `y` and `z`, such as `if(y > 0, 1, 0) + sin(6*x)`. On the boundary it may also
/// use the normal that points out of the domain: `nx`, `ny` and `nz`.
#[derive(Clone)]
pub struct Expr {
    text: Arc<str>,
    nodes: Arc<[Node]>,
    /// How far a position may be off through rounding, in world units.
    rounding: f64,
}

#[derive(Clone, Copy)]
struct Node {
    op: Op,
    /// For an operation that jumps: how fast its argument changes with position, where known.
    /// Arguments within `slope × rounding` of the jump count as on it, so that `z >= 1` holds
    /// all over a face at z = 1.
    slope: f64,
}

impl Expr {
    /// Parses `text`.
    pub fn parse(text: &str) -> Result<Self, ExprError> {
        Ok(Self {
            text: text.into(),
            nodes: fold(parser::parse(text)?).into(),
            rounding: 0.0,
        })
    }

    /// The constant `value`, which must be finite.
    pub(crate) fn number(value: f64) -> Self {
        let plain = value == 0.0 || (1e-4..1e15).contains(&value.abs());
        let text = if plain {
            format!("{value}")
        } else {
            format!("{value:e}")
        };
        Self {
            text: text.into(),
            nodes: fold(vec![Op::Number(value)]).into(),
            rounding: 0.0,
        }
    }

    /// Stands for an expression that was not given. It has no text, and is zero.
    pub(crate) fn unset() -> Self {
        Self {
            text: "".into(),
            ..Self::number(0.0)
        }
    }

    #[cfg(test)]
    pub(crate) fn function_names() -> impl Iterator<Item = &'static str> {
        op::FUNCTIONS.iter().map(|function| function.0)
    }

    pub(crate) fn is_unset(&self) -> bool {
        self.text.is_empty()
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.constant() == Some(0.0)
    }

    /// The text as it was written.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The value at a position, in the geometry's own units.
    pub fn eval(&self, position: impl Into<[f64; 3]>) -> f64 {
        self.eval_on(position.into().into(), DVec3::ZERO)
    }

    /// The value at a position on the boundary, which has this normal there.
    pub(crate) fn eval_on(&self, position: DVec3, normal: DVec3) -> f64 {
        let value = self.eval_at(position, normal);
        if !value.is_nan() || self.rounding == 0.0 {
            return value;
        }
        // sqrt(x) is defined on a face at x = 0, even where rounding puts a point just past it.
        let side = |corner: u32, axis: u32| if corner >> axis & 1 == 0 { -1.0 } else { 1.0 };
        (0..8)
            .map(|corner| DVec3::new(side(corner, 0), side(corner, 1), side(corner, 2)))
            .map(|nudge| self.eval_at(position + nudge * self.rounding / 4.0, normal))
            .find(|value| !value.is_nan())
            .unwrap_or(value)
    }

    fn eval_at(&self, position: DVec3, normal: DVec3) -> f64 {
        let mut stack = Vec::with_capacity(16);
        for node in self.nodes.iter() {
            let first = stack.len() - node.op.arity();
            let value = match node.op {
                Op::Coordinate(axis) => position[axis],
                Op::Normal(axis) => normal[axis],
                op => op.apply(&stack[first..], node.slope * self.rounding),
            };
            stack.truncate(first);
            stack.push(value);
        }
        stack[stack.len() - 1]
    }

    /// The value, if it does not depend on the position.
    pub(crate) fn constant(&self) -> Option<f64> {
        match self.nodes[..] {
            [
                Node {
                    op: Op::Number(value),
                    ..
                },
            ] => Some(value),
            _ => None,
        }
    }

    /// Makes [`Self::eval`] allow for the rounding of positions in `frame`, as shaders do.
    pub(crate) fn bind(&mut self, frame: &Frame) {
        self.rounding = f64::from(ROUNDING) * frame.scale;
    }

    /// WGSL for `fn name(p: vec3f) -> f32`, which is `(self(frame.to_world(p)) − offset) × factor`
    /// for `p` in [-1, 1]³. It needs [`WGSL_PRELUDE`].
    pub(crate) fn to_wgsl(&self, name: &str, frame: &Frame, offset: f64, factor: f64) -> String {
        wgsl::function(
            &self.nodes,
            &format!("{name}(p: vec3f)"),
            frame,
            offset,
            factor,
        )
    }

    /// The same for `fn name(p: vec3f, n: vec3f) -> f32`, with n the normal.
    pub(crate) fn to_boundary_wgsl(
        &self,
        name: &str,
        frame: &Frame,
        offset: f64,
        factor: f64,
    ) -> String {
        let heading = format!("{name}(p: vec3f, n: vec3f)");
        wgsl::function(&self.nodes, &heading, frame, offset, factor)
    }

    pub(crate) fn uses_normal(&self) -> bool {
        (self.nodes.iter()).any(|node| matches!(node.op, Op::Normal(_)))
    }

    pub(crate) fn times(&self, other: &Self) -> Self {
        self.joined(Op::Multiply, '*', other)
    }

    pub(crate) fn minus(&self, other: &Self) -> Self {
        self.joined(Op::Subtract, '-', other)
    }

    fn joined(&self, op: Op, sign: char, other: &Self) -> Self {
        let ops = self.nodes.iter().chain(&*other.nodes).map(|node| node.op);
        Self {
            text: format!("({}) {sign} ({})", self.text, other.text).into(),
            nodes: fold(ops.chain([op]).collect()).into(),
            rounding: self.rounding.max(other.rounding),
        }
    }
}

/// Evaluates the constant subtrees, and finds the slope at each jump.
fn fold(ops: Vec<Op>) -> Vec<Node> {
    let mut nodes: Vec<Node> = Vec::new();
    let (mut constants, mut slopes) = (Vec::new(), Vec::new());
    for mut op in ops {
        let first = constants.len() - op.arity();
        let (arguments, rates) = (constants.split_off(first), slopes.split_off(first));
        let slope = op.slope_at_jump(&arguments, &rates);
        slopes.push(op.slope(&arguments, &rates));
        let values: Option<Vec<f64>> = arguments.into_iter().collect();
        let value = values.filter(|_| !matches!(op, Op::Coordinate(_) | Op::Normal(_)));
        let value = value.map(|values| op.apply(&values, 0.0));
        if let Some(value) = value {
            nodes.truncate(nodes.len() - op.arity());
            op = Op::Number(value);
        }
        constants.push(value);
        nodes.push(Node { op, slope });
    }
    nodes
}

impl PartialEq for Expr {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

impl fmt::Debug for Expr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Expr({:?})", self.text)
    }
}

impl std::str::FromStr for Expr {
    type Err = ExprError;

    fn from_str(text: &str) -> Result<Self, ExprError> {
        Self::parse(text)
    }
}

/// Why an expression does not parse. It displays with a caret under the place.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ExprError {
    /// The expression.
    pub text: String,
    /// The place, in bytes from its start.
    pub offset: usize,
    /// What is wrong there.
    pub message: String,
}

impl ExprError {
    /// The error in `piece`, as one in the `whole` text that it is a slice of.
    pub(super) fn within(self, whole: &str, piece: &str) -> Self {
        Self {
            text: whole.into(),
            offset: self.offset + (piece.as_ptr().addr() - whole.as_ptr().addr()),
            message: self.message,
        }
    }
}

impl fmt::Display for ExprError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const CONTEXT: usize = 50;
        let flat = |c: char| if c.is_control() { ' ' } else { c };
        let column = self
            .text
            .char_indices()
            .take_while(|&(at, _)| at < self.offset)
            .count();
        let skipped = column.saturating_sub(CONTEXT);
        let shown: String = self
            .text
            .chars()
            .skip(skipped)
            .take(2 * CONTEXT)
            .map(flat)
            .collect();
        let lead = if skipped > 0 { '…' } else { ' ' };
        let indent = " ".repeat(column - skipped);
        write!(f, "{}\n {lead}{shown}\n  {indent}^", self.message)
    }
}

impl std::error::Error for ExprError {}

impl From<ExprError> for crate::Error {
    fn from(error: ExprError) -> Self {
        Self::Expression(error.to_string())
    }
}

#[cfg(test)]
mod tests;
