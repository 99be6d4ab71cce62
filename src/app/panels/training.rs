//! The Training page: what each side has learned, and how it learns.

use clap::ValueEnum;
use egui::{RichText, Ui};

use crate::Method;
use crate::app::actions::UserAction;
use crate::app::command_line::flag_value;
use crate::app::engine::{Results, SideResults};
use crate::app::exports::Export;
use crate::app::preferences::Preferences;
use crate::app::{numbers, theme, widgets};
use crate::control::{Architecture, SourceSampling, TrainConfig};

/// The buttons that steer the learning.
pub fn buttons(ui: &mut Ui, learning: &mut bool, actions: &mut Vec<UserAction>) {
    ui.horizontal(|ui| {
        let verb = if *learning {
            "Pause training"
        } else {
            "Resume training"
        };
        let pause = ui.add(egui::Button::new(verb).selected(!*learning));
        *learning ^= pause
            .on_hover_text("The walks go on with what has been learned.")
            .clicked();
        if ui
            .button("Reset training")
            .on_hover_text("Forget what was learned, and start again (Shift+R)")
            .clicked()
        {
            actions.push(UserAction::ResetTraining);
        }
    });
    if ui
        .button("Load model…")
        .on_hover_text("Use a saved model as it is. It must be for this problem.")
        .clicked()
    {
        actions.push(UserAction::LoadModel);
    }
}

/// What each side has learned. It comes and goes as training starts again, so no control may lie below it.
pub fn progress(ui: &mut Ui, results: Option<&Results>, actions: &mut Vec<UserAction>) {
    for (side, found) in results
        .iter()
        .flat_map(|results| &results.sides)
        .enumerate()
    {
        learned(ui, found, side, actions);
    }
}

pub fn settings(ui: &mut Ui, preferences: &mut Preferences, is_3d: bool) {
    widgets::section(ui, "Settings");
    ui.label(
        RichText::new("Changing one starts the training again.")
            .size(12.0)
            .weak(),
    );
    basic(ui, &mut preferences.training, is_3d);
    ui.collapsing("Advanced", |ui| {
        advanced(ui, &mut preferences.training, &mut preferences.sampling)
    });
}

fn learned(ui: &mut Ui, found: &SideResults, side: usize, actions: &mut Vec<UserAction>) {
    let Some(summary) = found
        .summary
        .as_ref()
        .filter(|_| found.method != Method::Wos)
    else {
        return;
    };
    ui.add_space(8.0);
    ui.label(
        RichText::new(found.method.label())
            .size(14.5)
            .color(theme::side(ui, side)),
    );
    ui.label(RichText::new(&summary.control).size(12.0));
    if found.loaded {
        ui.small("Loaded from a file, and used as it is.");
    } else if let Some([steps, _]) = found.losses.last() {
        ui.label(
            RichText::new(format!("{} steps so far", numbers::count(*steps)))
                .size(12.0)
                .weak(),
        );
    }
    let save = ui.add_enabled(found.model.is_some(), egui::Button::new("Save model…"));
    if save.clicked() {
        actions.push(UserAction::Export(Export::Model(side)));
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
            "Where training runs. auto starts on the CPU, and moves to a hardware adapter if that measures faster.",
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
