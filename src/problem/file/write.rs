//! Writes a scene file.

use std::path::{Component, Path, PathBuf};

use glam::DVec3;
use toml::Value;

use crate::problem::{Condition, Expr, Geometry, Part, Scene, Selection, Term};

type Entry = (String, String);

fn entry(key: &str, value: String) -> Entry {
    (bare(key), value)
}

fn string(text: &str) -> String {
    Value::from(text).to_string()
}

fn formula(expr: &Expr) -> String {
    string(expr.text())
}

fn inline(entries: &[Entry]) -> String {
    let pairs = entries
        .iter()
        .map(|(key, value)| format!("{key} = {value}"));
    format!("{{ {} }}", Vec::from_iter(pairs).join(", "))
}

fn condition(condition: &Condition) -> Entry {
    let (kind, expressions) = condition.spelling();
    let field = |names: [&str; 2], index: usize| entry(names[index], formula(expressions[index]));
    entry(
        kind.key,
        match kind.fields {
            Some(names) => inline(&[field(names, 0), field(names, 1)]),
            None => formula(expressions[0]),
        },
    )
}

fn entries_of(part: &Part) -> Vec<Entry> {
    let mut entries = vec![
        entry("name", string(&part.name)),
        condition(&part.condition),
    ];
    match &part.selection {
        Selection::Rule(rule) => entries.insert(1, entry("where", formula(rule))),
        Selection::Picked(picked) => {
            let [mesh, faces] = picked.spelling();
            entries.extend([entry("faces", string(&faces)), entry("mesh", string(&mesh))]);
        }
    }
    entries
}

/// The oldest version of the format that can say this, so that older programs still open the file.
fn version_for(term: Term) -> u32 {
    match term {
        Term::Source(_) => 1,
        Term::Boundary(_, Condition::Dirichlet(g)) if !g.uses_normal() => 1,
        Term::Part(part) if part.selection.is_picked() => 3,
        _ => 2,
    }
}

pub fn write(scene: &Scene, folder: &Path) -> String {
    let mut geometry = Vec::from_iter(match &scene.geometry {
        Geometry::File(path) => Some(entry("file", string(&relative(path, folder)))),
        other => other.name().map(|name| entry("shape", string(&name))),
    });
    let (mut equation, mut boundary, mut groups, mut parts) = (vec![], vec![], vec![], vec![]);
    let stated = scene.equation();
    for term in stated.terms() {
        match term {
            Term::Source(f) if f.text() == "0" => {}
            Term::Source(f) => equation.push(entry("source", formula(f))),
            Term::Screening(sigma) => equation.push(entry("screening", format!("{sigma:?}"))),
            Term::Conductivity(value) => equation.push(entry("conductivity", format!("{value:?}"))),
            Term::Side(side) => geometry.push(entry("side", string(side.name()))),
            Term::Unit(unit) => geometry.push(entry("unit", string(unit.name()))),
            Term::Boundary(None, Condition::Dirichlet(g)) if g.is_unset() => {}
            Term::Boundary(None, rest) => boundary.push(condition(rest)),
            Term::Boundary(Some(name), Condition::Dirichlet(g)) => {
                groups.push(entry(name, formula(g)))
            }
            Term::Boundary(Some(name), wall) => {
                groups.push(entry(name, inline(&[condition(wall)])))
            }
            Term::Part(part) => parts.push(entries_of(part)),
        }
    }
    let whole = (scene.slice).map(|plane| [Some(plane.origin), Some(plane.normal)]);
    let vector = |(key, v): (&str, Option<DVec3>)| {
        v.map(|DVec3 { x, y, z }| entry(key, format!("[{x:?}, {y:?}, {z:?}]")))
    };
    let slice = ["origin", "normal"]
        .into_iter()
        .zip(whole.unwrap_or(scene.partial_slice));
    let epsilon = (scene.epsilon).map(|epsilon| entry("epsilon", format!("{epsilon:e}")));
    let exact = scene
        .exact
        .as_ref()
        .map(|exact| entry("exact", formula(exact)));

    let mut tables = vec![
        ("geometry", geometry),
        ("equation", equation),
        ("boundary", boundary),
        ("boundary.groups", groups),
    ];
    tables.extend(parts.into_iter().map(|part| ("[boundary.parts]", part)));
    tables.push(("slice", slice.filter_map(vector).collect()));
    tables.push(("solver", Vec::from_iter(epsilon)));
    tables.push(("reference", Vec::from_iter(exact)));
    let mut out = format!(
        "version = {}\n",
        stated.terms().map(version_for).fold(1, u32::max)
    );
    for (name, entries) in tables.into_iter().filter(|table| !table.1.is_empty()) {
        out += &format!("\n[{name}]\n");
        out.extend(
            entries
                .iter()
                .map(|(key, value)| format!("{key} = {value}\n")),
        );
    }
    out
}

/// A key, in quotes if it needs them. JSON's escapes are TOML's too, but for the one of DEL.
fn bare(key: &str) -> String {
    let plain = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '-';
    if !key.is_empty() && key.chars().all(plain) {
        return key.to_owned();
    }
    serde_json::Value::from(key)
        .to_string()
        .replace('\x7f', "\\u007f")
}

/// The way from `folder` to `path`, so that the two can move together; the whole path if they
/// have only the root in common.
fn relative(path: &Path, folder: &Path) -> String {
    let folder = Path::new(".").join(folder);
    let folder = folder
        .canonicalize()
        .or_else(|_| std::path::absolute(&folder))
        .unwrap_or(folder);
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let shared = path
        .components()
        .zip(folder.components())
        .take_while(|(a, b)| a == b)
        .count();
    let near = path
        .components()
        .take(shared)
        .any(|part| matches!(part, Component::Normal(_)));
    let plain = folder.components().all(|part| part != Component::ParentDir);
    if !(near && plain) {
        return path.to_string_lossy().into_owned();
    }
    let up = folder
        .components()
        .skip(shared)
        .map(|_| Component::ParentDir);
    let way: PathBuf = up.chain(path.components().skip(shared)).collect();
    way.to_string_lossy()
        .replace(std::path::MAIN_SEPARATOR, "/")
}
