//! A problem as the user describes it, before its geometry is loaded.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use glam::DVec3;

use super::{Condition, Equation, Expr, Part, Plane, Unit, builtin, file};
use crate::geometry::{Domain, Mesh, Side, shapes};
use crate::{Error, Progress, Result, text};

/// Where a domain's boundary comes from.
#[derive(Clone, Debug, PartialEq)]
pub enum Geometry {
    File(PathBuf),
    Shape(String),
    /// Given by a program that uses the library.
    Arrays(Arc<Mesh>),
}

impl Geometry {
    /// A file, by a path that still holds when the working directory changes.
    pub fn file(path: &Path) -> Self {
        let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
        // Only the folder is resolved: a link's own name may be what tells the format.
        let resolved = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
        Self::File(resolved().unwrap_or(path))
    }

    /// The boundary as it was given, before any repair.
    pub fn mesh(&self, progress: &Progress) -> Result<Mesh> {
        match self {
            Self::File(path) => Mesh::read(path, progress),
            Self::Shape(name) => shapes::build(name),
            Self::Arrays(mesh) => Ok(Mesh::clone(mesh)),
        }
    }

    /// The file's path or the shape's name. Arrays have neither.
    pub fn name(&self) -> Option<String> {
        match self {
            Self::File(path) => Some(path.display().to_string()),
            Self::Shape(name) => Some(name.clone()),
            Self::Arrays(_) => None,
        }
    }
}

/// The problem Δu − σu = f in a domain, with conditions on its boundary, as a scene file describes it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Scene {
    pub(crate) geometry: Geometry,
    /// g, wherever no part or group has a condition. If the scene gives none, its text is empty
    /// until a [`Problem`] chooses one that suits the geometry. [`Scene::set_boundary`] puts any
    /// other condition in its place.
    pub dirichlet: Expr,
    /// g on named groups, objects or materials of the geometry. See also [`Scene::set_group`].
    pub groups: BTreeMap<String, Expr>,
    /// What stands in the place of `dirichlet`, and of entries of `groups`.
    pub(crate) wall: Option<Condition>,
    pub(crate) wall_groups: BTreeMap<String, Condition>,
    /// Parts that rules choose. The first that holds on a face wins, also over its group.
    pub parts: Vec<Part>,
    /// f.
    pub source: Expr,
    /// σ, which must not be negative.
    pub screening: f64,
    /// Outside, u tends to 0 far away in 3D, and stays bounded in 2D.
    pub side: Side,
    /// The material's, in W/(m K).
    pub conductivity: Option<f64>,
    /// That of the geometry's coordinates. Without one, conditions in SI units assume metres.
    pub unit: Option<Unit>,
    pub(crate) slice: Option<Plane>,
    /// An origin or a normal given without the other. [`Problem::new`] completes the slice.
    pub(crate) partial_slice: [Option<DVec3>; 2],
    /// The thickness of the shell in which walks stop, in the geometry's own units. With `None`,
    /// the solver chooses it, and lowers it as the noise falls.
    pub epsilon: Option<f64>,
    /// The known solution, used only to measure errors.
    pub exact: Option<Expr>,
}

impl Scene {
    /// A scene with every default.
    pub(crate) fn new(geometry: Geometry) -> Self {
        Self {
            geometry,
            dirichlet: Expr::unset(),
            groups: BTreeMap::new(),
            wall: None,
            wall_groups: BTreeMap::new(),
            parts: Vec::new(),
            source: Expr::number(0.0),
            screening: 0.0,
            side: Side::Inside,
            conductivity: None,
            unit: None,
            slice: None,
            partial_slice: [None; 2],
            epsilon: None,
            exact: None,
        }
    }

    /// A scene on the solid that these triangles bound. Each is three indices into `positions`,
    /// counted from 0. They are checked now, and repaired by [`Problem::load`](crate::Problem::load)
    /// as a file's would be.
    pub fn from_triangles(positions: &[[f64; 3]], triangles: &[[u32; 3]]) -> Result<Self> {
        let mesh = Mesh::from_triangles(positions, triangles)?;
        Ok(Self::new(Geometry::Arrays(Arc::new(mesh))))
    }

    /// A scene on the part of the plane that these segments bound. Each is two indices into
    /// `positions`, counted from 0.
    pub fn from_segments(positions: &[[f64; 2]], segments: &[[u32; 2]]) -> Result<Self> {
        let mesh = Mesh::from_segments(positions, segments)?;
        Ok(Self::new(Geometry::Arrays(Arc::new(mesh))))
    }

    /// Opens a scene file, a geometry file (OBJ, STL, PLY, OFF, 3MF, glTF, GLB, SVG or DXF), or a
    /// built-in scene by its name.
    pub fn open(name: impl AsRef<Path>) -> Result<Self> {
        let path = name.as_ref();
        let name = path.to_string_lossy();
        if !path.is_file() {
            if let Some(builtin) = builtin::SCENES.iter().find(|scene| scene.name == name) {
                return file::parse(builtin.toml, path);
            }
            if shapes::names().any(|shape| shape == name) {
                return Ok(Self::new(Geometry::Shape(name.into())));
            }
        }
        if path.is_dir() {
            return Err(Error::format(
                path,
                None,
                "this is a folder: name a file in it",
            ));
        }
        let extension = path
            .extension()
            .map(|extension| extension.to_ascii_lowercase());
        if extension.is_none() && !path.exists() {
            let names = || builtin::SCENES.iter().map(|scene| scene.name);
            return Err(Error::Usage(format!(
                "there is no file or built-in scene {}{}. The built-in scenes are {}",
                text::quote(&name),
                text::suggestion(&name, names()),
                text::list(names())
            )));
        }
        if extension.is_some_and(|extension| extension == "toml") {
            return file::parse(&text::read(path, file::MAX_BYTES)?, path);
        }
        path.metadata()
            .map_err(|source| Error::read(path, source))?;
        Ok(Self::new(Geometry::file(path)))
    }

    /// Sets the condition wherever no part or group has one.
    pub fn set_boundary(&mut self, condition: Condition) {
        (self.dirichlet, self.wall) = match condition {
            Condition::Dirichlet(g) => (g, None),
            wall => (Expr::unset(), Some(wall)),
        };
    }

    /// Sets the condition on one of the geometry's named groups, objects or materials. With `None`,
    /// it has the boundary's.
    pub fn set_group(&mut self, name: &str, condition: Option<Condition>) {
        self.groups.remove(name);
        self.wall_groups.remove(name);
        match condition {
            Some(Condition::Dirichlet(g)) => drop(self.groups.insert(name.into(), g)),
            Some(wall) => drop(self.wall_groups.insert(name.into(), wall)),
            None => {}
        }
    }

    /// Reads and repairs its geometry.
    pub(crate) fn domain(&self, progress: &Progress) -> Result<Domain> {
        let domain = Domain::new(self.geometry.mesh(progress)?, self.side, progress);
        domain.map_err(|error| match (error, &self.geometry) {
            (Error::Problem(why), Geometry::File(path)) => {
                Error::Problem(format!("{}: {why}", path.display()))
            }
            (error, _) => error,
        })
    }

    /// The part of the scene that decides the solution on a given geometry.
    pub(crate) fn equation(&self) -> Equation {
        // Every field is named, so that a new one must be put in the equation or ruled out of it.
        let Self {
            dirichlet,
            groups,
            wall,
            wall_groups,
            parts,
            source,
            screening,
            side,
            conductivity,
            unit,
            geometry: _,
            slice: _,
            partial_slice: _,
            epsilon: _,
            exact: _,
        } = self;
        let fixed = |g: &Expr| Condition::Dirichlet(g.clone());
        let named = groups.iter().map(|(name, g)| (name.clone(), fixed(g)));
        Equation {
            source: source.clone(),
            screening: *screening,
            side: *side,
            conductivity: *conductivity,
            unit: *unit,
            boundary: wall.clone().unwrap_or_else(|| fixed(dirichlet)),
            groups: named.chain(wall_groups.clone()).collect(),
            parts: parts.clone(),
        }
    }

    /// The text of a scene file that is to be saved in `folder`.
    pub(crate) fn to_toml(&self, folder: &Path) -> String {
        file::write(self, folder)
    }

    /// The same, with the comments of the scene file `earlier`, if that can still be read.
    pub(crate) fn to_toml_like(&self, folder: &Path, earlier: &Path) -> String {
        let earlier = text::read(earlier, file::MAX_BYTES).unwrap_or_default();
        file::with_comments(&self.to_toml(folder), &earlier)
    }
}
