//! Pictures of fields on a slice, with axes in world units and colour bars.

use glam::{DVec3, Vec2, vec2};

use super::canvas::{
    AXIS_HEIGHT, Anchor, Area, Axis, Canvas, INK, LABEL, MARGIN, MUTED, SMALL, TITLE, text_width,
};
use crate::Result;
use crate::export::lines::Line;
use crate::export::{Scale, ticks};
use crate::problem::Slice;

const GAP: f32 = 20.0;
const BAR_WIDTH: f32 = 22.0;
/// A thin slice is framed with this much room, so that its title and colour bar still fit.
const LEAST_FRAME: Vec2 = vec2(270.0, 220.0);

/// One picture in a row.
pub struct Panel<'a> {
    pub title: String,
    pub values: &'a [f64],
    pub lines: &'a [Line],
}

/// Pictures that share one colour bar. A `None` leaves its column empty.
pub struct PanelRow<'a> {
    pub panels: &'a [Option<Panel<'a>>],
    pub scale: Scale,
    pub quantity: &'a str,
}

/// One field, enlarged by a whole factor so that each of its pixels is an equal square.
pub fn field_png(
    slice: &Slice,
    values: &[f64],
    lines: &[Line],
    scale: &Scale,
    title: &str,
) -> Result<Vec<u8>> {
    let longest = slice.width.max(slice.height).max(1);
    let panel = Panel {
        title: String::new(),
        values,
        lines,
    };
    let row = PanelRow {
        panels: &[Some(panel)],
        scale: *scale,
        quantity: "",
    };
    draw(slice, &[row], title, 700usize.div_ceil(longest) as f32)
}

/// Rows of fields on the same slice.
pub fn grid_png(slice: &Slice, rows: &[PanelRow], title: &str) -> Result<Vec<u8>> {
    let zoom = 440.0 / slice.width.max(slice.height).max(1) as f32;
    draw(slice, rows, title, zoom.round().max(zoom.min(1.0)))
}

fn draw(slice: &Slice, rows: &[PanelRow], title: &str, zoom: f32) -> Result<Vec<u8>> {
    let picture = (vec2(slice.width as f32, slice.height as f32) * zoom).round();
    let padding = ((LEAST_FRAME - picture) / 2.0)
        .max(Vec2::splat(10.0))
        .ceil();
    let frame = picture + 2.0 * padding;
    let extent = frame.as_dvec2() * slice.pixel / f64::from(zoom);
    let across = axis(slice.centre, slice.right, extent.x, frame.x, true);
    let upwards = axis(slice.centre, slice.up, extent.y, frame.y, false);
    let bars = rows.iter().map(|row| Axis {
        ticks: row.scale.ticks(),
        label: row.quantity.to_owned(),
    });
    let bars: Vec<_> = bars.collect();

    let mut panels = rows.iter().flat_map(|row| row.panels.iter().flatten());
    let titled = panels.any(|panel| !panel.title.is_empty());
    let heading = if titled { 2.0 * LABEL } else { 0.0 };
    let plane = describe_plane(slice);
    let top = MARGIN + 1.5 * TITLE + if plane.is_some() { 1.5 * SMALL } else { 0.0 };
    let start = vec2(MARGIN + upwards.width(), top + heading);
    let pitch = frame + vec2(GAP, heading + GAP / 2.0);
    let columns = rows.iter().map(|row| row.panels.len()).max().unwrap_or(1);
    let cell = |column: usize, row: usize| start + pitch * vec2(column as f32, row as f32);
    let bar_room = BAR_WIDTH + bars.iter().map(Axis::width).fold(0.0, f32::max);
    let size =
        cell(columns, rows.len().max(1) - 1) + vec2(bar_room, frame.y + AXIS_HEIGHT) + MARGIN;

    let mut canvas = Canvas::new(size)?;
    let at = vec2(size.x / 2.0, MARGIN + TITLE / 2.0);
    canvas.heading(title, at, TITLE, size.x - 2.0 * MARGIN, INK);
    if let Some(plane) = plane {
        canvas.text(
            &plane,
            at + vec2(0.0, 1.2 * TITLE),
            SMALL,
            Anchor::Centre,
            MUTED,
        );
    }
    for (index, (row, bar)) in rows.iter().zip(&bars).enumerate() {
        let mut first = true;
        for (column, panel) in row.panels.iter().enumerate() {
            let Some(panel) = panel else { continue };
            let area = Area::new(cell(column, index), frame);
            let colours: Vec<_> = panel.values.iter().map(|v| row.scale.colour(*v)).collect();
            canvas.paint(Area::new(area.corner + padding, picture), |right, down| {
                let column = (right * slice.width as f64) as usize;
                *colours.get((down * slice.height as f64) as usize * slice.width + column)?
            });
            // A dark edge keeps them visible on any colour.
            for (width, colour) in [(2.6, INK), (1.2, [255; 3])] {
                for line in panel.lines {
                    canvas.line(
                        &Vec::from_iter(line.iter().map(|&at| area.corner + padding + at * zoom)),
                        width,
                        false,
                        colour,
                    );
                }
            }
            canvas.frame(area);
            let at = area.at(0.5, 1.0) - vec2(0.0, 0.85 * LABEL);
            canvas.heading(&panel.title, at, LABEL, frame.x, INK);
            if std::mem::take(&mut first) {
                canvas.axis_left(area, &upwards);
            }
            let covered = |row: &PanelRow| row.panels.get(column).is_some_and(Option::is_some);
            if !rows.get(index + 1).is_some_and(covered) {
                canvas.axis_below(area, &across);
            }
        }
        let area = Area::new(cell(columns, index), vec2(BAR_WIDTH, frame.y));
        canvas.paint(area, |_, down| Some(row.scale.map.colour(1.0 - down)));
        canvas.frame(area);
        canvas.axis_right(area, bar);
    }
    canvas.png()
}

/// The coordinate axis that a unit vector runs along, either way.
fn aligned(direction: DVec3) -> Option<(usize, char)> {
    let mut axes = "xyz".chars().enumerate();
    axes.find(|(index, _)| direction[*index].abs() > 1.0 - 1e-12)
}

/// Positions along `direction`, which is a plain coordinate unless the slice is oblique.
fn axis(centre: DVec3, direction: DVec3, extent: f64, pixels: f32, level: bool) -> Axis {
    let (middle, sign, label) = match aligned(direction) {
        Some((index, name)) => (centre[index], direction[index].signum(), name.to_string()),
        None => (
            centre.dot(direction),
            1.0,
            format!("along {}", triple(direction)),
        ),
    };
    let half = sign * extent / 2.0;
    let at_most = |most| ticks::linear(middle - half, middle + half, most);
    let ticks = at_most(7);
    let widths = ticks.iter().map(|(_, text)| text_width(text, SMALL));
    let room = if level {
        widths.fold(0.0, f32::max)
    } else {
        SMALL
    } + 24.0;
    Axis {
        ticks: at_most(((pixels / room) as usize).min(7)),
        label,
    }
}

/// Where the slice lies. The plane z = 0, which every 2D domain is in, goes without saying.
fn describe_plane(slice: &Slice) -> Option<String> {
    let normal = slice.right.cross(slice.up);
    let decimals = (1.0 - slice.pixel.log10().floor()).clamp(0.0, 20.0) as usize;
    // Rounded to a tenth of a pixel, without trailing zeros or a negative zero.
    let round = |value: f64| format!("{value:.decimals$}").parse().unwrap_or(value) + 0.0;
    match aligned(normal) {
        Some((2, _)) if slice.centre.z == 0.0 => None,
        Some((index, name)) => Some(format!("plane {name} = {}", round(slice.centre[index]))),
        None => {
            let offset = round(slice.centre.dot(normal));
            Some(format!("plane {} · p = {offset}", triple(normal)))
        }
    }
}

fn triple(vector: DVec3) -> String {
    let [x, y, z] = ((vector * 100.0).round() / 100.0 + 0.0).to_array();
    format!("({x}, {y}, {z})").replace('-', "−")
}
