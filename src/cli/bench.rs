//! `quietwalk bench`: walks per second and time to accuracy, with every cost counted.

use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::{Args, ValueHint};
use serde::Serialize;
use serde_json::json;

use super::args::{at_least_one, positive, scene_name};
use super::console::print;
use super::context::Context;
use super::table::{count, rounded, table};
use crate::export::{self, ColourMap, Scale};
use crate::problem::builtin::SCENES;
use crate::problem::{Law, Problem, Scene, Slice};
use crate::run::{Estimate, Run, Settings, Stop, Summary};
use crate::study::seconds_to;
use crate::{Error, Method, Result};

const HELP: &str = "\
Each run's time includes loading the scene, compiling shaders and training. The MSE is the mean
squared total error. A time marked ~ was not reached, and is extended at MSE ∝ 1/time.

Examples:
  quietwalk bench
  quietwalk bench part.obj scene.toml --methods wos,neural,auto --seconds 30 --json";

#[derive(Args)]
#[command(after_help = HELP)]
pub struct Bench {
    /// Scene files, geometry files or built-in scenes [default: every built-in scene]
    #[arg(value_name = "SCENE")]
    scenes: Vec<PathBuf>,

    /// The methods; gains are given over the first
    #[arg(
        long,
        value_enum,
        value_name = "A,B,…",
        value_delimiter = ',',
        default_value = "wos,auto"
    )]
    methods: Vec<Method>,

    /// Seconds for each method on each scene
    #[arg(long, value_name = "S", default_value_t = 5.0, value_parser = positive)]
    seconds: f64,

    /// The rms total error to time, as a share of the solution's range
    #[arg(long, value_name = "SHARE", default_value_t = 1e-3, value_parser = positive)]
    accuracy: f64,

    /// Pixels along the slice's longer side
    #[arg(long, value_name = "R", default_value_t = 128, value_parser = at_least_one::<usize>)]
    resolution: usize,

    /// Print JSON, for programs
    #[arg(long)]
    json: bool,

    /// Write each problem as DIR/0.json, 1.json, …, for another solver to run
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    export: Option<PathBuf>,
}

#[derive(Serialize)]
struct SceneTimings {
    scene: String,
    elements: usize,
    load_seconds: f64,
    runs: Vec<MethodTiming>,
}

#[derive(Serialize)]
struct MethodTiming {
    #[serde(flatten)]
    summary: Summary,
    mse: f64,
    seconds_to_accuracy: f64,
    /// Whether that time was measured, and not extended from the end of the run.
    reached: bool,
}

impl Bench {
    pub fn run(&self, context: &Context) -> Result<()> {
        if let Some(method) = self.methods.iter().find(|method| method.is_biased()) {
            return Err(Error::Usage(format!(
                "{method} is biased, so it has no total error to be judged by: use `quietwalk compare`"
            )));
        }
        let mut paths = self.scenes.clone();
        if paths.is_empty() {
            paths.extend(SCENES.iter().map(|scene| scene.name.into()));
        }
        let scenes = paths.iter().map(Scene::open).collect::<Result<Vec<_>>>()?;
        let adapter = context.gpu()?.name();
        let mut measured = Vec::new();
        for (index, (path, scene)) in paths.iter().zip(scenes).enumerate() {
            let file = self
                .export
                .as_ref()
                .map(|d| d.join(format!("{index}.json")));
            measured.push(self.measure(context, scene_name(path), scene, file.as_deref())?);
        }

        let version = env!("CARGO_PKG_VERSION");
        let threads = std::thread::available_parallelism().map_or(1, usize::from);
        if self.json {
            let report = json!({
                "version": version,
                "adapter": adapter,
                "threads": threads,
                "accuracy": self.accuracy,
                "scenes": measured,
            });
            return print(&format!("{report:#}"));
        }
        let table = self.table(&measured);
        print(&format!(
            "quietwalk {version}, {adapter}, {threads} CPU threads\n\n{table}"
        ))
    }

    fn measure(
        &self,
        context: &Context,
        name: String,
        mut scene: Scene,
        export_to: Option<&Path>,
    ) -> Result<SceneTimings> {
        if let Some(path) = export_to {
            export::check_writable(path, 1)?;
        }
        // Every scene is judged alike, by its total errors.
        scene.exact = None;
        let started = Instant::now();
        let problem = context.load(name.clone(), scene)?.problem;
        let points = Slice::fit(&problem.domain, &problem.plane(), self.resolution)?.points();
        let solver = context.solver(&problem)?;
        let loading = started.elapsed();
        if loading.as_secs_f64() > self.seconds / 2.0 {
            context.console.warn(format_args!(
                "loading {name} took most of the time: raise --seconds"
            ));
        }

        let (mut runs, mut target) = (Vec::new(), None);
        for &method in &self.methods {
            context.console.note(format_args!("{name}: {method}"));
            let mut settings = Settings::new(method);
            settings.stop = Stop::after_seconds(self.seconds);
            settings.started = Instant::now().checked_sub(loading);
            let mut run = Run::new(&solver, &points, settings)?;
            context.drive(&mut run, method.name(), |_| true)?;
            context
                .console
                .warn_of(&format!("{name}, {method}"), &run.warnings());

            let (summary, estimates) = (run.summary(), run.estimates());
            if let Some(path) = export_to.filter(|_| runs.is_empty()) {
                export::write_atomic(path, &describe(&problem, &points, &estimates))?;
            }
            let target = *target.get_or_insert_with(|| {
                let values: Vec<_> = estimates.iter().map(|e| e.value).collect();
                let range = Scale::robust(&values, ColourMap::Viridis, false);
                (self.accuracy * (range.max - range.min)).powi(2)
            });
            let (mse, crossing) = (
                summary.rms_total_error.powi(2),
                seconds_to(run.log(), target),
            );
            let setup = summary.setup_seconds;
            let extended = setup + (summary.seconds - setup) * mse / target;
            runs.push(MethodTiming {
                summary,
                mse,
                seconds_to_accuracy: crossing.unwrap_or(extended),
                reached: crossing.is_some(),
            });
        }
        Ok(SceneTimings {
            scene: name,
            elements: problem.domain.mesh.elements.len(),
            load_seconds: loading.as_secs_f64(),
            runs,
        })
    }

    fn table(&self, measured: &[SceneTimings]) -> String {
        let rows = measured.iter().flat_map(|scene| {
            scene.runs.iter().map(|run| {
                let mark = if run.reached { "" } else { "~" };
                vec![
                    scene.scene.clone(),
                    run.summary.method.to_string(),
                    count(scene.elements as f64),
                    count(run.summary.inside_points as f64),
                    rounded(scene.load_seconds),
                    count(run.summary.walks_per_second),
                    rounded(run.summary.mean_steps),
                    format!("{:.2e}", run.mse),
                    rounded(scene.runs[0].mse / run.mse),
                    format!("{mark}{}", rounded(run.seconds_to_accuracy)),
                ]
            })
        });
        let mse = format!("MSE, {} s", self.seconds);
        let time = format!("s to {:e}", self.accuracy);
        let header = [
            "scene", "method", "elements", "points", "load (s)", "walks/s", "steps", &mse, "gain",
            &time,
        ];
        table(&header, 2, &rows.collect::<Vec<_>>())
    }
}

/// The whole problem in world units, with our answer for another solver to check itself against.
fn describe(problem: &Problem, points: &[glam::DVec3], estimates: &[Estimate]) -> Vec<u8> {
    let (mesh, axes) = (&problem.domain.mesh, problem.domain.dimension.count());
    let trim = |point: &glam::DVec3| point.to_array()[..axes].to_vec();
    let inside: Vec<_> = points
        .iter()
        .zip(estimates)
        .filter(|(_, e)| e.walks > 1)
        .collect();
    let laws = || problem.boundary.regions.iter().map(|region| &region.law);
    let fixed = |law: &Law| match law {
        Law::Fixed(g) => json!(g.text()),
        Law::Wall { .. } => json!(null),
    };
    let wall = |law: &Law| match law {
        Law::Fixed(_) => json!(null),
        Law::Wall { absorption, inflow } => json!([absorption.text(), inflow.text()]),
    };
    let problem = json!({
        "closed": problem.domain.report.closed,
        "vertices": Vec::from_iter(mesh.vertices.iter().map(trim)),
        "elements": Vec::from_iter(mesh.elements.iter().map(|element| &element[..axes])),
        "element_groups": problem.boundary.tags[..mesh.elements.len()],
        "dirichlet": Vec::from_iter(laws().map(fixed)),
        "robin": Vec::from_iter(laws().map(wall)),
        "screening": problem.equation.screening,
        "side": problem.equation.side.name(),
        "source": problem.scene.source.text(),
        "epsilon": problem.epsilon,
        "points": Vec::from_iter(inside.iter().map(|(point, _)| trim(point))),
        "values": Vec::from_iter(inside.iter().map(|(_, estimate)| estimate.value)),
        "std_errors": Vec::from_iter(inside.iter().map(|(_, estimate)| estimate.std_error)),
        "total_errors": Vec::from_iter(inside.iter().map(|(_, estimate)| estimate.total_error)),
    });
    problem.to_string().into_bytes()
}
