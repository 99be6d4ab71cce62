//! The `quietwalk solve` command that repeats one side's run without a window.

use clap::ValueEnum;
use glam::DVec3;

use super::document::Document;
use super::engine::SideResults;
use super::preferences::Preferences;
use crate::control::{SourceSampling, TrainConfig};
use crate::problem::{Condition, Part, Term};
use crate::{Error, Method, Result};

/// The name of `value` on the command line.
pub fn flag_value(value: &impl ValueEnum) -> String {
    value
        .to_possible_value()
        .map(|value| value.get_name().into())
        .unwrap_or_default()
}

/// The command, quoted for a POSIX shell. It names only what differs from the saved scene and
/// from the defaults.
pub fn solve(
    document: &Document,
    preferences: &Preferences,
    found: &SideResults,
) -> Result<String> {
    let kept = |old: &Part| {
        document
            .scene()
            .parts
            .iter()
            .any(|part| part.name == old.name)
    };
    if !document.saved.parts.iter().all(kept) {
        return Err(Error::Usage(
            "Save the scene first: no flag removes a part.".into(),
        ));
    }
    let walks = preferences
        .walk_limit
        .unwrap_or(found.walks().ceil() as u64);
    let mut flags = vec![
        ("method", found.method.to_string()),
        ("walks", walks.max(2).to_string()),
        ("resolution", preferences.resolution.to_string()),
    ];
    flags.extend(scene_flags(document));
    if preferences.sampling != SourceSampling::Green {
        flags.push(("source-sampling", flag_value(&preferences.sampling)));
    }
    if found.method != Method::Wos {
        flags.extend(training_flags(&preferences.training));
    }
    flags.push(("out", format!("{}-{}", document.stem(), found.method)));

    let mut words = vec![
        "quietwalk".into(),
        "solve".into(),
        document.origin.display().to_string(),
    ];
    words.extend(found.has_gradient.then(|| "--gradient".into()));
    for (flag, value) in flags {
        // Standing alone, a leading minus would be taken for a flag.
        if value.starts_with('-') {
            words.push(format!("--{flag}={value}"));
        } else {
            words.extend([format!("--{flag}"), value]);
        }
    }
    shlex::try_join(words.iter().map(String::as_str)).map_err(|_| {
        Error::Usage("A name holds a NUL character, which no shell can pass on.".into())
    })
}

fn scene_flags(document: &Document) -> Vec<(&'static str, String)> {
    let (scene, saved) = (document.scene(), &document.saved);
    let mut flags = Vec::new();
    let (equation, before) = (scene.equation(), saved.equation());
    let overridden = equation != before;
    for term in equation.terms() {
        match term {
            // Even an unchanged g is named: the default for a bare mesh depends on f and the groups.
            Term::Boundary(None, Condition::Dirichlet(g)) if overridden => {
                flags.push(("dirichlet", g.text().into()));
            }
            _ if before.terms().any(|old| old == term) => {}
            Term::Source(f) => flags.push(("source", f.text().into())),
            Term::Boundary(None, wall) => flags.push(("boundary", wall.to_string())),
            Term::Boundary(Some(name), condition) => {
                flags.push(("group", format!("{name}={condition}")))
            }
            Term::Part(Part {
                name,
                selection,
                condition,
            }) => {
                flags.push(("part", format!("{name}: {selection} = {condition}")));
            }
            Term::Conductivity(value) => flags.push(("conductivity", value.to_string())),
            Term::Unit(unit) => flags.push(("unit", unit.name().into())),
            // These are no terms once they are back at their defaults.
            Term::Screening(_) | Term::Side(_) => {}
        }
    }
    if equation.screening != before.screening {
        flags.push(("screening", equation.screening.to_string()));
    }
    if equation.side != before.side {
        flags.push(("side", equation.side.name().into()));
    }
    for name in before.groups.keys() {
        if !equation.groups.contains_key(name) {
            flags.push(("group", format!("{name}={}", equation.boundary)));
        }
    }
    // The command drops the scene's exact solution when g or f is overridden.
    if let Some(exact) = scene
        .exact
        .as_ref()
        .filter(|_| overridden || scene.exact != saved.exact)
    {
        flags.push(("exact", exact.text().into()));
    }
    if scene.slice != saved.slice {
        let plane = document.problem.plane();
        let triple = |DVec3 { x, y, z }| format!("{x},{y},{z}");
        flags.extend([
            ("origin", triple(plane.origin)),
            ("normal", triple(plane.normal)),
        ]);
    }
    if scene.epsilon != saved.epsilon {
        let epsilon = scene.epsilon.map_or("auto".into(), |own| own.to_string());
        flags.push(("epsilon", epsilon));
    }
    flags
}

fn training_flags(config: &TrainConfig) -> Vec<(&'static str, String)> {
    let all = |config: &TrainConfig| {
        [
            ("network", flag_value(&config.network)),
            ("width", config.width.to_string()),
            ("depth", config.depth.to_string()),
            ("learning-rate", config.learning_rate.to_string()),
            ("loss", flag_value(&config.loss)),
            ("cv", flag_value(&config.cv)),
            ("map", flag_value(&config.map)),
            ("train-device", flag_value(&config.device)),
            ("cache-steps", config.cache_steps.to_string()),
        ]
    };
    let base = if config.as_published {
        TrainConfig::paper()
    } else {
        TrainConfig::default()
    };
    // Choosing a network changes the default size, so then the size is always named.
    let resized = |flag: &str| config.network != base.network && matches!(flag, "width" | "depth");
    let changed = all(config)
        .into_iter()
        .filter(|flag| !all(&base).contains(flag) || resized(flag.0));
    let preset = config.as_published.then(|| ("preset", "paper".into()));
    preset.into_iter().chain(changed).collect()
}
