//! What can be said of a part of the boundary, in a mathematician's terms or an engineer's.

use std::fmt;

use super::{Expr, ExprError, Selection};

/// A boundary condition. The normal n points out of the domain.
///
/// The last three need the scene's [conductivity](crate::Scene::conductivity), and are in SI units.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Condition {
    /// u = g.
    Dirichlet(Expr),
    /// ∂u/∂n = h. With h = 0 the wall is insulated.
    Neumann(Expr),
    /// ∂u/∂n + μu = h.
    Robin {
        /// μ, which must not be negative.
        coefficient: Expr,
        /// h.
        value: Expr,
    },
    /// The heat that flows in, in W/m².
    HeatFlux(Expr),
    /// The heat that flows in, spread evenly over the part: in W, or in 2D in W per metre of depth.
    /// It must be a constant.
    Power(Expr),
    /// Heat is exchanged with surroundings.
    Convection {
        /// The film coefficient, in W/(m² K).
        coefficient: Expr,
        /// The temperature of the surroundings.
        ambient: Expr,
    },
}

/// A kind of condition, as scene files and flags name it.
pub struct Kind {
    pub key: &'static str,
    /// The names of its two expressions, if it has more than one.
    pub fields: Option<[&'static str; 2]>,
    /// With one expression, it is given twice.
    pub build: fn([Expr; 2]) -> Condition,
}

pub const KINDS: [Kind; 6] = [
    Kind {
        key: "dirichlet",
        fields: None,
        build: |[g, _]| Condition::Dirichlet(g),
    },
    Kind {
        key: "neumann",
        fields: None,
        build: |[h, _]| Condition::Neumann(h),
    },
    Kind {
        key: "robin",
        fields: Some(["coefficient", "value"]),
        build: |[coefficient, value]| Condition::Robin { coefficient, value },
    },
    Kind {
        key: "heat_flux",
        fields: None,
        build: |[flux, _]| Condition::HeatFlux(flux),
    },
    Kind {
        key: "power",
        fields: None,
        build: |[power, _]| Condition::Power(power),
    },
    Kind {
        key: "convection",
        fields: Some(["coefficient", "ambient"]),
        build: |[coefficient, ambient]| Condition::Convection {
            coefficient,
            ambient,
        },
    },
];

impl Condition {
    /// Reads what [`Display`](fmt::Display) writes: a bare expression for g, or `insulated`,
    /// `neumann(h)`, `robin(μ, h)`, `heat_flux(q)`, `power(P)` or `convection(c, ambient)`.
    pub fn parse(text: &str) -> Result<Self, ExprError> {
        if text.trim() == "insulated" {
            return Ok(Self::Neumann(Expr::number(0.0)));
        }
        let call = |kind: &Kind| {
            let rest = text.trim().strip_prefix(kind.key)?.trim_start();
            rest.strip_prefix('(')?.strip_suffix(')')
        };
        match KINDS.iter().find_map(|kind| Some((kind, call(kind)?))) {
            Some((kind, arguments)) => kind
                .parse(arguments)
                .map_err(|error| error.within(text, arguments)),
            None => Ok(Self::Dirichlet(Expr::parse(text)?)),
        }
    }

    /// Its kind, and what that builds it from.
    pub(crate) fn spelling(&self) -> (&'static Kind, [&Expr; 2]) {
        let (index, expressions) = match self {
            Self::Dirichlet(g) => (0, [g, g]),
            Self::Neumann(h) => (1, [h, h]),
            Self::Robin { coefficient, value } => (2, [coefficient, value]),
            Self::HeatFlux(flux) => (3, [flux, flux]),
            Self::Power(power) => (4, [power, power]),
            Self::Convection {
                coefficient,
                ambient,
            } => (5, [coefficient, ambient]),
        };
        (&KINDS[index], expressions)
    }

    /// Whether it is any other condition than a fixed value.
    pub(crate) fn is_wall(&self) -> bool {
        !matches!(self, Self::Dirichlet(_))
    }
}

impl Kind {
    /// From its expressions, with a comma between two.
    pub fn parse(&self, arguments: &str) -> Result<Condition, ExprError> {
        let parse = |piece: &str| {
            Expr::parse(piece.trim()).map_err(|error| error.within(arguments, piece.trim()))
        };
        let Some([first, second]) = self.fields else {
            let only = parse(arguments)?;
            return Ok((self.build)([only.clone(), only]));
        };
        let mut depth = 0;
        let is_comma = |c: char| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            c == ',' && depth == 0
        };
        let (one, other) = arguments.split_once(is_comma).ok_or_else(|| ExprError {
            text: arguments.into(),
            offset: arguments.len(),
            message: format!("{} takes the {first}, a comma and the {second}", self.key),
        })?;
        Ok((self.build)([parse(one)?, parse(other)?]))
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (kind, [first, second]) = self.spelling();
        match (self, kind.fields) {
            (Self::Dirichlet(g), _) => f.write_str(g.text()),
            (Self::Neumann(h), _) if h.text() == "0" => f.write_str("insulated"),
            (_, None) => write!(f, "{}({})", kind.key, first.text()),
            (_, Some(_)) => write!(f, "{}({}, {})", kind.key, first.text(), second.text()),
        }
    }
}

/// A part of the boundary, with its condition.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Part {
    /// What messages and tables call it.
    pub name: String,
    pub(crate) selection: Selection,
    /// What holds there.
    pub condition: Condition,
}

impl Part {
    /// The triangles or segments at whose centroid `rule` is true, such as `y < -0.5`.
    pub fn new(name: impl Into<String>, rule: Expr, condition: Condition) -> Self {
        let name = name.into();
        Self {
            name,
            selection: Selection::Rule(rule),
            condition,
        }
    }
}

/// The length that a geometry file's 1 stands for. Only conditions in SI units depend on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Unit {
    /// Metres
    M,
    /// Centimetres
    Cm,
    /// Millimetres
    Mm,
    /// Micrometres
    Um,
    /// Inches
    In,
    /// Feet
    Ft,
}

impl Unit {
    fn facts(self) -> (&'static str, f64) {
        match self {
            Self::M => ("m", 1.0),
            Self::Cm => ("cm", 1e-2),
            Self::Mm => ("mm", 1e-3),
            Self::Um => ("um", 1e-6),
            Self::In => ("in", 0.0254),
            Self::Ft => ("ft", 0.3048),
        }
    }

    pub(crate) fn name(self) -> &'static str {
        self.facts().0
    }

    pub(crate) fn metres(self) -> f64 {
        self.facts().1
    }
}
