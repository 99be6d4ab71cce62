//! The thread that colours the engine's results, so that neither a frame nor a walk waits for it.

mod field;
mod shade;

use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};

use serde::{Deserialize, Serialize};

pub use field::{Field, Style};

use super::engine::{EngineState, Handle, Results};
use super::messages::Messages;
use super::sprites::{Sprite, Sprites};
use crate::Error;
use crate::export::Scale;
use crate::export::lines::Line;
use crate::geometry::Dimension;
use crate::problem::Problem;

/// What the panes show, and in which colours.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Look {
    pub fields: [Field; 2],
    /// In the order of [`Field::ALL`]. Stored settings have just five, so the gradient's stands apart.
    styles: [Style; 5],
    gradient_style: Style,
    pub isolines: bool,
}

impl Default for Look {
    fn default() -> Self {
        Self {
            fields: [Field::Solution; 2],
            styles: std::array::from_fn(|index| Style::of(Field::ALL[index])),
            gradient_style: Style::of(Field::Gradient),
            isolines: false,
        }
    }
}

impl Look {
    pub fn style(&self, field: Field) -> &Style {
        self.styles
            .get(field as usize)
            .unwrap_or(&self.gradient_style)
    }

    pub fn style_mut(&mut self, field: Field) -> &mut Style {
        self.styles
            .get_mut(field as usize)
            .unwrap_or(&mut self.gradient_style)
    }

    /// Each side's field as it is drawn, and its scale. Sides that show one field share a scale.
    pub fn fields(&self, results: &Results) -> [(Vec<f64>, Scale); 2] {
        let values = [0, 1].map(|side| {
            let field = self.fields[side];
            let mut values = field.values(results, side);
            if field == Field::Error && self.style(field).log {
                values.iter_mut().for_each(|value| *value = value.abs());
            }
            values
        });
        let scale = |side: usize, pictures: &[&[f64]]| {
            let field = self.fields[side];
            self.style(field).scale(field, pictures)
        };
        let scales = if self.fields[0] == self.fields[1] {
            [scale(0, &[&values[0], &values[1]]); 2]
        } else {
            [0, 1].map(|side| scale(side, &[&values[side]]))
        };
        let ([left, right], [left_scale, right_scale]) = (values, scales);
        [(left, left_scale), (right, right_scale)]
    }

    /// The title of a side's colour bar.
    pub fn title(&self, side: usize) -> &'static str {
        match self.fields[side] {
            Field::Error if self.style(Field::Error).log => "|Error|",
            Field::Gradient => "|∇u|",
            field => field.title(),
        }
    }
}

#[derive(Clone)]
pub struct Picture {
    pub sprite: Sprite,
    pub scale: Scale,
}

/// A set of results, ready to draw.
pub struct Pictures {
    pub results: Handle<Results>,
    pub look: Look,
    pub panes: [Picture; 2],
    /// What is drawn over each.
    pub lines: [Vec<Line>; 2],
    /// The right side's solution for the 3D view, on a scale that holds g too.
    pub section: Option<Picture>,
}

/// All that the window knows of the solve.
#[derive(Clone, Default)]
pub struct Display {
    pub state: EngineState,
    pub pictures: Option<Arc<Pictures>>,
}

enum Update {
    State(EngineState),
    Look(Look),
    /// The window has taken the last display.
    Taken,
}

/// The window's end of the colouring thread.
pub struct Colourist {
    updates: Sender<Update>,
    latest: Arc<Mutex<Option<Display>>>,
    look: Look,
}

impl Colourist {
    pub fn spawn(ctx: &egui::Context, sprites: Sprites, messages: Messages, look: Look) -> Self {
        let (updates, receiver) = channel();
        let colourist = Self {
            updates,
            latest: Arc::default(),
            look: look.clone(),
        };
        let (ctx, latest) = (ctx.clone(), colourist.latest.clone());
        std::thread::spawn(move || serve(&ctx, &sprites, &messages, look, &receiver, &latest));
        colourist
    }

    /// Where the engine publishes.
    pub fn inlet(&self) -> impl Fn(EngineState) + Send + 'static {
        let updates = self.updates.clone();
        move |state| drop(updates.send(Update::State(state)))
    }

    pub fn set_look(&mut self, look: &Look) {
        if self.look != *look {
            self.look = look.clone();
            drop(self.updates.send(Update::Look(look.clone())));
        }
    }

    /// The newest display, once.
    pub fn take(&self) -> Option<Display> {
        let display = self
            .latest
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take()?;
        drop(self.updates.send(Update::Taken));
        Some(display)
    }
}

fn serve(
    ctx: &egui::Context,
    sprites: &Sprites,
    messages: &Messages,
    mut look: Look,
    updates: &Receiver<Update>,
    latest: &Mutex<Option<Display>>,
) {
    let mut display = Display::default();
    let (mut is_new, mut is_awaited) = (false, true);
    while let Ok(first) = updates.recv() {
        for update in std::iter::once(first).chain(updates.try_iter()) {
            match update {
                Update::State(state) => (display.state, is_new) = (state, true),
                Update::Look(new) => (look, is_new) = (new, true),
                Update::Taken => is_awaited = true,
            }
        }
        // A hidden window draws no frames, and uploads would pile up until it did.
        if !(is_new && is_awaited) {
            continue;
        }
        (is_new, is_awaited) = (false, false);
        let earlier = display.pictures.take();
        display.pictures = display
            .state
            .results
            .as_ref()
            .and_then(|results| match earlier {
                Some(same) if same.results == *results && same.look == look => Some(same),
                _ => {
                    let drawn = Error::catching("colouring", || {
                        Ok(draw(sprites, results, &look, earlier.as_deref()))
                    });
                    drawn
                        .inspect_err(|error| messages.error(error))
                        .ok()
                        .map(Arc::new)
                }
            });
        *latest.lock().unwrap_or_else(PoisonError::into_inner) = Some(display.clone());
        ctx.request_repaint();
    }
}

fn draw(
    sprites: &Sprites,
    results: &Handle<Results>,
    look: &Look,
    earlier: Option<&Pictures>,
) -> Pictures {
    let layout = &results.layout;
    let picture = |mut values: Vec<f64>, scale: Scale, isolines: bool| {
        layout.fill_gaps(&mut values);
        let image = shade::shade(&values, layout.slice.width, &scale, isolines);
        // Enlarged pixels stay square: smoothing them would hide noise.
        let sprite = sprites.upload(&image, isolines);
        Picture { sprite, scale }
    };
    let section = (results.problem.domain.dimension == Dimension::Three).then(|| {
        let side = usize::from(results.sides[1].walks() > 0.0);
        let values = Field::Solution.values(results, side);
        let earlier = earlier.and_then(|earlier| earlier.section.as_ref());
        let on_walls = results
            .surface
            .iter()
            .flat_map(|surface| &surface.estimates)
            .map(|estimate| estimate.value);
        // Without a source the extremes are on the boundary, where they are less noisy than in a pane.
        let has_more = results.surface.is_none()
            || results.problem.equation.has_source()
            || results.problem.equation.screening > 0.0
            || results.problem.is_outside();
        let scale = section_scale(
            &results.problem,
            &Vec::from_iter(on_walls.chain(values.iter().copied().filter(|_| has_more))),
            look,
            earlier.map(|picture| &picture.scale),
        );
        picture(values, scale, false)
    });
    Pictures {
        results: results.clone(),
        look: look.clone(),
        lines: [0, 1].map(|side| look.fields[side].lines(results, side)),
        panes: look
            .fields(results)
            .map(|(values, scale)| picture(values, scale, look.isolines)),
        section,
    }
}

/// A linear scale that holds both g and the solution. It stays as it was while that still fits,
/// since each change redraws the mesh.
pub fn section_scale(
    problem: &Problem,
    solution: &[f64],
    look: &Look,
    earlier: Option<&Scale>,
) -> Scale {
    let mut style = look.style(Field::Solution).clone();
    style.log = false;
    let mesh = &problem.domain.mesh;
    let boundary: Vec<f64> = (0..mesh.elements.len())
        .step_by(mesh.elements.len().div_ceil(1000).max(1))
        .flat_map(|index| {
            problem
                .domain
                .corners(index)
                .map(|corner| problem.fixed_value(index, corner))
        })
        .filter(|g| g.is_finite())
        .collect();
    let mut scale = style.scale(Field::Solution, &[&boundary]);
    if style.usable_range().is_some() {
        return scale;
    }
    // On spheres and without a source, the maximum principle keeps u within the range of g.
    if (problem.equation.has_source() || problem.needs_stars())
        && solution.iter().any(|value| value.is_finite())
    {
        let inner = style.scale(Field::Solution, &[solution]);
        let flat = boundary.iter().all(|&value| value == boundary[0]);
        let (min, max) = match boundary.first() {
            None => (inner.min, inner.max),
            Some(&only) if flat => (only, only),
            Some(_) => (scale.min, scale.max),
        };
        (scale.min, scale.max) = (min.min(inner.min), max.max(inner.max));
        let near = |old: &&Scale| {
            (old.min - scale.min).abs() + (old.max - scale.max).abs()
                < 0.1 * (scale.max - scale.min)
        };
        if let Some(old) = earlier.filter(near) {
            (scale.min, scale.max) = (old.min, old.max);
        }
    }
    scale
}
