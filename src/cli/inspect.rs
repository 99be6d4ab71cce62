//! `quietwalk inspect`: what a geometry file holds, and what is wrong with it.

use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use super::console::print;
use super::context::Context;
use super::table::count;
use crate::geometry::{FlatFaces, Report};
use crate::problem::Scene;
use crate::{Result, text};

const HELP: &str = "\
Examples:
  quietwalk inspect part.stl
  quietwalk inspect scene.toml --json";

#[derive(Args)]
#[command(after_help = HELP)]
pub struct Inspect {
    /// Geometry file (OBJ, STL, PLY, OFF, 3MF, glTF, GLB, SVG, DXF), scene file or built-in scene
    file: PathBuf,

    /// Print JSON, for programs
    #[arg(long)]
    json: bool,
}

impl Inspect {
    pub fn run(&self, context: &Context) -> Result<()> {
        let geometry = Scene::open(&self.file)?.geometry;
        let job = |progress: &_| {
            let mesh = geometry.mesh(progress)?;
            Ok((mesh.flat_faces, Report::of(mesh)))
        };
        let (flat_faces, report) = context.console.watch("reading", job)?;
        if self.json {
            let mut value = json!(report);
            // These three keys describe the file as read, and not an outline that is made from it.
            if let Some(faces) = flat_faces {
                value["vertices"] = json!(faces.vertices);
                value["elements"] = json!(faces.triangles);
                value["measure"] = json!(faces.area);
                value["outline"] = json!({"elements": report.elements, "measure": report.measure});
            }
            value["findings"] = json!(report.findings());
            return print(&format!("{value:#}"));
        }
        print(&describe(&report, flat_faces))
    }
}

fn describe(report: &Report, flat_faces: Option<FlatFaces>) -> String {
    let (dimension, groups) = (report.dimension.count(), &report.groups);
    let (elements, measure) = match dimension {
        2 => ("segments", "length"),
        _ => ("triangles", "area"),
    };
    let vertices = flat_faces.map_or(report.vertices, |faces| faces.vertices);
    let mut lines = vec![
        ("dimension", format!("{dimension}D")),
        ("vertices", count(vertices as f64)),
    ];
    if let Some(faces) = flat_faces {
        lines.push(("triangles", count(faces.triangles as f64)));
        lines.push(("area", faces.area.to_string()));
    }
    lines.push((elements, count(report.elements as f64)));
    lines.push((measure, report.measure.to_string()));
    let [low, high] = &report.bounds;
    for (axis, name) in ["x", "y", "z"].into_iter().enumerate().take(dimension) {
        lines.push((name, format!("{} to {}", low[axis], high[axis])));
    }
    lines.push((
        "closed",
        if report.closed { "yes" } else { "no" }.to_owned(),
    ));
    if !groups.is_empty() {
        lines.push(("groups", text::list(groups.iter().map(String::as_str))));
    }
    lines.extend(report.findings().into_iter().map(|text| ("found", text)));
    let lines = lines
        .iter()
        .map(|(name, value)| format!("{name:<10} {value}\n"));
    lines.collect()
}
