//! The techniques that lower a run's noise, the equations that each is right for, and which of
//! them each method uses.

use crate::problem::{Equation, Term};
use crate::{Error, Method, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Technique {
    /// A fitted function, taken off each walk at its end.
    Fit,
    /// A learned correction at each step.
    Network,
    /// A correction at each step, from a coarse solve.
    Guide,
    /// Nearby points use each other's walks.
    Sharing,
    /// All points share the tails of their walks.
    Relay,
}

impl Technique {
    /// Whether it is unbiased on `equation`.
    pub fn supports(self, equation: &Equation) -> bool {
        equation.terms().all(|term| match term {
            // A grid must hold all of the domain.
            Term::Side(_) => !matches!(self, Self::Guide | Self::Relay),
            Term::Source(_)
            | Term::Screening(_)
            | Term::Boundary(..)
            | Term::Part(_)
            | Term::Conductivity(_)
            | Term::Unit(_) => true,
        })
    }

    /// Whether it has a chance of paying on `equation`.
    fn suits(self, equation: &Equation) -> bool {
        match self {
            Self::Fit | Self::Sharing => true,
            // What a fit leaves on stars comes from the walls and the roulette, which a network does not see.
            Self::Network => !equation.terms().any(Term::needs_stars),
            // Without walls, walks are short and end at once: a fit does better.
            Self::Guide | Self::Relay => equation.terms().any(Term::is_wall),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Use {
    Never,
    IfItPays,
    Always,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Plan {
    pub fit: Use,
    pub network: Use,
    pub guide: Use,
    pub sharing: Use,
    pub relay: Use,
}

impl Plan {
    pub fn of(method: Method) -> Self {
        use Use::{Always, IfItPays, Never};
        let [fit, network, guide, sharing] = match method {
            Method::Wos => [Never; 4],
            Method::Harmonic => [Always, Never, Never, Never],
            Method::Neural | Method::Poly | Method::Flow | Method::NeuralCache => {
                [Never, Always, Never, Never]
            }
            Method::Auto => [IfItPays; 4],
        };
        Self {
            fit,
            network,
            guide,
            sharing,
            relay: sharing,
        }
    }

    /// Leaves out the optional techniques that do not support or suit `equation`, and refuses it if
    /// one that is not optional does not support it.
    pub fn for_equation(self, equation: &Equation) -> Result<Self> {
        let checked = |technique: Technique, wanted: Use| match wanted {
            Use::IfItPays if !technique.suits(equation) => Ok(Use::Never),
            _ if technique.supports(equation) => Ok(wanted),
            Use::Never | Use::IfItPays => Ok(Use::Never),
            Use::Always => Err(Error::Usage(
                "this method would be biased on this equation: use auto or wos".into(),
            )),
        };
        Ok(Self {
            fit: checked(Technique::Fit, self.fit)?,
            network: checked(Technique::Network, self.network)?,
            guide: checked(Technique::Guide, self.guide)?,
            sharing: checked(Technique::Sharing, self.sharing)?,
            relay: checked(Technique::Relay, self.relay)?,
        })
    }

    pub fn learns(self) -> bool {
        self.fit != Use::Never || self.network != Use::Never
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::testing::on_mesh;

    #[test]
    fn a_guide_needs_walls_and_a_bounded_domain() {
        let plan = |method: Plan, tables| {
            method.for_equation(
                &on_mesh(crate::geometry::testing::cube(1.0), tables)
                    .unwrap()
                    .equation,
            )
        };
        let auto = Plan::of(Method::Auto);
        let outside = "geometry.side = 'outside'\nboundary.neumann = 'nx'";
        assert_eq!(
            plan(auto, "equation.source = 'x'").unwrap(),
            Plan {
                guide: Use::Never,
                relay: Use::Never,
                ..auto
            }
        );
        assert_eq!(
            plan(auto, "boundary.robin = { coefficient = 1, value = 1 }").unwrap(),
            Plan {
                network: Use::Never,
                ..auto
            }
        );
        assert_eq!(plan(auto, outside).unwrap().guide, Use::Never);
        assert!(
            plan(
                Plan {
                    guide: Use::Always,
                    ..auto
                },
                outside
            )
            .is_err()
        );
    }
}
