//! The Training page: what each side has learned, and how it learns.

use clap::ValueEnum;
use egui::{RichText, Ui};

use crate::Method;
use crate::app::actions::Action;
use crate::app::command_line::flag_value;
use crate::app::exports::{Export, label};
use crate::app::workbench::Workbench;
use crate::app::{numbers, theme, widgets};
use crate::control::{Architecture, SourceSampling, TrainConfig};

pub fn show(ui: &mut Ui, bench: &mut Workbench) {
    ui.horizontal(|ui| {
        let verb = if bench.learning {
            "Pause training"
        } else {
            "Resume training"
        };
        let pause = ui.add(egui::Button::new(verb).selected(!bench.learning));
        bench.learning ^= pause
            .on_hover_text("The walks go on with what has been learned.")
            .clicked();
        if ui
            .button("Reset training")
            .on_hover_text("Forget what was learned, and start again (Shift+R)")
            .clicked()
        {
            bench.perform(Action::ResetTraining);
        }
    });
    if ui
        .button("Load model…")
        .on_hover_text("Use a saved model as it is. It must be for this problem.")
        .clicked()
    {
        bench.perform(Action::LoadModel);
    }
    for side in 0..2 {
        learned(ui, bench, side);
    }

    widgets::section(ui, "Settings");
    ui.label(
        RichText::new("Changing one starts the training again.")
            .size(12.0)
            .weak(),
    );
    let is_3d = bench
        .document
        .as_ref()
        .is_some_and(|document| document.is_3d());
    let preferences = &mut bench.preferences;
    basic(ui, &mut preferences.training, is_3d);
    ui.collapsing("Advanced", |ui| {
        advanced(ui, &mut preferences.training, &mut preferences.sampling)
    });
}

fn learned(ui: &mut Ui, bench: &mut Workbench, side: usize) {
    let Some(outcome) = bench
        .pictures()
        .map(|pictures| pictures.results.sides[side].clone())
    else {
        return;
    };
    let Some(summary) = outcome
        .summary
        .as_ref()
        .filter(|_| outcome.method != Method::Wos)
    else {
        return;
    };
    ui.add_space(8.0);
    ui.label(
        RichText::new(label(outcome.method))
            .size(14.5)
            .color(theme::side(ui, side)),
    );
    ui.label(RichText::new(&summary.control).size(12.0));
    if outcome.loaded {
        ui.small("Loaded from a file, and used as it is.");
    } else if let Some([steps, _]) = outcome.losses.last() {
        ui.label(
            RichText::new(format!("{} steps so far", numbers::count(*steps)))
                .size(12.0)
                .weak(),
        );
    }
    let save = ui.add_enabled(outcome.model.is_some(), egui::Button::new("Save model…"));
    if save.clicked() {
        bench.perform(Action::Export(Export::Model(side)));
    }
}

/// A row that chooses among the values of a command-line flag.
fn option<T: ValueEnum + PartialEq>(ui: &mut Ui, name: &str, tooltip: &str, value: &mut T) {
    widgets::row(ui, name, tooltip, |ui| {
        widgets::choice(ui, name, value, T::value_variants(), flag_value)
    });
}

/// A row that chooses among a few numbers. A slider would restart the training at every notch.
fn amount<T: Copy + PartialEq + ToString>(
    ui: &mut Ui,
    name: &str,
    tooltip: &str,
    value: &mut T,
    options: &[T],
) {
    widgets::row(ui, name, tooltip, |ui| {
        widgets::choice(ui, name, value, options, T::to_string)
    });
}

fn basic(ui: &mut Ui, config: &mut TrainConfig, is_3d: bool) {
    widgets::form(ui, "network", |ui| {
        let before = config.network;
        widgets::row(
            ui,
            "Network",
            "The antiderivative network. MGC-SIREN has a feature grid, and learns fastest.",
            |ui| {
                widgets::choice(
                    ui,
                    "network",
                    &mut config.network,
                    Architecture::value_variants(),
                    |network| {
                        match network {
                            Architecture::CatSiren => "CatSIREN",
                            Architecture::ModSiren => "ModSIREN",
                            Architecture::MgcSiren => "MGC-SIREN",
                        }
                        .into()
                    },
                )
            },
        );
        if config.network != before && !config.as_published {
            let sized = TrainConfig::for_network(config.network);
            (config.width, config.depth) = (sized.width, sized.depth);
        }
        if !is_3d {
            option(
                ui,
                "Applied to",
                "boundary: the mean of u on the circle. source: the source term on the disk. both: each has its own network.",
                &mut config.cv,
            );
        }
    });
}

fn advanced(ui: &mut Ui, config: &mut TrainConfig, sampling: &mut SourceSampling) {
    ui.spacing_mut().combo_width = 120.0;
    widgets::form(ui, "advanced", |ui| {
        amount(
            ui,
            "Width",
            "Units in each sine layer. A wider network fits more, and slows every walk.",
            &mut config.width,
            &[8, 16, 24, 32, 48, 64, 96, 128],
        );
        let depths: Vec<_> = TrainConfig::DEPTHS.collect();
        amount(ui, "Depth", "Sine layers", &mut config.depth, &depths);
        amount(
            ui,
            "Learning rate",
            "Adam's step size at its peak. Lower it if the loss jumps about.",
            &mut config.learning_rate,
            &[1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2],
        );
        option(
            ui,
            "Loss",
            "variance: the variance of the corrected estimate. diff: the squared difference from the integrand.",
            &mut config.loss,
        );
        option(
            ui,
            "Mapping",
            "How the network's square is laid over the disk or sphere. polar is the paper's; equal-area needs no guard band.",
            &mut config.map,
        );
        option(
            ui,
            "Sampling",
            "Where in its ball a step samples f: by the Green's function, or uniformly as in the paper.",
            sampling,
        );
        option(
            ui,
            "Device",
            "Where training runs. auto takes the GPU if the adapter is hardware.",
            &mut config.device,
        );
        amount(
            ui,
            "Cache steps",
            "neural-cache ends a walk on its learned field after this many steps. Fewer are faster, and more biased.",
            &mut config.cache_steps,
            &[1, 2, 4, 8, 16],
        );
    });
    ui.horizontal(|ui| {
        let presets = [
            (
                "Defaults",
                TrainConfig::default(),
                SourceSampling::Green,
                "What measures best",
            ),
            (
                "As in the paper",
                TrainConfig::paper(),
                SourceSampling::Uniform,
                "25,000 steps at 1e-4, with labels from a cache",
            ),
        ];
        for (name, preset, its_sampling, tooltip) in presets {
            if ui
                .add(egui::Button::new(name).selected(*config == preset))
                .on_hover_text(tooltip)
                .clicked()
            {
                (*config, *sampling) = (preset, its_sampling);
            }
        }
    });
}
