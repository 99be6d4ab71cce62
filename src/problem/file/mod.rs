//! Reads a scene file, with errors that name the line.

mod comments;
mod conditions;
mod write;

use std::ops::Range;
use std::path::Path;

use glam::DVec3;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::{Expr, Geometry, KINDS, Plane, Scene};
use crate::geometry::shapes;
use crate::text::{self, quote};
use crate::{Error, Result};
pub use comments::with_comments;
pub use write::write;

pub const MAX_BYTES: u64 = 16 << 20;
const VERSION: f64 = 3.0;

/// Every key but the conditions', with the table that it belongs in.
const KEYS: [(&str, &str); 24] = [
    ("", "version"),
    ("", "geometry"),
    ("", "equation"),
    ("", "boundary"),
    ("", "slice"),
    ("", "solver"),
    ("", "reference"),
    ("geometry", "file"),
    ("geometry", "shape"),
    ("geometry", "side"),
    ("geometry", "unit"),
    ("equation", "source"),
    ("equation", "screening"),
    ("equation", "conductivity"),
    ("boundary", "parts"),
    (PART, "name"),
    (PART, "where"),
    (PART, "faces"),
    (PART, "mesh"),
    ("boundary", "groups"),
    ("slice", "origin"),
    ("slice", "normal"),
    ("solver", "epsilon"),
    ("reference", "exact"),
];

const PART: &str = "[boundary.parts]";
const GROUP: &str = "boundary.groups";

fn keys() -> impl Iterator<Item = (&'static str, &'static str)> {
    let conditions = |table| KINDS.iter().map(move |kind| (table, kind.key));
    KEYS.into_iter()
        .chain(["boundary", PART, GROUP].into_iter().flat_map(conditions))
}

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
    scene.source = expression("equation", "source")?.unwrap_or(scene.source);
    scene.exact = expression("reference", "exact")?;
    if let Some(boundary) = root.get("boundary") {
        file.read_boundary(boundary, &mut scene)?;
    }
    let bounded = |table, key, wanted, is_allowed: fn(&f64) -> bool| {
        let read = |item| {
            number(item)
                .filter(is_allowed)
                .ok_or_else(|| file.wrong(key, item, wanted))
        };
        get(table, key).map(read).transpose()
    };
    let positive = |table, key| bounded(table, key, "a positive number", |&value| value > 0.0);
    scene.screening = bounded(
        "equation",
        "screening",
        "a number that is not negative",
        |&sigma| sigma >= 0.0,
    )?
    .unwrap_or(0.0);
    scene.conductivity = positive("equation", "conductivity")?;
    scene.epsilon = positive("solver", "epsilon")?;
    scene.side = file
        .choice("side", get("geometry", "side"))?
        .unwrap_or_default();
    scene.unit = file.choice("unit", get("geometry", "unit"))?;
    match [vector("origin")?, vector("normal")?] {
        [Some(origin), Some(normal)] => scene.slice = Some(Plane { origin, normal }),
        partial => scene.partial_slice = partial,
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
            Some(1.0 | 2.0 | VERSION) => Ok(()),
            Some(version) if version > VERSION => Err(self.error(
                item.span(),
                format!("this scene has format version {version}, and this quietwalk reads up to version {VERSION}: update quietwalk"),
            )),
            _ => Err(self.wrong("version", item, "1, 2 or 3")),
        }
    }

    fn check_keys(&self, table: &str, entries: &DeTable) -> Result<()> {
        for (key, item) in entries {
            let name: &str = key.get_ref();
            if !keys().any(|known| known == (table, name)) {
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

    fn choice<T: clap::ValueEnum>(&self, key: &str, item: Option<&Item>) -> Result<Option<T>> {
        let read = |item: &Item| {
            let chosen = item
                .get_ref()
                .as_str()
                .and_then(|name| T::from_str(name.trim(), true).ok());
            let names = T::value_variants().iter().filter_map(T::to_possible_value);
            let names: Vec<String> = names
                .map(|name| format!("\"{}\"", name.get_name()))
                .collect();
            chosen.ok_or_else(|| self.wrong(key, item, &format!("one of {}", names.join(", "))))
        };
        item.map(read).transpose()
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
    let here = keys().filter(|known| known.0 == table).map(|known| known.1);
    // A close match anywhere is a better guess than a poor one in this table.
    let close = text::nearest(name, keys().map(|known| known.1)).filter(|found| found.1 > 0.6);
    let nearest = close
        .or_else(|| text::nearest(name, here))
        .map_or("", |found| found.0);
    let homes = keys()
        .filter(|known| known.1 == nearest)
        .map(|known| known.0);
    let home = homes.min_by_key(|&home| home != table).unwrap_or("");
    let (name, here, there) = (quote(name), place(table), place(home));
    format!("unknown key {name} {here}: the nearest known key is `{nearest}` {there}")
}
