//! The Parts page: each part's mean and flux as they converge, and where u is highest and lowest.

use egui::{Rect, RichText, Ui};

use super::Shown;
use crate::app::actions::UserAction;
use crate::app::engine::Results;
use crate::app::exports::Export;
use crate::app::{numbers, widgets};
use crate::geometry::Dimension;
use crate::run::PartsState;

pub fn toolbar(ui: &mut Ui, shown: &Shown, actions: &mut Vec<UserAction>) {
    if let Some(state) = shown.results().and_then(|results| results.parts.as_ref()) {
        ui.separator();
        actions.extend(
            ui.small_button("Export table…")
                .clicked()
                .then_some(UserAction::Export(Export::Parts)),
        );
        let text = format!(
            "{} walks with {}",
            numbers::count(state.counts.walks as f64),
            state.control
        );
        ui.add(egui::Label::new(RichText::new(text).size(12.0).weak()).truncate());
    }
}

pub fn show(ui: &mut Ui, rect: Rect, results: &Results) {
    let Some(state) = &results.parts else {
        return widgets::placeholder(
            ui,
            rect,
            "Each part's mean and flux show here while the walks run.",
        );
    };
    widgets::within(ui, rect, |ui| {
        egui::ScrollArea::both().auto_shrink(false).show(ui, |ui| {
            ui.style_mut().interaction.selectable_labels = true;
            ui.spacing_mut().interact_size.y = 18.0;
            table(ui, state, results.problem.domain.dimension);
            extremes(ui, results);
            if let Some(balance) = state.balance() {
                let (source, excess) = (
                    numbers::significant(balance.source, 4),
                    numbers::measured(balance.excess, balance.excess_error),
                );
                ui.weak(format!(
                    "The fluxes must add up to the source, {source}, and miss it by {excess}"
                ));
            }
            for warning in results
                .problem
                .unit_warning()
                .into_iter()
                .chain(state.warnings())
            {
                ui.colored_label(ui.visuals().warn_fg_color, widgets::sentence(&warning));
            }
        });
    });
}

fn table(ui: &mut Ui, state: &PartsState, dimension: Dimension) {
    let [measure, watts] = match dimension {
        Dimension::Two => ["Length", "Heat in, W/m"],
        Dimension::Three => ["Area", "Heat in, W"],
    };
    egui::Grid::new("parts")
        .striped(true)
        .min_col_width(96.0)
        .spacing([20.0, 3.0])
        .show(ui, |ui| {
            for heading in ["Part", measure, "Mean of u", "Flux in, ∫ ∂u/∂n"]
                .into_iter()
                .chain(state.watts_per_flux.map(|_| watts))
            {
                ui.strong(heading);
            }
            ui.end_row();
            for part in state.estimates() {
                ui.label(&part.name);
                ui.label(numbers::significant(part.measure, 5));
                ui.label(numbers::measured(part.mean, part.mean_error));
                for factor in std::iter::once(1.0).chain(state.watts_per_flux) {
                    ui.label(numbers::flux(factor * part.flux, factor * part.flux_error));
                }
                ui.end_row();
            }
        });
}

fn extremes(ui: &mut Ui, results: &Results) {
    let Some(surface) = &results.surface else {
        return;
    };
    for (name, extreme) in ["Highest", "Lowest"]
        .into_iter()
        .zip(surface.extremes.iter().flatten().rev())
    {
        let place = results.problem.domain.describe(extreme.point);
        ui.label(format!(
            "{name} u on the boundary: {}, near {place}",
            numbers::between(extreme.bounds)
        ))
        .on_hover_text(format!(
            "With 95% confidence, among {} points. `quietwalk solve --surface` tries more.",
            surface.estimates.len()
        ));
    }
}
