//! The few numbers that say how the right side compares with the left.

use egui::{RichText, Ui};

use crate::Method;
use crate::app::engine::{Results, SideResults};
use crate::app::{numbers, theme};

const UNKNOWN: &str = "–";

pub fn show(ui: &mut Ui, results: Option<&Results>, methods: [Method; 2]) {
    let times = |ratio: Option<f64>| match ratio.filter(|ratio| ratio.is_finite() && *ratio > 0.0) {
        Some(ratio) => format!(
            "{}×",
            numbers::significant(ratio, if ratio < 10.0 { 2 } else { 3 })
        ),
        None => UNKNOWN.into(),
    };
    let variance = results.and_then(variance_ratio);
    let (direction, variance) = match variance {
        Some(ratio) if ratio < 0.95 => ("Variance higher by", Some(ratio.recip())),
        ratio => ("Variance lower by", ratio),
    };
    let rates = [0, 1].map(|side| {
        let summary = results.and_then(|results| results.sides[side].summary.as_ref());
        summary.map_or_else(
            || UNKNOWN.into(),
            |summary| numbers::count(summary.walks_per_second),
        )
    });
    let ink = ui.visuals().strong_text_color();
    let figures = [
        (
            direction.into(),
            times(variance),
            ink,
            "The mean variance of one walk on the left, over that on the right. At equal walks the MSE is lower by as much.",
        ),
        (
            "Equal-time gain".into(),
            times(results.and_then(equal_time_gain)),
            ink,
            "The left side's MSE over the right side's after the same time spent walking. Training runs beside the walks and is not counted.",
        ),
    ];
    let speeds = rates.into_iter().enumerate().map(|(side, rate)| {
        let name: String = format!("{} walks per second", methods[side]);
        (
            name,
            rate,
            theme::side(ui, side),
            "While it is this side's turn. Training and drawing share the machine.",
        )
    });
    let figures: Vec<_> = figures.into_iter().chain(speeds).collect();
    ui.columns(figures.len(), |columns| {
        for (ui, (name, value, colour, tooltip)) in columns.iter_mut().zip(figures) {
            ui.spacing_mut().item_spacing.y = 0.0;
            ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Truncate);
            let name = ui
                .label(RichText::new(name).size(12.0).weak())
                .on_hover_text(tooltip);
            ui.label(RichText::new(value).size(23.0).color(colour))
                .labelled_by(name.id)
                .on_hover_text(tooltip);
        }
    });
}

fn variance_ratio(results: &Results) -> Option<f64> {
    let variance = |side: &SideResults| {
        let summary = side
            .summary
            .as_ref()
            .filter(|_| !side.method.is_biased() && side.walks() >= 2.0);
        summary.map(|summary| summary.mean_variance)
    };
    Some(variance(&results.sides[0])? / variance(&results.sides[1])?)
}

/// The sides may have had unequal times. An unbiased side's MSE falls as 1/time, so the products of
/// MSE and time are compared.
fn equal_time_gain(results: &Results) -> Option<f64> {
    // At first the seconds are mostly those of compiling shaders.
    let is_early = results.sides.iter().any(|side| side.walks() < 8.0);
    if is_early || results.sides.iter().all(|side| side.method.is_biased()) {
        return None;
    }
    let [left, right] = results
        .sides
        .each_ref()
        .map(|side| side.errors().next_back().map(|row| row.mse * row.seconds));
    Some(left? / right?)
}
