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
    /// Nearby points use each other's walks.
    Sharing,
}

impl Technique {
    /// Whether it is unbiased on `equation`.
    pub fn supports(self, equation: &Equation) -> bool {
        equation.terms().all(|term| match (self, term) {
            // The Poisson kernel reproduces harmonic functions only. A fit can take a constant source
            // away, and walks on stars can also sample the inside of a shared ball.
            (Self::Sharing, Term::Source(f)) => {
                f.constant().is_some() || equation.terms().any(Term::needs_stars)
            }
            (Self::Fit | Self::Network, Term::Source(_)) | (_, Term::Screening(_)) => true,
            (
                _,
                Term::Boundary(..)
                | Term::Part(_)
                | Term::Side(_)
                | Term::Conductivity(_)
                | Term::Unit(_),
            ) => true,
        })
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
    pub sharing: Use,
}

impl Plan {
    pub fn of(method: Method) -> Self {
        use Use::{Always, IfItPays, Never};
        let [fit, network, sharing] = match method {
            Method::Wos => [Never; 3],
            Method::Harmonic => [Always, Never, Never],
            Method::Neural | Method::Poly | Method::Flow | Method::NeuralCache => {
                [Never, Always, Never]
            }
            Method::Auto => [IfItPays; 3],
        };
        Self {
            fit,
            network,
            sharing,
        }
    }

    /// Leaves out the optional techniques that do not support `equation`, and refuses it if one
    /// that is not optional does not.
    pub fn for_equation(self, equation: &Equation) -> Result<Self> {
        let checked = |technique: Technique, wanted: Use| match wanted {
            _ if technique.supports(equation) => Ok(wanted),
            Use::Never | Use::IfItPays => Ok(Use::Never),
            Use::Always => Err(Error::Usage(
                "this method would be biased on this equation: use auto or wos".into(),
            )),
        };
        Ok(Self {
            fit: checked(Technique::Fit, self.fit)?,
            network: checked(Technique::Network, self.network)?,
            sharing: checked(Technique::Sharing, self.sharing)?,
        })
    }

    pub fn learns(self) -> bool {
        self.fit != Use::Never || self.network != Use::Never
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::testing::square;

    #[test]
    fn a_source_rules_sharing_out() {
        let [laplace, poisson] = ["0", "x"].map(|source| square("x", source).equation);
        let auto = Plan::of(Method::Auto);
        assert_eq!(auto.for_equation(&laplace).unwrap(), auto);
        let alone = Plan {
            sharing: Use::Never,
            ..auto
        };
        assert_eq!(auto.for_equation(&poisson).unwrap(), alone);
        let insisting = Plan {
            sharing: Use::Always,
            ..auto
        };
        assert!(insisting.for_equation(&poisson).is_err());
    }
}
