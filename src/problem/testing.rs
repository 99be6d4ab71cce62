//! Small problems for the tests of other modules.

use super::{Geometry, Problem, Scene};
use crate::Progress;
use crate::geometry::Mesh;

fn problem(obj: &str, dirichlet: &str, source: &str) -> Problem {
    let folder = tempfile::tempdir().unwrap();
    let scene = format!(
        "geometry.file = 'part.obj'\nboundary.dirichlet = '{dirichlet}'\n\
         equation.source = '{source}'\nsolver.epsilon = 1e-3\n"
    );
    std::fs::write(folder.path().join("part.obj"), obj).unwrap();
    std::fs::write(folder.path().join("scene.toml"), scene).unwrap();
    let scene = Scene::open(folder.path().join("scene.toml")).unwrap();
    Problem::load(scene, &Progress::default()).unwrap()
}

/// Not centred and not of unit size, so that world and unit coordinates differ.
pub fn square(dirichlet: &str, source: &str) -> Problem {
    let obj = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nl 1 2 3 4 1\n";
    problem(obj, dirichlet, source)
}

pub fn cube(dirichlet: &str) -> Problem {
    let obj = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nv 0 0 1\nv 1 0 1\nv 1 1 1\nv 0 1 1\n\
               f 4 3 2 1\nf 5 6 7 8\nf 1 2 6 5\nf 2 3 7 6\nf 3 4 8 7\nf 4 1 5 8\n";
    problem(obj, dirichlet, "0")
}

/// The problem that these tables of a scene file pose on a mesh.
pub fn on_mesh(mesh: Mesh, tables: &str) -> crate::Result<Problem> {
    let text = format!("geometry.shape = 'cube'\n{tables}");
    let mut scene = super::file::parse(&text, "scene.toml".as_ref())?;
    scene.geometry = Geometry::Arrays(mesh.into());
    Problem::load(scene, &Progress::default())
}
