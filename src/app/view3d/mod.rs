//! The 3D view: the boundary coloured by g, opened at the plane to show the live solution.

mod camera;
mod gizmo;
mod overlay;
mod renderer;
mod surface;

use std::sync::Arc;
use std::time::{Duration, Instant};

use egui::{PointerButton, Rect, Sense, Ui};
use glam::Vec3;
use serde::{Deserialize, Serialize};

use camera::Camera;
use overlay::Overlay;
use renderer::{Layer, Paint, Shot, SurfaceBuffers};
use surface::Surface;

use super::engine::{Handle, PixelLayout};
use super::job::BackgroundJob;
use super::messages::Messages;
use super::picture::{Picture, Pictures};
use super::sprites::Sprites;
use super::widgets;
use crate::Result;
use crate::export::Scale;
use crate::problem::{Plane, Problem};
use crate::study::probe::Probed;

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
pub struct ViewOptions {
    pub front: Front,
    pub z_up: bool,
}

struct DrawnMesh {
    full: SurfaceBuffers,
    /// Drawn while the view moves, if the mesh is too dense to keep up.
    coarse: Option<SurfaceBuffers>,
    /// A few of the vertices, to fit the camera and the plane's frame to.
    sample: Vec<Vec3>,
}

impl DrawnMesh {
    fn new(sprites: &Sprites, problem: &Problem) -> Self {
        let profile = &sprites.profile;
        let (most, cells) = (profile.most_moving_triangles, profile.moving_mesh_cells);
        let mut surface = Surface::of(problem);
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
            full: SurfaceBuffers::new(sprites, &surface),
            coarse: coarse.map(|coarse| SurfaceBuffers::new(sprites, &coarse)),
            sample: sample.map(|&[position, _]| position).collect(),
        }
    }
}

/// The last picture of the whole cut, to show round a zoomed one.
struct Overview {
    problem: Handle<Problem>,
    layout: Arc<PixelLayout>,
    picture: Picture,
}

type Prepared = (Arc<DrawnMesh>, Paint);

pub struct View3d {
    sprites: Sprites,
    /// What `prepared` or `preparing` is for.
    problem: Option<Handle<Problem>>,
    preparing: Option<BackgroundJob<Prepared>>,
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
        if let Some((camera, (mesh, _))) = self.camera.as_mut().zip(self.prepared.as_ref()) {
            camera.fit(&mesh.sample);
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
    pub fn follow(&mut self, ctx: &egui::Context, problem: &Handle<Problem>, messages: &Messages) {
        let old = self.problem.replace(problem.clone());
        let old = old.filter(|old| Arc::ptr_eq(&old.domain, &problem.domain));
        if old.is_none() {
            (self.prepared, self.camera, self.overview) = (None, None, None);
        }
        if !old
            .as_ref()
            .is_some_and(|old| old.boundary == problem.boundary)
        {
            let has_same_runs = old.is_some_and(|old| old.boundary.tags == problem.boundary.tags);
            let mesh = self
                .prepared
                .as_ref()
                .filter(|_| has_same_runs && self.preparing.is_none())
                .map(|(mesh, _)| mesh.clone());
            let (sprites, problem) = (self.sprites.clone(), problem.clone());
            self.preparing = Some(BackgroundJob::spawn(
                ctx,
                "the 3D view",
                move || -> Result<Prepared> {
                    let mesh = mesh.unwrap_or_else(|| Arc::new(DrawnMesh::new(&sprites, &problem)));
                    Ok((mesh, Paint::new(&sprites.device, &problem)?))
                },
            ));
        }
        match self.preparing.as_ref().and_then(BackgroundJob::poll) {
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
        options: ViewOptions,
        pictures: Option<&Pictures>,
        probe: Option<&Probed>,
    ) -> Option<Plane> {
        self.dragging = false;
        let (problem, mesh) = (self.problem.clone()?, self.prepared.as_ref()?.0.clone());
        let (frame, mut plane) = (problem.domain.frame, problem.plane());
        let (rect, bar) = rect.split_top_bottom_at_y(rect.bottom() - widgets::COLOUR_BAR_HEIGHT);
        if rect.size().min_elem() < 8.0 {
            return None;
        }
        let camera = self.steer(ui, rect, options, &plane, &mesh.sample);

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
        let overlay = Overlay {
            rect,
            camera,
            problem: &problem,
        };
        self.paint_layer(ui, &overlay, 0, false, scale);
        gizmo::outline(ui, rect, &camera, frame, &plane, &mesh.sample);
        if let Some((results, picture)) = section {
            let layout = &results.layout;
            let is_current = |whole: &&Overview| {
                whole.problem == results.problem && whole.picture.scale == scale
            };
            if let Some(whole) = self
                .overview
                .as_ref()
                .filter(is_current)
                .filter(|_| layout.is_zoomed())
            {
                overlay.paint_slice(&painter, &whole.layout, &whole.picture);
            }
            overlay.paint_slice(&painter, layout, picture);
            overlay.paint_outline(&painter, layout, ui.visuals().text_color());
        }
        if options.front != Front::Cut {
            self.paint_layer(ui, &overlay, 1, options.front == Front::SeeThrough, scale);
        }
        if let Some(probe) = probe {
            overlay.paint_probe(&painter, probe);
        }
        overlay.paint_axes(ui);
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
        options: ViewOptions,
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
    fn paint_layer(&mut self, ui: &Ui, overlay: &Overlay, index: usize, glass: bool, scale: Scale) {
        let Some((mesh, paint)) = &self.prepared else {
            return;
        };
        let unsettled = SETTLE.checked_sub(self.moved.elapsed());
        if let Some(wait) = unsettled {
            ui.request_repaint_after(wait);
        }
        // At rest, two or more pixels per point take the place of multisampling.
        let density = match unsettled {
            Some(_) => (ui.pixels_per_point() * 1.5).min(self.sprites.profile.most_moving_density),
            None => ui.pixels_per_point() * 2.0,
        };
        let size = overlay.rect.size() * density.min(4096.0 / overlay.rect.size().max_elem());
        let (origin, normal) = overlay.plane();
        let normal = if index == 0 { normal } else { -normal };
        let to_world = overlay.camera.rotation().transpose();
        let shot = Shot {
            pixels: [size.x as u32, size.y as u32],
            clip_from_unit: overlay.camera.clip_from_unit(overlay.rect),
            plane: normal.extend(normal.dot(origin)),
            to_eye: to_world * Vec3::Z,
            to_light: to_world * Vec3::new(-0.45, 0.65, 0.6).normalize(),
            glass,
            scale,
        };
        let layer = match self.layers[index].take() {
            Some(layer) if layer.shot == shot => layer,
            earlier => {
                let buffers = mesh.coarse.as_ref().filter(|_| unsettled.is_some());
                Layer::draw(
                    earlier,
                    &self.sprites,
                    buffers.unwrap_or(&mesh.full),
                    paint,
                    shot,
                )
            }
        };
        layer.sprite.paint(ui.painter(), overlay.rect);
        self.layers[index] = Some(layer);
    }
}
