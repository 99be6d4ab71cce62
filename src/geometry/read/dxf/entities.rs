//! The geometry of each kind of DXF entity. The numbers are group codes of the DXF reference.

use std::f64::consts::TAU;

use glam::{DAffine3, DVec3};

use super::curves::{self, Spline};
use super::records::{Record, Value};

/// Flags of a polyline. The first serves splines too.
const CLOSED: u32 = 1;
const IN_SPACE: u32 = 8;
const GRID: u32 = 16;
const GRID_CLOSED_ACROSS: u32 = 32;
const POLYFACE: u32 = 64;
/// Flags of a vertex.
const CONTROL_POINT: u32 = 16;
const POLYFACE_CORNER: u32 = 64;

pub enum Shape {
    Line(Vec<DVec3>),
    /// Positions, and faces that index them.
    Surface(Vec<DVec3>, Vec<Vec<u32>>),
}

/// The shape of an entity, if it is of a kind that has one. A polyline's `vertices` are records of
/// their own. An error completes a sentence that starts with the entity.
pub fn shape(entity: &Record, vertices: &[Record]) -> Result<Option<Shape>, String> {
    let in_own_plane = |points: Vec<DVec3>, elevation: f64| {
        let plane = plane_of(entity);
        points
            .into_iter()
            .map(move |point| plane.transform_point3(point.with_z(elevation)))
            .collect()
    };
    let round = |start: f64, sweep: f64| {
        let (centre, axes) = (
            entity.point(10),
            [DVec3::X, DVec3::Y].map(|axis| axis * entity.number(40)),
        );
        in_own_plane(curves::arc(centre, axes, start, sweep), centre.z)
    };
    Ok(Some(Shape::Line(match entity.kind.as_str() {
        "LINE" => vec![entity.point(10), entity.point(11)],
        "CIRCLE" => round(0.0, TAU),
        "ARC" => {
            let [start, end] = [50, 51].map(|code| entity.number(code).to_radians());
            round(start, curves::sweep(start, end))
        }
        "ELLIPSE" => {
            let (major, start) = (entity.point(11), entity.number(41));
            let minor = normal(entity).cross(major) * entity.number_or(40, 1.0);
            curves::arc(
                entity.point(10),
                [major, minor],
                start,
                curves::sweep(start, entity.number_or(42, TAU)),
            )
        }
        "LWPOLYLINE" => in_own_plane(
            curves::polyline(&corners(entity), entity.has_flag(CLOSED)),
            entity.number(38),
        ),
        "POLYLINE" => {
            let on_it = || {
                vertices
                    .iter()
                    .filter(|vertex| !vertex.has_flag(CONTROL_POINT))
            };
            if entity.has_flag(POLYFACE) {
                return polyface(vertices).map(Some);
            } else if entity.has_flag(GRID) {
                return grid(entity, on_it().map(|vertex| vertex.point(10)).collect()).map(Some);
            }
            let corners: Vec<_> = on_it()
                .map(|vertex| (vertex.point(10), vertex.number(42)))
                .collect();
            let points = curves::polyline(&corners, entity.has_flag(CLOSED));
            match entity.has_flag(IN_SPACE) {
                true => points,
                false => in_own_plane(points, entity.number(30)),
            }
        }
        "SPLINE" => spline(entity)?,
        "3DFACE" => {
            let mut corners: Vec<DVec3> = (10..14).flat_map(|code| entity.points(code)).collect();
            corners.dedup();
            let face = (0..corners.len() as u32).collect();
            return Ok(Some(Shape::Surface(corners, vec![face])));
        }
        _ => return Ok(None),
    })))
}

fn normal(entity: &Record) -> DVec3 {
    entity.point(210).normalize_or(DVec3::Z)
}

/// The coordinates that a flat entity is given in, by the reference's "arbitrary axis algorithm".
/// Mirroring an arc in a CAD program turns its normal to −z.
pub fn plane_of(entity: &Record) -> DAffine3 {
    let z = normal(entity);
    let is_near_pole = z.x.abs().max(z.y.abs()) < 1.0 / 64.0;
    let x = if is_near_pole { DVec3::Y } else { DVec3::Z }
        .cross(z)
        .normalize();
    DAffine3::from_cols(x, z.cross(x), z, DVec3::ZERO)
}

/// The corners of a lightweight polyline with their bulges, which are given only where they are not 0.
fn corners(entity: &Record) -> Vec<(DVec3, f64)> {
    let mut corners: Vec<(DVec3, f64)> = Vec::new();
    for (code, value) in &entity.pairs {
        match (code, value, corners.last_mut()) {
            (10, &Value::Number(x), _) => corners.push((DVec3::X * x, 0.0)),
            (20, &Value::Number(y), Some((corner, _))) => corner.y = y,
            (42, &Value::Number(given), Some((_, bulge))) => *bulge = given,
            _ => {}
        }
    }
    corners
}

fn spline(entity: &Record) -> Result<Vec<DVec3>, String> {
    let (controls, is_closed) = (entity.points(10), entity.has_flag(CLOSED));
    if controls.is_empty() {
        let mut points = entity.points(11);
        points.extend(points.first().copied().filter(|_| is_closed));
        points.dedup();
        let directions = [12, 13].map(|code| entity.point(code).try_normalize());
        return Ok(Spline::through(&points, directions)?.points());
    }
    let (degree, weights): (_, Vec<f64>) = (
        entity.number_or(71, 3.0) as usize,
        entity.numbers(41).collect(),
    );
    Ok(Spline::new(degree, entity.numbers(40).collect(), &controls, &weights)?.points())
}

/// Some records are corners. The others are faces, which count the corners from 1, with a minus
/// where an edge is hidden.
fn polyface(records: &[Record]) -> Result<Shape, String> {
    let (corners, faces): (Vec<&Record>, Vec<&Record>) = records
        .iter()
        .partition(|record| record.has_flag(POLYFACE_CORNER));
    let face = |record: &Record| {
        let mut numbers: Vec<u32> = (71..75)
            .map(|code| record.number(code).abs() as u32)
            .filter(|&number| number > 0)
            .collect();
        numbers.dedup();
        match numbers
            .iter()
            .find(|&&number| number as usize > corners.len())
        {
            Some(number) => Err(format!(
                "uses vertex {number}, but has only {}",
                corners.len()
            )),
            None => Ok(numbers.iter().map(|number| number - 1).collect()),
        }
    };
    let faces = faces.into_iter().map(face).collect::<Result<_, _>>()?;
    Ok(Shape::Surface(
        corners.iter().map(|corner| corner.point(10)).collect(),
        faces,
    ))
}

/// A surface through rows of points. One that was smoothed gives its size by other codes.
fn grid(entity: &Record, points: Vec<DVec3>) -> Result<Shape, String> {
    let sizes = [[71, 72], [73, 74]].map(|codes| codes.map(|code| entity.number(code) as u32));
    let fits = |&[rows, columns]: &[u32; 2]| {
        rows > 0 && columns > 0 && u64::from(rows) * u64::from(columns) == points.len() as u64
    };
    let [rows, columns] = sizes
        .into_iter()
        .find(fits)
        .ok_or("has another number of vertices than its rows and columns need")?;
    let cells = |count: u32, closed: u32| 0..count - u32::from(!entity.has_flag(closed));
    let quad = |i: u32, j: u32| {
        [(i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1)]
            .map(|(i, j)| i % rows * columns + j % columns)
            .to_vec()
    };
    let faces = cells(rows, CLOSED)
        .flat_map(|i| cells(columns, GRID_CLOSED_ACROSS).map(move |j| quad(i, j)));
    let faces = faces.collect();
    Ok(Shape::Surface(points, faces))
}
