//! The kinds of boundary condition as the window offers them: their names, colours and boxes.

use egui::Color32;

use crate::problem::{Condition, Expr};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Fixed,
    Insulated,
    HeatFlux,
    Power,
    Convection,
    Neumann,
    Robin,
}

/// How strongly faces take their condition's colour.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Emphasis {
    /// They have no condition of their own.
    Rest,
    Part,
    Picking,
}

pub type Swatch = (Kind, Emphasis);

impl Kind {
    pub const ALL: [Self; 7] = [
        Self::Fixed,
        Self::Insulated,
        Self::HeatFlux,
        Self::Power,
        Self::Convection,
        Self::Neumann,
        Self::Robin,
    ];

    pub fn of(condition: &Condition) -> Self {
        match condition {
            Condition::Dirichlet(_) => Self::Fixed,
            Condition::Neumann(h) if h.text() == "0" => Self::Insulated,
            Condition::Neumann(_) => Self::Neumann,
            Condition::Robin { .. } => Self::Robin,
            Condition::HeatFlux(_) => Self::HeatFlux,
            Condition::Power(_) => Self::Power,
            Condition::Convection { .. } => Self::Convection,
        }
    }

    pub fn title(self) -> &'static str {
        [
            "Fixed value",
            "Insulated",
            "Heat flux",
            "Power",
            "Convection",
            "Flux",
            "Robin",
        ][self as usize]
    }

    pub fn explanation(self) -> &'static str {
        match self {
            Self::Fixed => "u = g: a temperature or a voltage",
            Self::Insulated => "Nothing flows through",
            Self::HeatFlux => "Heat flows in, in W/m²",
            Self::Power => "So many watts flow in, evenly",
            Self::Convection => "Air or water carries heat away",
            Self::Neumann => "∂u/∂n = h, with n pointing out",
            Self::Robin => "∂u/∂n + μu = h",
        }
    }

    /// The name and the unit of each of its expressions.
    pub fn boxes(self) -> &'static [(&'static str, &'static str)] {
        match self {
            Self::Fixed => &[("Value", "")],
            Self::Insulated => &[],
            Self::HeatFlux => &[("Heat flux", "W/m²")],
            Self::Power => &[("Power", "W")],
            Self::Convection => &[("Film", "W/(m² K)"), ("Ambient", "")],
            Self::Neumann => &[("h", "")],
            Self::Robin => &[("μ", ""), ("h", "")],
        }
    }

    /// The condition that choosing it starts from.
    pub fn example(self) -> Condition {
        let number = Expr::number;
        match self {
            Self::Fixed => Condition::Dirichlet(number(0.0)),
            Self::Insulated => Condition::Neumann(number(0.0)),
            Self::HeatFlux => Condition::HeatFlux(number(1000.0)),
            Self::Power => Condition::Power(number(1.0)),
            Self::Convection => Condition::Convection {
                coefficient: number(100.0),
                ambient: number(20.0),
            },
            Self::Neumann => Condition::Neumann(number(1.0)),
            Self::Robin => Condition::Robin {
                coefficient: number(1.0),
                value: number(0.0),
            },
        }
    }

    pub fn needs_material(self) -> bool {
        matches!(self, Self::HeatFlux | Self::Power | Self::Convection)
    }

    /// From Okabe and Ito's palette, which all eyes tell apart.
    pub fn colour(self, emphasis: Emphasis) -> Color32 {
        let own = super::widgets::colour(match self {
            Self::Fixed => [230, 159, 0],
            Self::Insulated => [135, 140, 150],
            Self::HeatFlux => [204, 121, 167],
            Self::Power => [213, 70, 0],
            Self::Convection => [60, 160, 233],
            Self::Neumann => [0, 158, 115],
            Self::Robin => [0, 100, 178],
        });
        match emphasis {
            Emphasis::Rest => own.lerp_to_gamma(Color32::from_gray(175), 0.6),
            Emphasis::Part => own.lerp_to_gamma(Color32::BLACK, 0.15),
            Emphasis::Picking => own.lerp_to_gamma(Color32::WHITE, 0.1),
        }
    }
}
