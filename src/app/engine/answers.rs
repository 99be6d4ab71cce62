//! The runs beside the comparison: u on the boundary, and each part's mean and flux. Both use `auto`, and
//! walk only while they are on show.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Request;
use crate::Result;
use crate::problem::Problem;
use crate::run::{Estimate, PartsRun, PartsState, Run, Settings, Stop};
use crate::study::{Extreme, Surface};
use crate::walk::Solver;

/// Samples of the boundary lie about this many to the longest side of the mesh.
pub const SURFACE_RESOLUTION: usize = 28;
/// Each new picture of the surface draws the mesh again, so there are fewer of them than of the slice.
const PICTURES_PER_SURFACE: f64 = 4.0;
/// The parts' table is done at this relative error. Under a walk limit, it counts as this many points.
const PARTS_TARGET: f64 = 1e-5;
const PARTS_POINTS: u64 = 1024;

/// u at points all over the boundary.
pub struct SurfaceResults {
    pub samples: Arc<Surface>,
    pub estimates: Vec<Estimate>,
    /// The lowest and the highest.
    pub extremes: Option<[Extreme; 2]>,
}

struct Task<R> {
    run: R,
    has_more: bool,
}

#[derive(Default)]
pub struct Answers {
    surface: Option<(Task<Run>, Arc<Surface>)>,
    parts: Option<Task<PartsRun>>,
    /// The last results of the surface, and when newer ones are due.
    shown: Option<(Arc<SurfaceResults>, Instant)>,
}

/// One vertex of the refined boundary for each cell of a grid, and for each way that the boundary faces there.
fn samples(problem: &Problem) -> Surface {
    let (domain, mut seen) = (&problem.domain, HashSet::new());
    let fine = Surface::of(problem, SURFACE_RESOLUTION);
    let mut vertices = Vec::new();
    for corners in fine
        .elements
        .iter()
        .map(|element| element.map(|vertex| fine.vertices[vertex as usize]))
    {
        let normal = (corners[1] - corners[0]).cross(corners[2] - corners[0]);
        let faces_up = normal[normal.abs().max_position()] > 0.0;
        let cell = |point| {
            (domain.frame.to_unit(point) * SURFACE_RESOLUTION as f32 / 2.0)
                .round()
                .as_ivec3()
        };
        vertices.extend(
            corners
                .into_iter()
                .filter(|&corner| seen.insert((cell(corner), faces_up))),
        );
    }
    Surface {
        vertices,
        elements: Vec::new(),
    }
}

impl Answers {
    /// Whether the surface has work, and whether the parts have.
    fn wanted(&self, request: &Request) -> [bool; 2] {
        let is_running = request.running && !request.draft;
        [
            is_running
                && request.surface
                && self.surface.as_ref().is_none_or(|(task, _)| task.has_more),
            is_running && request.parts && self.parts.as_ref().is_none_or(|task| task.has_more),
        ]
    }

    pub fn has_work(&self, request: &Request) -> bool {
        self.wanted(request).contains(&true)
    }

    /// Whether the next step starts a run, which may compile shaders.
    pub fn is_starting(&self, request: &Request) -> bool {
        let [surface, parts] = self.wanted(request);
        (surface && self.surface.is_none()) || (parts && self.parts.is_none())
    }

    pub fn step(&mut self, solver: &Solver, request: &Request, settings: &Settings) -> Result<()> {
        let [surface, parts] = self.wanted(request);
        let until = |stop: Stop| Settings {
            stop,
            reference: None,
            gradient: false,
            ..settings.clone()
        };
        if parts {
            let task = match &mut self.parts {
                Some(task) => task,
                none => {
                    let walks = request.walk_limit.map(|limit| limit * PARTS_POINTS);
                    let stop = Stop {
                        target_error: Some(PARTS_TARGET),
                        ..Stop::after_walks(walks)
                    };
                    none.insert(Task {
                        run: PartsRun::new(solver, until(stop))?,
                        has_more: true,
                    })
                }
            };
            task.has_more = task.run.step()?;
        }
        if surface {
            let (task, _) = match &mut self.surface {
                Some(started) => started,
                none => {
                    let samples = Arc::new(samples(solver.problem()));
                    let run = Run::new(
                        solver,
                        &samples.vertices,
                        until(Stop::after_walks(request.walk_limit)),
                    )?;
                    none.insert((
                        Task {
                            run,
                            has_more: true,
                        },
                        samples,
                    ))
                }
            };
            task.has_more = task.run.step()?;
            self.shown.take_if(|_| !task.has_more);
        }
        Ok(())
    }

    pub fn surface(&mut self, picture_seconds: f64) -> Option<Arc<SurfaceResults>> {
        let (task, samples) = self.surface.as_ref()?;
        let is_due = |(shown, due): &(Arc<SurfaceResults>, Instant)| {
            Instant::now() >= *due && {
                let walks = shown
                    .estimates
                    .iter()
                    .map(|estimate| estimate.walks)
                    .sum::<u64>();
                task.run.walks() > 1.02 * walks as f64 / shown.estimates.len() as f64
            }
        };
        if self.shown.as_ref().is_none_or(is_due) {
            let estimates = task.run.estimates();
            let results = SurfaceResults {
                extremes: samples.extremes(&estimates),
                samples: samples.clone(),
                estimates,
            };
            let due =
                Instant::now() + Duration::from_secs_f64(PICTURES_PER_SURFACE * picture_seconds);
            self.shown = Some((Arc::new(results), due));
        }
        self.shown.as_ref().map(|shown| shown.0.clone())
    }

    pub fn parts(&self) -> Option<PartsState> {
        self.parts
            .as_ref()
            .map(|task| task.run.state().clone())
            .filter(PartsState::has_results)
    }
}
