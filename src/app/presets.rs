//! Ready-made boundary and source functions. Each is written out as an ordinary expression in the
//! file's own units, so that it can be read, edited and saved like any other.

use std::f64::consts::PI;

use egui::{Slider, Ui};

use super::{numbers, widgets};
use crate::geometry::Domain;

const AXES: [&str; 3] = ["x", "y", "z"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pattern {
    Constant,
    Gradient,
    Waves,
    Stripes,
    Checker,
    HotSpot,
}

impl Pattern {
    pub const ALL: [Self; 6] = [
        Self::Constant,
        Self::Gradient,
        Self::Waves,
        Self::Stripes,
        Self::Checker,
        Self::HotSpot,
    ];

    pub fn title(self) -> &'static str {
        match self {
            Self::Constant => "Constant",
            Self::Gradient => "Gradient",
            Self::Waves => "Waves",
            Self::Stripes => "Stripes",
            Self::Checker => "Checker",
            Self::HotSpot => "Hot spot",
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Preset {
    pub pattern: Pattern,
    /// The size of value that suits the problem, which sets the slider's range.
    typical: f64,
    value: f64,
    axis: usize,
    /// Half periods along the domain's longest side.
    bands: f64,
    /// From 0 to 1 across the bounding box.
    centre: [f64; 3],
    /// As a part of the domain's longest side.
    width: f64,
}

impl Preset {
    pub fn new(pattern: Pattern, typical: f64, domain: &Domain) -> Self {
        let [low, high] = domain.bounds;
        let axis = (high - low).max_position();
        let mut centre = [0.5; 3];
        centre[axis] = 0.85;
        Self {
            pattern,
            typical,
            value: typical,
            axis,
            bands: 5.0,
            centre,
            width: 0.2,
        }
    }

    pub fn expression(&self, domain: &Domain) -> String {
        let [low, high] = domain.bounds;
        let (size, longest) = (high - low, (high - low).max_element());
        let number = |value: f64| numbers::significant(value, 3);
        let from = |axis: usize, part: f64| {
            let place = low[axis] + part * size[axis];
            let sign = if place < 0.0 { '+' } else { '-' };
            match numbers::to_precision(place.abs(), longest / 1000.0).as_str() {
                "0" => AXES[axis].to_owned(),
                place => format!("({} {sign} {place})", AXES[axis]),
            }
        };
        // The cosine keeps jumps off the middle planes, where slices and faces tend to lie.
        let wave = |axis: usize| {
            format!(
                "cos({}*{})",
                number(PI * self.bands / longest),
                from(axis, 0.5)
            )
        };
        let (value, axes) = (number(self.value), 0..domain.dimension.count());
        let shape = match self.pattern {
            Pattern::Constant => return value,
            Pattern::Stripes => return format!("if({} > 0, {value}, 0)", wave(self.axis)),
            Pattern::Checker => {
                return format!(
                    "if({} > 0, {value}, 0)",
                    axes.map(wave).collect::<Vec<_>>().join("*")
                );
            }
            Pattern::Gradient => format!("{}/{}", from(self.axis, 0.0), number(size[self.axis])),
            Pattern::Waves => wave(self.axis),
            Pattern::HotSpot => {
                let squares: Vec<_> = axes
                    .map(|axis| format!("{}^2", from(axis, self.centre[axis])))
                    .collect();
                format!(
                    "exp(-({})/{}^2)",
                    squares.join(" + "),
                    number(self.width * longest)
                )
            }
        };
        if value == "1" {
            shape
        } else {
            format!("{value}*{shape}")
        }
    }

    /// The sliders that this pattern has.
    pub fn show(&mut self, ui: &mut Ui, domain: &Domain) {
        use Pattern::{Checker, Gradient, HotSpot, Stripes, Waves};
        let axes = &AXES[..domain.dimension.count()];
        widgets::form(ui, "preset", |ui| {
            ui.spacing_mut().slider_width = 104.0;
            let (reach, step) = (5.0 * self.typical, self.typical / 100.0);
            widgets::row(
                ui,
                "Value",
                "The pattern's height. Any number can be typed.",
                |ui| {
                    let slider = Slider::new(&mut self.value, -reach..=reach)
                        .clamping(egui::SliderClamping::Never);
                    ui.add(
                        slider.custom_formatter(move |value, _| numbers::to_precision(value, step)),
                    )
                },
            );
            if matches!(self.pattern, Gradient | Waves | Stripes) {
                widgets::row(ui, "Along", "The axis along which it varies", |ui| {
                    widgets::segments(ui, &mut self.axis, &[0, 1, 2][..axes.len()], |axis| {
                        AXES[axis]
                    })
                });
            }
            if matches!(self.pattern, Waves | Stripes | Checker) {
                widgets::row(
                    ui,
                    "Bands",
                    "How many bands fit the domain's longest side",
                    |ui| ui.add(Slider::new(&mut self.bands, 1.0..=24.0).max_decimals(1)),
                );
            }
            if self.pattern == HotSpot {
                for (axis, place) in axes.iter().zip(&mut self.centre) {
                    widgets::row(
                        ui,
                        &format!("Centre {axis}"),
                        "From 0 to 1 across the bounding box",
                        |ui| ui.add(Slider::new(place, 0.0..=1.0).max_decimals(2)),
                    );
                }
                widgets::row(
                    ui,
                    "Width",
                    "As a part of the domain's longest side",
                    |ui| ui.add(Slider::new(&mut self.width, 0.02..=0.6).max_decimals(2)),
                );
            }
        });
    }
}
