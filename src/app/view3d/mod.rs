//! The 3D view: the boundary coloured by g, opened at the plane to show the live solution.

mod camera;
mod gizmo;
mod renderer;
mod stage;
mod surface;

use std::sync::Arc;
use std::time::{Duration, Instant};

use egui::{PointerButton, Rect, Sense, Ui};
use glam::Vec3;
use serde::{Deserialize, Serialize};

use camera::Camera;
use renderer::{Buffers, Layer, Paint, Shot};
use stage::Stage;
use surface::Surface;

use super::engine::{Layout, Probed, Shared};
use super::messages::Messages;
use super::picture::{Picture, Pictures};
use super::sprites::Sprites;
use super::task::Task;
use super::widgets;
use crate::Result;
use crate::export::Scale;
use crate::problem::{Plane, Problem};

/// The view is drawn in full once it has been still this long.
const SETTLE: Duration = Duration::from_millis(350);

/// What becomes of the part of the boundary between the plane and the eye.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Front {
    Cut,
    #[default]
    SeeThrough,
    Whole,
}

impl Front {
    pub const ALL: [Self; 3] = [Self::Cut, Self::SeeThrough, Self::Whole];

    pub fn title(self) -> &'static str {
        match self {
            Self::Cut => "Cut",
            Self::SeeThrough => "See-through",
            Self::Whole => "Whole",
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Options {
    pub front: Front,
    pub z_up: bool,
}

struct Geometry {
    full: Buffers,
    /// Drawn while the view moves, if the mesh is too dense to keep up.
    coarse: Option<Buffers>,
    /// A few of the vertices, to fit the camera and the plane's frame to.
    sample: Vec<Vec3>,
}

impl Geometry {
    fn new(sprites: &Sprites, problem: &Problem) -> Self {
        let (most, cells) = if sprites.is_software {
            (16_000, 44.0)
        } else {
            (4_000_000, 512.0)
        };
        let mut surface = Surface::of(&problem.domain);
        let bytes =
            size_of_val(surface.vertices.as_slice()).max(size_of_val(surface.triangles.as_slice()));
        if bytes as u64 > sprites.device.limits().max_buffer_size {
            surface = surface.clustered(1024.0);
        }
        let coarse = (surface.triangles.len() > most).then(|| surface.clustered(cells));
        let coarse = coarse.filter(|coarse| !coarse.triangles.is_empty());
        let sample = surface
            .vertices
            .iter()
            .step_by(surface.vertices.len().div_ceil(3000));
        Self {
            full: Buffers::new(sprites, &surface),
            coarse: coarse.map(|coarse| Buffers::new(sprites, &coarse)),
            sample: sample.map(|&[position, _]| position).collect(),
        }
    }
}

/// The last picture of the whole cut, to show round a zoomed one.
struct Overview {
    problem: Shared<Problem>,
    layout: Arc<Layout>,
    picture: Picture,
}

type Prepared = (Arc<Geometry>, Paint);

pub struct View3d {
    sprites: Sprites,
    /// What `prepared` or `preparing` is for.
    problem: Option<Shared<Problem>>,
    preparing: Option<Task<Prepared>>,
    prepared: Option<Prepared>,
    camera: Option<Camera>,
    moved: Instant,
    /// Behind the plane, and in front of it.
    layers: [Option<Layer>; 2],
    overview: Option<Overview>,
    /// A handle of the plane is being dragged.
    pub dragging: bool,
}

impl View3d {
    pub fn new(sprites: Sprites) -> Self {
        Self {
            sprites,
            problem: None,
            preparing: None,
            prepared: None,
            camera: None,
            moved: Instant::now(),
            layers: [None, None],
            overview: None,
            dragging: false,
        }
    }

    pub fn fit(&mut self) {
        if let Some((camera, (geometry, _))) = self.camera.as_mut().zip(self.prepared.as_ref()) {
            camera.fit(&geometry.sample);
        }
    }

    /// Turns the camera to the plane, and fits it.
    pub fn face_plane(&mut self) {
        self.camera = None;
    }

    pub fn orbit(&mut self, drag: egui::Vec2) {
        if let Some(camera) = &mut self.camera {
            camera.orbit(drag);
            self.moved = Instant::now();
        }
    }

    /// Keeps the buffers and the pipeline in step with `problem`, in the background.
    pub fn follow(&mut self, ctx: &egui::Context, problem: &Shared<Problem>, messages: &Messages) {
        let old = self.problem.replace(problem.clone());
        let old = old.filter(|old| Arc::ptr_eq(&old.domain, &problem.domain));
        if old.is_none() {
            (self.prepared, self.camera, self.overview) = (None, None, None);
        }
        let scene = &problem.scene;
        if !old.is_some_and(|old| {
            old.scene.dirichlet == scene.dirichlet && old.scene.groups == scene.groups
        }) {
            let geometry = self.prepared.as_ref().map(|(geometry, _)| geometry.clone());
            let (sprites, problem) = (self.sprites.clone(), problem.clone());
            self.preparing = Some(Task::spawn(
                ctx,
                "the 3D view",
                move || -> Result<Prepared> {
                    let geometry =
                        geometry.unwrap_or_else(|| Arc::new(Geometry::new(&sprites, &problem)));
                    Ok((geometry, Paint::new(&sprites.device, &problem)?))
                },
            ));
        }
        match self.preparing.as_ref().and_then(Task::poll) {
            Some(Ok(prepared)) => (self.prepared, self.layers) = (Some(prepared), [None, None]),
            Some(Err(error)) => messages.error(&error),
            None => {}
        }
    }

    /// Draws the view in `rect`, and returns the plane if it was moved.
    pub fn show(
        &mut self,
        ui: &mut Ui,
        rect: Rect,
        options: Options,
        pictures: Option<&Pictures>,
        probe: Option<&Probed>,
    ) -> Option<Plane> {
        self.dragging = false;
        let (problem, geometry) = (self.problem.clone()?, self.prepared.as_ref()?.0.clone());
        let (frame, mut plane) = (problem.domain.frame, problem.plane());
        let (rect, bar) = rect.split_top_bottom_at_y(rect.bottom() - widgets::COLOUR_BAR_HEIGHT);
        if rect.size().min_elem() < 8.0 {
            return None;
        }
        let camera = self.steer(ui, rect, options, &plane, &geometry.sample);

        let section =
            pictures.and_then(|pictures| Some((&pictures.results, pictures.section.as_ref()?)));
        if let Some((results, picture)) = section.filter(|(results, _)| !results.layout.is_zoomed())
        {
            self.overview = Some(Overview {
                problem: results.problem.clone(),
                layout: results.layout.clone(),
                picture: picture.clone(),
            });
        }
        let scale = section.map_or(self.prepared.as_ref()?.1.scale, |(_, picture)| {
            picture.scale
        });
        let painter = ui.painter_at(rect);
        let stage = Stage {
            rect,
            camera,
            problem: &problem,
        };
        self.paint_layer(ui, &stage, 0, false, scale);
        gizmo::outline(ui, rect, &camera, frame, &plane, &geometry.sample);
        if let Some((results, picture)) = section {
            let layout = &results.layout;
            let still_true = |whole: &&Overview| {
                whole.problem == results.problem && whole.picture.scale == scale
            };
            if let Some(whole) = self
                .overview
                .as_ref()
                .filter(still_true)
                .filter(|_| layout.is_zoomed())
            {
                stage.paint_slice(&painter, &whole.layout, &whole.picture);
            }
            stage.paint_slice(&painter, layout, picture);
            stage.paint_outline(&painter, layout, ui.visuals().text_color());
        }
        if options.front != Front::Cut {
            self.paint_layer(ui, &stage, 1, options.front == Front::SeeThrough, scale);
        }
        if let Some(probe) = probe {
            stage.paint_probe(&painter, probe);
        }
        stage.paint_axes(ui);
        widgets::colour_bar(ui, bar, &scale, "g and u");

        self.dragging = gizmo::handles(ui, rect, &camera, frame, &mut plane);
        if self.dragging {
            self.moved = Instant::now();
        }
        (plane != problem.plane()).then_some(plane)
    }

    fn steer(
        &mut self,
        ui: &Ui,
        rect: Rect,
        options: Options,
        plane: &Plane,
        sample: &[Vec3],
    ) -> Camera {
        let camera = self.camera.get_or_insert_with(|| {
            let (right, up) = plane.axes();
            let direction = plane.normal.normalize() + 0.85 * right + 0.55 * up;
            Camera::facing(direction.as_vec3(), options.z_up, sample)
        });
        let before = *camera;
        let response = widgets::surface(ui, rect, "3D view", Sense::click_and_drag());
        if response.dragged_by(PointerButton::Primary) && !ui.input(|input| input.modifiers.shift) {
            camera.orbit(response.drag_delta());
        } else if response.dragged() {
            camera.pan(response.drag_delta(), rect);
        }
        if response.hovered() {
            camera.zoom(widgets::wheel_zoom(ui));
        }
        if response.double_clicked() {
            camera.fit(sample);
        }
        if *camera != before {
            self.moved = Instant::now();
        }
        *camera
    }

    /// Layer 0 is the boundary beyond the plane, and layer 1 the rest.
    fn paint_layer(&mut self, ui: &Ui, stage: &Stage, index: usize, glass: bool, scale: Scale) {
        let Some((geometry, paint)) = &self.prepared else {
            return;
        };
        let unsettled = SETTLE.checked_sub(self.moved.elapsed());
        if let Some(wait) = unsettled {
            ui.request_repaint_after(wait);
        }
        // At rest, two pixels a point or more take the place of multisampling.
        let density = match unsettled {
            Some(_) if self.sprites.is_software => 0.7,
            Some(_) => ui.pixels_per_point() * 1.5,
            None => ui.pixels_per_point() * 2.0,
        };
        let size = stage.rect.size() * density.min(4096.0 / stage.rect.size().max_elem());
        let (origin, normal) = stage.plane();
        let normal = if index == 0 { normal } else { -normal };
        let to_world = stage.camera.rotation().transpose();
        let shot = Shot {
            pixels: [size.x as u32, size.y as u32],
            clip_from_unit: stage.camera.clip_from_unit(stage.rect),
            plane: normal.extend(normal.dot(origin)),
            to_eye: to_world * Vec3::Z,
            to_light: to_world * Vec3::new(-0.45, 0.65, 0.6).normalize(),
            glass,
            scale,
        };
        let layer = match self.layers[index].take() {
            Some(layer) if layer.shot == shot => layer,
            earlier => {
                let buffers = geometry.coarse.as_ref().filter(|_| unsettled.is_some());
                Layer::draw(
                    earlier,
                    &self.sprites,
                    buffers.unwrap_or(&geometry.full),
                    paint,
                    shot,
                )
            }
        };
        layer.sprite.paint(ui.painter(), stage.rect);
        self.layers[index] = Some(layer);
    }
}
