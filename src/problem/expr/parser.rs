//! Text to operations in postfix order, by recursive descent.
//!
//! From loosest to tightest: `or`, `and`, `not`, comparisons, `+ -`, `* /`, signs, `^`.

use std::f64::consts::{E, PI};

use super::ExprError;
use super::op::{Comparison, FUNCTIONS, Op};
use crate::text::{quote, suggestion};

/// The longest expression, in characters.
pub const MAX_LENGTH: usize = 10_000;
/// How deep brackets, calls, signs and powers may nest.
pub const MAX_DEPTH: usize = 100;

const VALUES: [(&str, Op); 9] = [
    ("x", Op::Coordinate(0)),
    ("y", Op::Coordinate(1)),
    ("z", Op::Coordinate(2)),
    ("nx", Op::Normal(0)),
    ("ny", Op::Normal(1)),
    ("nz", Op::Normal(2)),
    ("pi", Op::Number(PI)),
    ("π", Op::Number(PI)),
    ("e", Op::Number(E)),
];

/// Longer spellings come first. The signs beyond ASCII come with text pasted from a paper.
const COMPARISONS: [(&str, Op); 9] = [
    ("<=", Op::Compare(Comparison::AtMost)),
    ("≤", Op::Compare(Comparison::AtMost)),
    (">=", Op::Compare(Comparison::AtLeast)),
    ("≥", Op::Compare(Comparison::AtLeast)),
    ("==", Op::Compare(Comparison::Equal)),
    ("!=", Op::Compare(Comparison::Unequal)),
    ("≠", Op::Compare(Comparison::Unequal)),
    ("<", Op::Compare(Comparison::Less)),
    (">", Op::Compare(Comparison::Greater)),
];
const SUMS: [(&str, Op); 3] = [("+", Op::Add), ("-", Op::Subtract), ("−", Op::Subtract)];
const PRODUCTS: [(&str, Op); 4] = [
    ("*", Op::Multiply),
    ("×", Op::Multiply),
    ("·", Op::Multiply),
    ("/", Op::Divide),
];

/// What people write from habit, and what to write instead.
const HABITS: [(&str, &str); 11] = [
    ("ln", "the natural logarithm is `log`"),
    ("pow", "write a power as `a^b`"),
    ("r", "the distance from the origin is `hypot(x, y, z)`"),
    (
        "=",
        "compare with `==`, and write only the right-hand side of a formula",
    ),
    ("&", "write `and`"),
    ("|", "write `or`, or `abs(a)` for a magnitude"),
    ("!", "write `not`"),
    ("%", "write a remainder as `mod(a, b)`"),
    ("?", "write a choice as `if(condition, a, b)`"),
    (",", "decimals take a point, as in 0.5"),
    (")", "it has no `(`"),
];

type Parsed = Result<(), ExprError>;

pub fn parse(text: &str) -> Result<Vec<Op>, ExprError> {
    let mut parser = Parser {
        text,
        at: 0,
        depth: 0,
        ops: Vec::new(),
    };
    if let Some((offset, _)) = text.char_indices().nth(MAX_LENGTH) {
        let message = format!("the expression is longer than the limit of {MAX_LENGTH} characters");
        return Err(parser.error(offset, message));
    }
    parser.advance(0);
    parser.disjunction()?;
    if !parser.rest().is_empty() {
        return Err(parser.unexpected("an operator"));
    }
    Ok(parser.ops)
}

struct Parser<'a> {
    text: &'a str,
    /// The start of the next token.
    at: usize,
    depth: usize,
    ops: Vec<Op>,
}

fn is_word(c: char) -> bool {
    c.is_alphabetic() || c.is_ascii_digit() || c == '_'
}

impl<'a> Parser<'a> {
    fn disjunction(&mut self) -> Parsed {
        self.chain(&[("or", Op::Or)], Self::conjunction)
    }

    fn conjunction(&mut self) -> Parsed {
        self.chain(&[("and", Op::And)], Self::negation)
    }

    fn negation(&mut self) -> Parsed {
        if self.take("not") {
            return self.nested(Self::negation, Some(Op::Not));
        }
        self.comparison()
    }

    /// `a < b < c` is `a < b and b < c`, as in mathematics.
    fn comparison(&mut self) -> Parsed {
        self.sum()?;
        let mut shared: Option<Vec<Op>> = None;
        while let Some(op) = self.operator(&COMPARISONS) {
            self.ops.extend(shared.iter().flatten());
            let start = self.ops.len();
            self.sum()?;
            // Each shared operand is copied, so chains within chains could grow without bound.
            if self.ops.len() > 2 * MAX_LENGTH {
                return Err(self.error(
                    self.at,
                    "too many chained comparisons: join them with `and`",
                ));
            }
            let chained = shared.replace(self.ops[start..].to_vec()).is_some();
            self.ops.push(op);
            self.ops.extend(chained.then_some(Op::And));
        }
        Ok(())
    }

    fn sum(&mut self) -> Parsed {
        self.chain(&SUMS, Self::product)
    }

    fn product(&mut self) -> Parsed {
        self.chain(&PRODUCTS, Self::signed)
    }

    fn signed(&mut self) -> Parsed {
        if let Some(sign) = self.operator(&SUMS) {
            return self.nested(Self::signed, (sign == Op::Subtract).then_some(Op::Negate));
        }
        self.atom()?;
        if self.take("^") || self.take("**") {
            return self.nested(Self::signed, Some(Op::Power));
        }
        Ok(())
    }

    fn atom(&mut self) -> Parsed {
        let start = self.at;
        if self.take("(") {
            self.nested(Self::disjunction, None)?;
            return self.close(start);
        }
        match self.rest().chars().next() {
            Some('0'..='9' | '.') => self.number(),
            Some(c) if is_word(c) && !["and", "or", "not"].contains(&self.token()) => self.name(),
            _ => Err(self.unexpected("a number, a name or `(`")),
        }
    }

    fn number(&mut self) -> Parsed {
        let rest = self.rest();
        let digits = |text: &'a str| text.trim_start_matches(|c: char| c.is_ascii_digit());
        let mut after = rest.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
        if let Some(exponent) = after.strip_prefix(['e', 'E']) {
            let exponent = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
            if digits(exponent).len() < exponent.len() {
                after = digits(exponent);
            }
        }
        let word = &rest[..rest.len() - after.len()];
        match word.parse::<f64>() {
            Ok(value) if value.is_finite() => self.ops.push(Op::Number(value)),
            Ok(_) => return Err(self.error(self.at, format!("{} is too large", quote(word)))),
            Err(_) => return Err(self.error(self.at, format!("{} is not a number", quote(word)))),
        }
        self.advance(word.len());
        Ok(())
    }

    fn name(&mut self) -> Parsed {
        let (start, name) = (self.at, self.token());
        if let Some(value) = self.operator(&VALUES) {
            self.ops.push(value);
            return Ok(());
        }
        let Some(op) = self.operator(&FUNCTIONS) else {
            let known = VALUES.iter().chain(&FUNCTIONS).map(|entry| entry.0);
            let hint = habit(name).unwrap_or_else(|| suggestion(name, known));
            return Err(self.error(start, format!("unknown name {}{hint}", quote(name))));
        };
        let bracket = self.at;
        if !self.take("(") {
            return Err(self.error(
                bracket,
                format!("`{name}` needs brackets, as in `{name}(…)`"),
            ));
        }
        let mut count = 0;
        while count == 0 || self.take(",") {
            self.nested(Self::disjunction, None)?;
            count += 1;
        }
        self.close(bracket)?;
        let arity = op.arity();
        if count < arity || (count > arity && !op.is_variadic()) {
            let wanted = ["1 argument", "2 arguments", "3 arguments"][arity - 1];
            let more = if op.is_variadic() { " or more" } else { "" };
            return Err(self.error(start, format!("`{name}` takes {wanted}{more}, not {count}")));
        }
        self.ops.extend(std::iter::repeat_n(op, 1 + count - arity));
        Ok(())
    }

    /// Operands joined from the left by any of `operators`.
    fn chain(&mut self, operators: &[(&str, Op)], operand: fn(&mut Self) -> Parsed) -> Parsed {
        operand(self)?;
        while let Some(op) = self.operator(operators) {
            operand(self)?;
            self.ops.push(op);
        }
        Ok(())
    }

    /// Every recursion passes through here, which bounds the stack.
    fn nested(&mut self, rule: fn(&mut Self) -> Parsed, then: Option<Op>) -> Parsed {
        if self.depth == MAX_DEPTH {
            let message = format!("the expression nests deeper than the limit of {MAX_DEPTH}");
            return Err(self.error(self.at, message));
        }
        self.depth += 1;
        rule(self)?;
        self.depth -= 1;
        self.ops.extend(then);
        Ok(())
    }

    fn close(&mut self, opening: usize) -> Parsed {
        if self.take(")") {
            Ok(())
        } else if self.rest().is_empty() {
            Err(self.error(opening, "this `(` is never closed"))
        } else {
            Err(self.unexpected("an operator or `)`"))
        }
    }

    fn operator(&mut self, table: &[(&str, Op)]) -> Option<Op> {
        table
            .iter()
            .find(|entry| self.take(entry.0))
            .map(|entry| entry.1)
    }

    fn take(&mut self, token: &str) -> bool {
        let whole = !token.starts_with(is_word) || self.token() == token;
        let found = whole && self.rest().starts_with(token);
        if found {
            self.advance(token.len());
        }
        found
    }

    fn advance(&mut self, bytes: usize) {
        self.at = self.text.len() - self.rest()[bytes..].trim_start().len();
    }

    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    /// The next word, or else the next character.
    fn token(&self) -> &'a str {
        let rest = self.rest();
        let word = rest.len() - rest.trim_start_matches(is_word).len();
        &rest[..word.max(rest.chars().next().map_or(0, char::len_utf8))]
    }

    fn unexpected(&self, expected: &str) -> ExprError {
        let token = self.token();
        if token.is_empty() {
            return self.error(
                self.at,
                format!("expected {expected}, but the expression ends"),
            );
        }
        let hint = match expected.contains("operator") {
            true if token == "(" || token.starts_with(is_word) => {
                Some(": multiply with `*`".into())
            }
            false if [",", ")"].contains(&token) => None,
            _ => habit(token),
        };
        let (token, hint) = (quote(token), hint.unwrap_or_default());
        self.error(self.at, format!("expected {expected}, not {token}{hint}"))
    }

    fn error(&self, offset: usize, message: impl Into<String>) -> ExprError {
        ExprError {
            text: self.text.to_owned(),
            offset,
            message: message.into(),
        }
    }
}

fn habit(token: &str) -> Option<String> {
    let (_, advice) = HABITS.iter().find(|entry| entry.0 == token)?;
    Some(format!(": {advice}"))
}
