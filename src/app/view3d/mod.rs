//! The 3D view: the boundary coloured by u or by its conditions, opened at the plane to show the live solution.

mod camera;
mod gizmo;
mod overlay;
mod renderer;
mod surface;
mod volume;

use std::sync::Arc;
use std::time::{Duration, Instant};

use egui::{PointerButton, Rect, Sense, Ui};
use glam::Vec3;
use serde::{Deserialize, Serialize};

use camera::Camera;
use overlay::Overlay;
use renderer::{Layer, Paint, Shot, SurfaceBuffers};
use surface::Surface;
use volume::Volume;

use super::conditions::Swatch;
use super::document::Document;
use super::engine::{Handle, PixelLayout};
use super::job::BackgroundJob;
use super::messages::Messages;
use super::panels::pointer;
use super::picture::{Picture, Pictures};
use super::sprites::Sprites;
use super::widgets;
use crate::Result;
use crate::export::Scale;
use crate::problem::{Boundary, Plane, Problem};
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

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Colouring {
    #[default]
    Solution,
    Conditions,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ViewOptions {
    pub front: Front,
    pub z_up: bool,
    #[serde(skip)]
    pub colouring: Colouring,
}

impl ViewOptions {
    /// Conditions show while they are being picked, or are not complete.
    pub fn colouring_of(self, document: &Document) -> Colouring {
        if document.picking.part.is_some() || document.fault.is_some() {
            Colouring::Conditions
        } else {
            self.colouring
        }
    }
}

struct DrawnMesh {
    full: SurfaceBuffers,
    /// Drawn while the view moves, if the mesh is too dense to keep up.
    coarse: Option<SurfaceBuffers>,
    /// A few of the vertices, to fit the camera and the plane's frame to.
    sample: Vec<Vec3>,
    /// Those that have faces.
    tags: Vec<u32>,
}

impl DrawnMesh {
    fn new(sprites: &Sprites, problem: &Problem, tags: &[u32]) -> Self {
        let profile = &sprites.profile;
        let (most, cells) = (profile.most_moving_triangles, profile.moving_mesh_cells);
        let mut surface = Surface::of(&problem.domain, tags);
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
            tags: surface.runs.iter().map(|run| run.0).collect(),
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

/// What drawing a problem takes, with its faces tagged as in the scene that is being edited.
#[derive(Clone)]
struct Prepared {
    problem: Handle<Problem>,
    tags: Handle<Vec<u32>>,
    mesh: Arc<DrawnMesh>,
    paint: Arc<Paint>,
}

impl Prepared {
    /// Reuses what still holds of `old`, which is for the same domain.
    fn new(
        sprites: &Sprites,
        problem: Handle<Problem>,
        tags: Handle<Vec<u32>>,
        old: Option<Self>,
    ) -> Result<Self> {
        let mesh = match old.as_ref().filter(|old| old.tags == tags) {
            Some(old) => old.mesh.clone(),
            None => Arc::new(DrawnMesh::new(sprites, &problem, &tags)),
        };
        let paint = match old.filter(|old| old.problem.boundary == problem.boundary) {
            Some(old) => old.paint,
            None => Arc::new(Paint::new(&sprites.device, &problem)?),
        };
        Ok(Self {
            problem,
            tags,
            mesh,
            paint,
        })
    }
}

pub struct View3d {
    sprites: Sprites,
    /// What was last asked to be prepared.
    wanted: Option<(Arc<Boundary>, Handle<Vec<u32>>)>,
    walls: Option<Handle<Volume>>,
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
            wanted: None,
            walls: None,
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
        if let Some((camera, Prepared { mesh, .. })) =
            self.camera.as_mut().zip(self.prepared.as_ref())
        {
            camera.fit(&mesh.sample);
        }
    }

    /// Turns the camera to the plane, and fits it.
    pub fn face_plane(&mut self) {
        self.camera = None;
    }

    #[cfg(test)]
    pub fn project(&self, rect: Rect, point: Vec3) -> egui::Pos2 {
        self.camera.unwrap().projector(rect)(point)
    }

    pub fn orbit(&mut self, drag: egui::Vec2) {
        if let Some(camera) = &mut self.camera {
            camera.orbit(drag);
            self.moved = Instant::now();
        }
    }

    /// Keeps the buffers and the pipeline in step with the document, in the background.
    pub fn follow(&mut self, ctx: &egui::Context, document: &Document, messages: &Messages) {
        let (problem, tags) = (document.problem.clone(), document.tags.clone());
        if let Some(outcome) = self.preparing.as_ref().and_then(BackgroundJob::poll) {
            (self.preparing, self.layers) = (None, [None, None]);
            self.prepared = outcome.inspect_err(|error| messages.error(error)).ok();
        }
        if let Some(old) = self
            .prepared
            .take_if(|old| !Arc::ptr_eq(&old.problem.domain, &problem.domain))
        {
            self.camera
                .take_if(|_| old.problem.scene.geometry != problem.scene.geometry);
            self.overview = None;
        }
        let is_asked = |(boundary, old): &(Arc<Boundary>, _)| {
            Arc::ptr_eq(boundary, &problem.boundary) && *old == tags
        };
        if self.preparing.is_none() && !self.wanted.as_ref().is_some_and(is_asked) {
            self.wanted = Some((problem.boundary.clone(), tags.clone()));
            let (sprites, old) = (self.sprites.clone(), self.prepared.clone());
            self.preparing = Some(BackgroundJob::spawn(ctx, "the 3D view", move || {
                Prepared::new(&sprites, problem, tags, old)
            }));
        }
    }

    /// Draws the view in `rect`, and returns the plane if it was moved.
    pub fn show(
        &mut self,
        ui: &mut Ui,
        rect: Rect,
        options: ViewOptions,
        document: &mut Document,
        pictures: Option<&Pictures>,
        probe: Option<&Probed>,
    ) -> Option<Plane> {
        self.dragging = false;
        let (problem, mesh) = (
            document.problem.clone(),
            self.prepared.as_ref()?.mesh.clone(),
        );
        let (frame, mut plane) = (problem.domain.frame, problem.plane());
        let (rect, bar) = rect.split_top_bottom_at_y(rect.bottom() - widgets::COLOUR_BAR_HEIGHT);
        if rect.size().min_elem() < 8.0 {
            return None;
        }
        let camera = self.steer(ui, rect, options, document, &mesh.sample);
        let swatches =
            (options.colouring_of(document) == Colouring::Conditions).then(|| document.swatches());
        let pictures = pictures.filter(|_| swatches.is_none());
        let surface = pictures.and_then(|pictures| pictures.results.surface.clone());
        let is_current = |walls: &Handle<Volume>| {
            walls.results.as_ref().map(Arc::as_ptr) == surface.as_ref().map(Arc::as_ptr)
        };
        if !self.walls.as_ref().is_some_and(is_current) {
            self.walls = Some(Handle(Arc::new(Volume::new(
                &self.sprites,
                &problem.domain,
                surface.clone(),
            ))));
        }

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
        let scale = section.map_or(self.prepared.as_ref()?.paint.scale, |(_, picture)| {
            picture.scale
        });
        let painter = ui.painter_at(rect);
        let overlay = Overlay {
            rect,
            camera,
            problem: &problem,
        };
        self.paint_layer(ui, &overlay, 0, false, scale, &swatches);
        if swatches.is_none() {
            gizmo::outline(ui, rect, &camera, frame, &plane, &mesh.sample);
        }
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
            let is_glass =
                options.front == Front::SeeThrough && section.is_some() && !problem.is_outside();
            self.paint_layer(ui, &overlay, 1, is_glass, scale, &swatches);
        }
        if let Some(probe) = probe {
            overlay.paint_probe(&painter, probe);
        }
        overlay.paint_axes(ui);
        if let Some(swatches) = &swatches {
            // The plane's handles would be in the way of picking.
            legend(ui, bar, swatches, &mesh.tags);
            return None;
        }
        if let Some([_, highest]) = surface
            .and_then(|surface| surface.extremes)
            .filter(|_| problem.boundary.has_walls())
        {
            overlay.paint_highest(&painter, &highest);
        }
        widgets::colour_bar(ui, bar, &scale, "u");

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
        document: &mut Document,
        sample: &[Vec3],
    ) -> Camera {
        let problem = document.problem.clone();
        let plane = problem.plane();
        let camera = self.camera.get_or_insert_with(|| {
            let (right, up) = plane.axes();
            let direction = plane.normal.normalize() + 0.85 * right + 0.55 * up;
            Camera::facing(direction.as_vec3(), options.z_up, sample)
        });
        let before = *camera;
        let response = widgets::surface(ui, rect, "3D view", Sense::click_and_drag());
        let (origin, normal) = Overlay {
            rect,
            camera: before,
            problem: &problem,
        }
        .plane();
        let is_visible =
            |point: Vec3| options.front != Front::Cut || normal.dot(point - origin) <= 0.0;
        let hit_at = |position| {
            problem
                .domain
                .first_hit(before.eye(), before.ray(rect, position), is_visible)
        };
        let has_picked = pointer::pick(
            ui,
            &response,
            document,
            before.points_per_unit(rect).recip(),
            hit_at,
        );
        if response.dragged() && !has_picked {
            match response.dragged_by(PointerButton::Primary)
                && !ui.input(|input| input.modifiers.shift)
            {
                true => camera.orbit(response.drag_delta()),
                false => camera.pan(response.drag_delta(), rect),
            }
        }
        if response.hovered() {
            camera.zoom(widgets::wheel_zoom(ui));
        }
        if response.double_clicked() && !has_picked {
            camera.fit(sample);
        }
        if *camera != before {
            self.moved = Instant::now();
        }
        *camera
    }

    /// Layer 0 is the boundary beyond the plane, and layer 1 the rest.
    fn paint_layer(
        &mut self,
        ui: &Ui,
        overlay: &Overlay,
        index: usize,
        glass: bool,
        scale: Scale,
        swatches: &Option<Vec<Swatch>>,
    ) {
        let (Some(Prepared { mesh, paint, .. }), Some(walls)) = (&self.prepared, &self.walls)
        else {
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
            walls: walls.clone(),
            swatches: swatches.clone(),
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

/// The colours of the conditions that these tags have.
fn legend(ui: &mut Ui, rect: Rect, swatches: &[Swatch], tags: &[u32]) {
    let mut shown = Vec::from_iter(tags.iter().filter_map(|&tag| swatches.get(tag as usize)));
    shown.sort_by_key(|(kind, emphasis)| (*kind, std::cmp::Reverse(*emphasis as u8)));
    shown.dedup_by_key(|swatch| swatch.0);
    widgets::within(ui, rect, |ui| {
        ui.spacing_mut().item_spacing = egui::vec2(4.0, 0.0);
        ui.spacing_mut().interact_size.y = 16.0;
        ui.horizontal_wrapped(|ui| {
            for (kind, emphasis) in shown {
                ui.colored_label(kind.colour(*emphasis), "■");
                ui.label(egui::RichText::new(format!("{}  ", kind.title())).size(12.0));
            }
        });
    });
}
