//! The engine's loop: take commands, drop what they made stale, run a batch, publish.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use super::answers::Answers;
use super::side::SideRunner;
use super::{Activity, EngineCommand, EngineState, Handle, PixelLayout, Request, Results};
use crate::app::messages::Messages;
use crate::control::Model;
use crate::gpu::Gpu;
use crate::problem::Problem;
use crate::run::{MseKind, Reference, Settings};
use crate::study::ReferenceRun;
use crate::study::probe::Probe;
use crate::walk::Solver;
use crate::{Error, Method, Result};

const DRAFT_RESOLUTION: usize = 64;
/// A converged slice is refined up to this many pixels.
const MOST_REFINED: usize = 1024;
/// For this long after the user does something, walks that share the cores with the window take only
/// a third of the time.
const GIVE_WAY: Duration = Duration::from_millis(250);

pub fn serve(
    gpu: Gpu,
    messages: Messages,
    publish: Box<dyn Fn(EngineState)>,
    commands: &Receiver<EngineCommand>,
    user_is_active: &AtomicBool,
) {
    let mut worker = Worker {
        state: EngineState {
            adapter: gpu.name(),
            ..EngineState::default()
        },
        gpu,
        messages,
        publish,
        next_picture: Instant::now(),
        request: None,
        solver: None,
        solver_is_stale: false,
        layout: None,
        sides: Default::default(),
        truth: None,
        reference_job: None,
        probe: None,
        glimpse: None,
        answers: Answers::default(),
        refinement: 1,
        commands: 0,
        halted: None,
        device_failed: false,
        runs: 0,
    };
    let (mut rest, mut give_way_until) = (Duration::ZERO, Instant::now());
    loop {
        let command = if worker.has_work() {
            commands.recv_timeout(std::mem::take(&mut rest))
        } else {
            worker.attempt(Worker::publish);
            commands.recv().map_err(RecvTimeoutError::from)
        };
        match command {
            Ok(command) => worker.obey(command),
            Err(RecvTimeoutError::Timeout) => {
                let began = Instant::now();
                worker.attempt(Worker::advance);
                if user_is_active.swap(false, Ordering::Relaxed) {
                    give_way_until = Instant::now() + GIVE_WAY;
                }
                if worker.gpu.profile.shares_cores && began < give_way_until {
                    rest = (2 * began.elapsed()).min(GIVE_WAY);
                }
            }
            Err(RecvTimeoutError::Disconnected) => return,
        }
    }
}

/// A reference starts only once there is a solver and a slice for it.
enum ReferenceJob {
    Wanted { seconds: f64 },
    Running(Box<ReferenceRun>),
}

struct Worker {
    gpu: Gpu,
    messages: Messages,
    publish: Box<dyn Fn(EngineState)>,
    state: EngineState,
    next_picture: Instant,
    request: Option<Request>,
    solver: Option<Solver>,
    solver_is_stale: bool,
    layout: Option<Arc<PixelLayout>>,
    sides: [SideRunner; 2],
    truth: Option<Arc<Reference>>,
    reference_job: Option<ReferenceJob>,
    probe: Option<Probe>,
    glimpse: Option<Probe>,
    answers: Answers,
    /// The slice has this many times the resolution that was asked for.
    refinement: usize,
    /// Those obeyed, whether or not their results are out.
    commands: u64,
    /// Why nothing can be done until something changes.
    halted: Option<Activity>,
    device_failed: bool,
    /// Counts the runs, so that each has a seed of its own.
    runs: u64,
}

impl Worker {
    fn obey(&mut self, command: EngineCommand) {
        self.commands += 1;
        self.next_picture = Instant::now();
        match command {
            EngineCommand::Want(request) => self.adopt(*request),
            EngineCommand::Reset => {
                self.answers = Answers::default();
                self.restart();
            }
            EngineCommand::ResetTraining => {
                (0..2).for_each(|side| self.replace(side, SideRunner::default()))
            }
            EngineCommand::UseModel(side, model) => {
                self.replace(side, SideRunner::with_model(model))
            }
            EngineCommand::Probe(point) => self.probe = point.map(Probe::at),
            EngineCommand::ComputeReference(seconds) => {
                self.reference_job = Some(ReferenceJob::Wanted { seconds })
            }
            EngineCommand::CancelReference => self.reference_job = None,
        }
    }

    /// Drops whatever the new request makes stale.
    fn adopt(&mut self, new: Request) {
        let Some(old) = self.request.replace(new.clone()) else {
            return;
        };
        let new_equation = !old.problem.has_same_solution(&new.problem);
        let new_plane = !Arc::ptr_eq(&old.problem.domain, &new.problem.domain)
            || old.problem.plane() != new.problem.plane();
        let new_view = (old.zoom, old.resolution, old.draft)
            != (new.zoom, new.resolution, new.draft)
            || (self.refinement > 1 && (new_equation || new_plane || !new.refines));
        if new_equation || old.walk_limit != new.walk_limit {
            self.answers = Answers::default();
            self.resume();
        }

        if new_plane || new_view || new_equation {
            self.truth = None;
            self.reference_job = None;
            self.restart();
        }
        if new_plane || new_view {
            (self.layout, self.glimpse, self.refinement) = (None, None, 1);
            self.sides.iter_mut().for_each(SideRunner::learn_more);
        }
        if new_plane {
            self.probe = None;
        }
        if new_equation || old.problem.scene.exact != new.problem.scene.exact {
            self.solver_is_stale = true;
            self.glimpse = None;
            self.truth.take_if(|truth| truth.kind == MseKind::Exact);
            self.restart();
        }
        for side in 0..2 {
            let method = new.methods[side];
            let learns = method != Method::Wos;
            let relearn = learns && old.training != new.training || old.sampling != new.sampling;
            if new_equation || relearn || old.methods[side] != method {
                self.replace(side, SideRunner::default());
            } else if (learns && old.control != new.control)
                || (new.gradient && !self.sides[side].has_gradient())
            {
                self.sides[side].restart();
                self.resume();
            } else if old.walk_limit != new.walk_limit {
                self.sides[side].set_walk_limit(new.walk_limit);
            }
        }
        if let Some(probe) = self.probe.as_mut().filter(|_| old.running != new.running) {
            probe.paused = !new.running;
        }
    }

    fn restart(&mut self) {
        self.sides.iter_mut().for_each(SideRunner::restart);
        self.resume();
    }

    fn replace(&mut self, side: usize, with: SideRunner) {
        self.sides[side] = with;
        self.resume();
    }

    fn resume(&mut self) {
        self.halted = None;
        if let Some(probe) = &mut self.probe {
            *probe = Probe::at(probe.point);
        }
    }

    fn has_work(&self) -> bool {
        let Some(request) = self.request.as_ref().filter(|_| self.halted.is_none()) else {
            return false;
        };
        self.sides.iter().any(|side| side.has_work(request))
            || self.reference_job.is_some()
            || self.answers.has_work(request)
            || (request.running && self.glimpse.as_ref().is_some_and(Probe::has_work))
            || self.probe.as_ref().is_some_and(Probe::has_work)
    }

    /// Does `job`. A fault stops the work and is reported; the last results stay on show.
    fn attempt(&mut self, job: fn(&mut Self, &Request) -> Result<()>) {
        let Some(request) = self.request.clone() else {
            return;
        };
        if let Err(error) = Error::catching("the solver", || job(self, &request)) {
            self.device_failed = !error.is_bad_input();
            self.messages.error(&error);
            self.halted = Some(Activity::Failed);
            self.sides
                .iter_mut()
                .for_each(|side| side.set_learning(false));
            self.state.commands = self.commands;
            self.announce(Activity::Failed);
        }
    }

    fn advance(&mut self, request: &Request) -> Result<()> {
        self.refine(request);
        let first_picture = self.solver.is_none() || self.solver_is_stale;
        let solver = self.solver(request)?;
        let layout = match self.layout(request) {
            Ok(layout) => layout,
            Err(error) => {
                self.halted = Some(Activity::Blocked(error.to_string()));
                return Ok(());
            }
        };
        if self.truth.is_none() {
            self.truth = Reference::exact(&request.problem, &layout.points).map(Arc::new);
        }
        let learning = request.running && request.learning && !request.draft;
        let learning = learning && self.reference_job.is_none();
        for side in 0..2 {
            if !self.sides[side].is_started() {
                self.announce(Activity::Starting(Instant::now()));
                let settings = self.settings(request.methods[side], request);
                self.sides[side].start(&solver, &layout.points, settings, request)?;
                self.sides[side].set_learning(learning);
                self.sides[side].step()?;
                self.next_picture = Instant::now();
                // The second side may have shaders to compile: show the first meanwhile.
                if first_picture && side == 0 {
                    self.publish(request)?;
                }
            }
            self.sides[side].set_learning(learning);
        }

        if Instant::now() >= self.next_picture {
            self.publish(request)?;
        }
        if let Some(job) = self.reference_job.take() {
            return self.advance_reference(job, &solver, &layout, request);
        }
        let waiting = self.sides.iter_mut().filter(|side| side.has_work(request));
        let behind = waiting.min_by(|a, b| {
            a.progress(request.pace)
                .total_cmp(&b.progress(request.pace))
        });
        behind.map_or(Ok(()), SideRunner::step)?;
        if self.answers.is_starting(request) {
            self.announce(Activity::Starting(Instant::now()));
        }
        if self.answers.has_work(request) {
            let settings = self.settings(Method::Auto, request);
            self.answers.step(&solver, request, &settings)?;
        }
        let models = self.models(request);
        if self.glimpse.is_none() && !request.draft && models.iter().any(Option::is_some) {
            self.glimpse = Some(Probe::glimpse(&solver, &layout.points));
        }
        let mut probes = [self.probe.take(), self.glimpse.take()];
        let stepped = probes.iter_mut().flatten().try_for_each(|probe| {
            probe.step(&solver, request.methods, &models, |method| {
                self.settings(method, request)
            })
        });
        [self.probe, self.glimpse] = probes;
        stepped
    }

    /// Doubles the resolution once neither side's noise can be seen, unless a limit or a reference is set for this one.
    fn refine(&mut self, request: &Request) {
        let is_free = request.refines
            && request.walk_limit.is_none()
            && self.reference_job.is_none()
            && self
                .truth
                .as_ref()
                .is_none_or(|truth| truth.kind == MseKind::Exact);
        let is_current = |results: &&Handle<Results>| {
            self.state.commands == self.commands
                && self
                    .layout
                    .as_ref()
                    .is_some_and(|layout| Arc::ptr_eq(layout, &results.layout))
        };
        let shown = self.state.results.as_ref().filter(is_current);
        if is_free
            && 2 * self.refinement * request.resolution <= MOST_REFINED
            && shown.is_some_and(|results| results.sides.iter().all(|side| side.has_converged()))
        {
            (self.layout, self.truth, self.refinement) = (None, None, 2 * self.refinement);
            self.restart();
        }
    }

    /// Once the reference is there, both sides start again, to be measured by it.
    fn advance_reference(
        &mut self,
        job: ReferenceJob,
        solver: &Solver,
        layout: &PixelLayout,
        request: &Request,
    ) -> Result<()> {
        let mut job = match job {
            ReferenceJob::Running(job) => job,
            ReferenceJob::Wanted { seconds } => {
                // It learns for the scene's plane, which may have moved since the solver was made.
                let solver = solver.with_problem(Problem::clone(&request.problem))?;
                let (points, settings) = (&layout.points[..], self.settings(Method::Auto, request));
                Box::new(ReferenceRun::start(
                    &solver,
                    points.into(),
                    settings,
                    seconds,
                ))
            }
        };
        match job.step()? {
            Some(run) => {
                self.truth = Some(Arc::new(Reference::computed(&run.estimates())));
                self.restart();
            }
            None => self.reference_job = Some(ReferenceJob::Running(job)),
        }
        Ok(())
    }

    fn models(&self, request: &Request) -> [Option<Arc<Model>>; 2] {
        [0, 1].map(|side| self.sides[side].model().filter(|_| request.control))
    }

    fn solver(&mut self, request: &Request) -> Result<Solver> {
        if std::mem::take(&mut self.device_failed) {
            self.solver = None;
            self.reference_job = None;
            self.restart();
            self.gpu = Gpu::choose(&self.gpu.choice)?;
            self.state.adapter = self.gpu.name();
        }
        if let Some(solver) = self.solver.as_ref().filter(|_| !self.solver_is_stale) {
            return Ok(solver.clone());
        }
        self.announce(Activity::Preparing);
        let problem = Problem::clone(&request.problem);
        let solver = match &self.solver {
            Some(solver) => solver.with_problem(problem)?,
            None => Solver::new(&self.gpu, problem)?,
        };
        self.solver_is_stale = false;
        Ok(self.solver.insert(solver).clone())
    }

    fn layout(&mut self, request: &Request) -> Result<Arc<PixelLayout>> {
        if let Some(layout) = &self.layout {
            return Ok(layout.clone());
        }
        let most = if request.draft {
            DRAFT_RESOLUTION
        } else {
            usize::MAX
        };
        let layout = PixelLayout::new(
            &request.problem,
            request.zoom,
            (self.refinement * request.resolution).min(most),
        )?;
        Ok(self.layout.insert(Arc::new(layout)).clone())
    }

    fn settings(&mut self, method: Method, request: &Request) -> Settings {
        self.runs += 1;
        Settings {
            seed: self.runs,
            training: request.training.clone(),
            source_sampling: request.sampling,
            batch_seconds: self.gpu.profile.window_batch_seconds,
            reference: self.truth.clone(),
            ..Settings::new(method)
        }
    }

    fn activity(&self) -> Activity {
        if let Some(halted) = &self.halted {
            halted.clone()
        } else if let Some(job) = &self.reference_job {
            Activity::Reference(match job {
                ReferenceJob::Wanted { .. } => 0.0,
                ReferenceJob::Running(run) => run.fraction_done(),
            })
        } else if self.has_work() {
            Activity::Solving
        } else if self.sides.iter().all(SideRunner::is_finished) {
            Activity::Finished
        } else {
            Activity::Paused
        }
    }

    fn publish(&mut self, request: &Request) -> Result<()> {
        let began = Instant::now();
        if !self.has_work() {
            self.sides
                .iter_mut()
                .for_each(|side| side.set_learning(false));
        }
        // After a fault, a run that never started must not replace the last good picture.
        let failed_to_start = self.halted == Some(Activity::Failed) && !self.sides[0].is_started();
        if !failed_to_start {
            self.state.results = self.layout.clone().map(|layout| {
                Handle(Arc::new(Results {
                    problem: request.problem.clone(),
                    layout,
                    sides: [0, 1].map(|side| self.sides[side].results(request.methods[side])),
                    truth: self.truth.clone(),
                    surface: self
                        .answers
                        .surface(self.gpu.profile.window_picture_seconds),
                    parts: self.answers.parts(),
                }))
            });
        }
        let models = self.models(request);
        let report = |probe: Option<&Probe>| {
            probe?
                .report(
                    self.solver.as_ref()?,
                    request.methods,
                    request.sampling,
                    &models,
                )
                .map(Arc::new)
        };
        self.state.probe = report(self.probe.as_ref());
        self.state.glimpse = self
            .state
            .probe
            .clone()
            .or_else(|| report(self.glimpse.as_ref()));
        self.state.commands = self.commands;
        let sides = self.state.results.iter().flat_map(|results| &results.sides);
        let warnings = sides.flat_map(|side| side.warnings.iter().cloned());
        (self.messages).set_standing(self.gpu.warnings().into_iter().chain(warnings));
        self.announce(self.activity());
        // Large slices are shown less often, so that showing them stays a small part of the work.
        let usual = Duration::from_secs_f64(self.gpu.profile.window_picture_seconds);
        self.next_picture = Instant::now() + usual.max(20 * began.elapsed());
        Ok(())
    }

    fn announce(&mut self, activity: Activity) {
        self.state.activity = activity;
        (self.publish)(self.state.clone());
    }
}
