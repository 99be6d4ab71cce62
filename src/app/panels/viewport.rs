//! The part of the plane that both panes show, and the part that is solved.

use std::time::{Duration, Instant};

use egui::{Pos2, Rect, Response, Ui};
use glam::DVec2;

use crate::app::engine::Extent;
use crate::app::widgets;

/// The view is solved anew once it has been still this long.
const SETTLE: Duration = Duration::from_millis(300);
/// Much further in, the solver's f32 positions would no longer tell pixels apart.
const DEEPEST: f64 = 1000.0;
const MARGIN: f32 = 8.0;

/// The map between the plane and one pane.
#[derive(Clone, Copy)]
pub struct Lens {
    pub rect: Rect,
    centre: DVec2,
    /// World length of one point on screen.
    pub length: f64,
}

impl Lens {
    fn fitting(whole: Extent, rect: Rect) -> Self {
        let room = (rect.size() - egui::Vec2::splat(2.0 * MARGIN)).max(egui::Vec2::ONE);
        Self {
            rect,
            centre: whole.centre(),
            length: (whole.size() / DVec2::new(room.x.into(), room.y.into())).max_element(),
        }
    }

    pub fn to_screen(self, point: DVec2) -> Pos2 {
        let offset = (point - self.centre) / self.length;
        self.rect.center() + egui::vec2(offset.x as f32, -offset.y as f32)
    }

    pub fn to_plane(self, position: Pos2) -> DVec2 {
        let offset = position - self.rect.center();
        self.centre + DVec2::new(offset.x.into(), (-offset.y).into()) * self.length
    }

    fn extent(self) -> Extent {
        Extent {
            min: self.to_plane(self.rect.left_bottom()),
            max: self.to_plane(self.rect.right_top()),
        }
    }
}

pub struct Viewport {
    /// The centre and the length of a point, unless the view fits the whole cut.
    focus: Option<(DVec2, f64)>,
    /// When the view last moved and what it then showed, until that is solved.
    moved: Option<(Instant, Extent)>,
    solved: Option<Extent>,
    pub hovered: Option<DVec2>,
    /// The ends of the line that is plotted.
    pub line: Option<[DVec2; 2]>,
    /// The place of the wipe's divider, from 0 to 1.
    pub divider: f32,
}

impl Default for Viewport {
    fn default() -> Self {
        Self {
            focus: None,
            moved: None,
            solved: None,
            hovered: None,
            line: None,
            divider: 0.5,
        }
    }
}

impl Viewport {
    pub fn fit(&mut self) {
        (self.focus, self.moved, self.solved) = (None, None, None);
    }

    pub fn solved(&self) -> Option<Extent> {
        self.solved
    }

    pub fn lens(&self, whole: Extent, rect: Rect) -> Lens {
        match self.focus {
            Some((centre, length)) => Lens {
                rect,
                centre,
                length,
            },
            None => Lens::fitting(whole, rect),
        }
    }

    /// Pans, zooms and draws the line by what the pointer does in one pane. Says whether it drew.
    pub fn steer(&mut self, ui: &Ui, response: &Response, whole: Extent, may_drag: bool) -> bool {
        let (mut lens, fitting) = (
            self.lens(whole, response.rect),
            Lens::fitting(whole, response.rect),
        );
        let zoom = if response.hovered() {
            widgets::wheel_zoom(ui)
        } else {
            1.0
        };
        if response.double_clicked() || zoom < 1.0 && lens.length >= fitting.length {
            self.fit();
            return false;
        }
        // A view that shows everything has nowhere to pan to.
        let (is_dragged, (shift, press)) = (
            may_drag && response.dragged(),
            ui.input(|input| (input.modifiers.shift, input.pointer.press_origin())),
        );
        let draws = is_dragged && (self.focus.is_none() || shift);
        if draws && let Some(ends) = press.zip(response.interact_pointer_pos()) {
            self.line = Some([ends.0, ends.1].map(|end| lens.to_plane(end)));
        }
        if draws || (zoom == 1.0 && !is_dragged) {
            return draws;
        }
        let pointer = response.hover_pos().unwrap_or(response.rect.center());
        let held = lens.to_plane(pointer - response.drag_delta());
        lens.length = (lens.length / f64::from(zoom)).max(fitting.length / DEEPEST);
        lens.centre = (lens.centre + held - lens.to_plane(pointer)).clamp(whole.min, whole.max);
        self.focus = Some((lens.centre, lens.length));
        self.moved = Some((Instant::now(), lens.extent()));
        false
    }

    /// Asks for the view to be solved, once it is still.
    pub fn settle(&mut self, ui: &Ui, whole: Extent) {
        let Some((since, view)) = self.moved else {
            return;
        };
        if let Some(wait) = SETTLE.checked_sub(since.elapsed()) {
            return ui.request_repaint_after(wait);
        }
        let shows_all = view.min.cmple(whole.min).all() && view.max.cmpge(whole.max).all();
        (self.moved, self.solved) = (None, (!shows_all).then_some(view));
    }
}
