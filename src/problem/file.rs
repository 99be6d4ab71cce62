//! The scene file: TOML in, with errors that name the line, and TOML out.

use std::ops::Range;
use std::path::{Component, Path, PathBuf};

use glam::DVec3;
use toml::de::{DeTable, DeValue};
use toml::{Spanned, Value};

use super::{Condition, Expr, Geometry, Plane, Scene, Term};
use crate::geometry::shapes;
use crate::text::{self, quote};
use crate::{Error, Result};

pub const MAX_BYTES: u64 = 16 << 20;
const VERSION: f64 = 1.0;

/// Every key, with the table that it belongs in.
const KEYS: [(&str, &str); 16] = [
    ("", "version"),
    ("", "geometry"),
    ("", "equation"),
    ("", "boundary"),
    ("", "slice"),
    ("", "solver"),
    ("", "reference"),
    ("geometry", "file"),
    ("geometry", "shape"),
    ("equation", "source"),
    ("boundary", "dirichlet"),
    ("boundary", "groups"),
    ("slice", "origin"),
    ("slice", "normal"),
    ("solver", "epsilon"),
    ("reference", "exact"),
];

type Item<'a> = Spanned<DeValue<'a>>;

pub fn parse(text: &str, path: &Path) -> Result<Scene> {
    let file = SceneText { text, path };
    let root = DeTable::parse(text)
        .map_err(|error| file.syntax_error(&error))?
        .into_inner();
    // The version comes first: it is the better explanation for a key that is not known.
    if let Some(version) = root.get("version") {
        file.check_version(version)?;
    }
    file.check_keys("", &root)?;
    let get = |table: &str, key: &str| root.get(table)?.get_ref().get(key);
    let expression = |table, key| {
        get(table, key)
            .map(|item| file.expression(key, item))
            .transpose()
    };
    let vector = |key| {
        get("slice", key)
            .map(|item| file.vector(key, item))
            .transpose()
    };

    let mut scene = Scene::new(file.geometry(get("geometry", "file"), get("geometry", "shape"))?);
    scene.dirichlet = expression("boundary", "dirichlet")?.unwrap_or(scene.dirichlet);
    scene.source = expression("equation", "source")?.unwrap_or(scene.source);
    scene.exact = expression("reference", "exact")?;
    if let Some(groups) = get("boundary", "groups") {
        for (name, item) in file.table("boundary.groups", groups)? {
            let name = name.get_ref();
            scene
                .groups
                .insert(name.to_string(), file.expression(name, item)?);
        }
    }
    match [vector("origin")?, vector("normal")?] {
        [Some(origin), Some(normal)] => scene.slice = Some(Plane { origin, normal }),
        partial => scene.partial_slice = partial,
    }
    if let Some(item) = get("solver", "epsilon") {
        let epsilon = number(item).filter(|&epsilon| epsilon > 0.0);
        scene.epsilon =
            Some(epsilon.ok_or_else(|| file.wrong("epsilon", item, "a positive number"))?);
    }
    Ok(scene)
}

struct SceneText<'a> {
    text: &'a str,
    path: &'a Path,
}

impl SceneText<'_> {
    fn error(&self, span: Range<usize>, message: impl Into<String>) -> Error {
        Error::format(
            self.path,
            Some(text::line_at(self.text, span.start)),
            message,
        )
    }

    fn wrong(&self, key: &str, item: &Item, wanted: &str) -> Error {
        let found = match item.get_ref() {
            DeValue::Table(_) => "a table".into(),
            _ => quote(self.text.get(item.span()).unwrap_or_default()),
        };
        self.error(
            item.span(),
            format!("{} must be {wanted}, not {found}", quote(key)),
        )
    }

    fn syntax_error(&self, error: &toml::de::Error) -> Error {
        let span = error.span().unwrap_or_default();
        let number = text::line_at(self.text, span.start);
        let line = self.text.lines().nth(number - 1).unwrap_or_default().trim();
        let hint = if line.contains('\\') {
            ". Write a path with `/`, or in single quotes"
        } else if line.contains(['“', '”', '‘', '’']) {
            ". Use straight quotes"
        } else if line.contains('\u{a0}') {
            ". It has a no-break space: type the spaces again"
        } else if line.contains('=') && !line.contains(['"', '\'', '[']) {
            ". Names and expressions go in quotes, and decimals take a point"
        } else {
            ""
        };
        self.error(
            span,
            format!("{}, in {}{hint}", error.message().trim(), quote(line)),
        )
    }

    fn check_version(&self, item: &Item) -> Result<()> {
        match number(item) {
            Some(VERSION) => Ok(()),
            Some(version) if version > VERSION => Err(self.error(
                item.span(),
                format!("this scene has format version {version}, and this quietwalk reads version {VERSION}: update quietwalk"),
            )),
            _ => Err(self.wrong("version", item, "1")),
        }
    }

    fn check_keys(&self, table: &str, entries: &DeTable) -> Result<()> {
        for (key, item) in entries {
            let name: &str = key.get_ref();
            if !KEYS.contains(&(table, name)) {
                return Err(self.error(key.span(), unknown_key(table, name)));
            }
            if KEYS.iter().any(|known| known.0 == name) {
                self.check_keys(name, self.table(name, item)?)?;
            }
        }
        Ok(())
    }

    fn table<'i, 't>(&self, key: &str, item: &'i Item<'t>) -> Result<&'i DeTable<'t>> {
        let wanted = || self.wrong(key, item, &format!("a table, headed [{key}]"));
        item.get_ref().as_table().ok_or_else(wanted)
    }

    fn geometry(&self, file: Option<&Item>, shape: Option<&Item>) -> Result<Geometry> {
        let string = |key, item: &Item| match item.get_ref().as_str().map(str::trim) {
            Some(name) if !name.is_empty() => Ok(name.to_owned()),
            _ => Err(self.wrong(key, item, "a name in quotes")),
        };
        match (file, shape) {
            (Some(item), None) => {
                let (name, folder) = (string("file", item)?, self.path.parent());
                let beside = |name: &str| folder.unwrap_or(Path::new("")).join(name);
                // A scene written on Windows separates folders with backslashes.
                let path = Some(beside(&name)).filter(|path| path.exists());
                Ok(Geometry::file(
                    &path.unwrap_or_else(|| beside(&name.replace('\\', "/"))),
                ))
            }
            (None, Some(item)) => {
                let name = string("shape", item)?;
                if !shapes::names().any(|known| known == name) {
                    return Err(self.error(item.span(), shapes::unknown(&name)));
                }
                Ok(Geometry::Shape(name))
            }
            (Some(_), Some(item)) => {
                Err(self.error(item.span(), "give `file` or `shape`, not both"))
            }
            (None, None) => Err(Error::format(
                self.path,
                None,
                "a scene needs a [geometry] table with `file = \"part.obj\"` or `shape = \"blob\"`",
            )),
        }
    }

    fn expression(&self, key: &str, item: &Item) -> Result<Expr> {
        match item.get_ref().as_str() {
            Some(text) => Expr::parse(text)
                .map_err(|error| self.error(item.span(), format!("in {}: {error}", quote(key)))),
            None => number(item)
                .map(Expr::number)
                .ok_or_else(|| self.wrong(key, item, "a finite number or an expression in quotes")),
        }
    }

    fn vector(&self, key: &str, item: &Item) -> Result<DVec3> {
        let array = item.get_ref().as_array();
        let numbers = array.and_then(|items| items.iter().map(number).collect::<Option<Vec<_>>>());
        match numbers.as_deref() {
            Some([0.0, 0.0, 0.0]) if key == "normal" => Err(self.wrong(key, item, "a direction")),
            Some(&[x, y, z]) => Ok(DVec3::new(x, y, z)),
            _ => Err(self.wrong(key, item, "three numbers, as in [1, 0, 0]")),
        }
    }
}

/// A finite number, written plainly or as a constant expression in quotes.
fn number(item: &Item) -> Option<f64> {
    let value = match item.get_ref() {
        DeValue::Integer(whole) => i128::from_str_radix(whole.as_str(), whole.radix()).ok()? as f64,
        DeValue::Float(float) => float.as_str().parse().ok()?,
        DeValue::String(text) => Expr::parse(text).ok()?.constant()?,
        _ => return None,
    };
    value.is_finite().then_some(value)
}

fn unknown_key(table: &str, name: &str) -> String {
    let place = |table: &str| match table {
        "" => "at the top level".to_owned(),
        _ => format!("in [{table}]"),
    };
    let here = KEYS
        .iter()
        .filter(|known| known.0 == table)
        .map(|known| known.1);
    // A close match anywhere is a better guess than a poor one in this table.
    let close = text::nearest(name, KEYS.map(|known| known.1)).filter(|found| found.1 > 0.6);
    let nearest = close
        .or_else(|| text::nearest(name, here))
        .map_or("", |found| found.0);
    let home = KEYS
        .iter()
        .find(|known| known.1 == nearest)
        .map_or("", |known| known.0);
    let (name, here, there) = (quote(name), place(table), place(home));
    format!("unknown key {name} {here}: the nearest known key is `{nearest}` {there}")
}

pub fn write(scene: &Scene, folder: &Path) -> String {
    let string = |text: &str| Value::from(text).to_string();
    let formula = |expr: &Expr| string(expr.text());
    let vector = |v: DVec3| format!("[{:?}, {:?}, {:?}]", v.x, v.y, v.z);
    let mut out = format!("version = {VERSION}\n");
    let mut table = |name: &str, entries: &[(&str, Option<String>)]| {
        let line = |(key, value): &(&str, Option<String>)| {
            Some(format!("{} = {}\n", bare(key), value.as_ref()?))
        };
        let lines: String = entries.iter().filter_map(line).collect();
        if !lines.is_empty() {
            out += &format!("\n[{name}]\n{lines}");
        }
    };
    let (key, name) = match &scene.geometry {
        Geometry::File(path) => ("file", Some(relative(path, folder))),
        Geometry::Shape(_) | Geometry::Arrays(_) => ("shape", scene.geometry.name()),
    };
    let (mut equation, mut boundary, mut groups) = (Vec::new(), Vec::new(), Vec::new());
    let stated = scene.equation();
    for term in stated.terms() {
        match term {
            Term::Source(f) => equation.push(("source", (f.text() != "0").then(|| formula(f)))),
            Term::Boundary(None, Condition::Dirichlet(g)) => {
                boundary.push(("dirichlet", (!g.is_unset()).then(|| formula(g))));
            }
            Term::Boundary(Some(name), Condition::Dirichlet(g)) => {
                groups.push((name, Some(formula(g))));
            }
        }
    }
    let whole = scene
        .slice
        .map(|plane| [Some(plane.origin), Some(plane.normal)]);
    let [origin, normal] = whole.unwrap_or(scene.partial_slice);
    table("geometry", &[(key, name.map(|name| string(&name)))]);
    table("equation", &equation);
    table("boundary", &boundary);
    table("boundary.groups", &groups);
    table(
        "slice",
        &[
            ("origin", origin.map(vector)),
            ("normal", normal.map(vector)),
        ],
    );
    table(
        "solver",
        &[(
            "epsilon",
            scene.epsilon.map(|epsilon| format!("{epsilon:e}")),
        )],
    );
    table("reference", &[("exact", scene.exact.as_ref().map(formula))]);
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
