//! The thread that solves. The window says what it wants in a [`Request`]; the engine works out
//! what must restart and what can be kept, and publishes a [`EngineState`] a few times a second.

mod answers;
mod layout;
mod side;
mod worker;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Sender, channel};
use std::thread::JoinHandle;

use glam::DVec3;
use serde::{Deserialize, Serialize};

pub use answers::{SURFACE_RESOLUTION, SurfaceResults};
pub use layout::{Extent, PixelLayout};
pub use side::SideResults;

use super::messages::Messages;
use crate::Method;
use crate::control::{Model, SourceSampling, TrainConfig};
use crate::gpu::Gpu;
use crate::problem::Problem;
use crate::run::{PartsState, Reference};
use crate::study::probe::Probed;

/// What the two sides are given equally.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Parity {
    Walks,
    Time,
}

/// A shared value that is equal only to its own clones, which makes a large one cheap to compare.
pub struct Handle<T>(pub Arc<T>);

impl<T> Clone for Handle<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> PartialEq for Handle<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl<T> std::ops::Deref for Handle<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

/// Everything that decides what is computed.
#[derive(Clone, PartialEq)]
pub struct Request {
    pub problem: Handle<Problem>,
    /// The part of the plane in view, if not all of the cut.
    pub zoom: Option<Extent>,
    pub resolution: usize,
    pub refines: bool,
    /// Whether ∇u is wanted on the slice, u on the boundary, and the parts' table.
    pub gradient: bool,
    pub surface: bool,
    pub parts: bool,
    /// The plane is being dragged: answer quickly and coarsely.
    pub draft: bool,
    pub methods: [Method; 2],
    pub training: TrainConfig,
    pub sampling: SourceSampling,
    /// Whether control variates are applied. Without them, every method takes plain walks.
    pub control: bool,
    pub pace: Parity,
    pub walk_limit: Option<u64>,
    pub running: bool,
    pub learning: bool,
}

pub enum EngineCommand {
    Want(Box<Request>),
    /// Starts the pictures again, and keeps what was learned.
    Reset,
    ResetTraining,
    /// Gives a side a trained model, to use as it is.
    UseModel(usize, Arc<Model>),
    Probe(Option<DVec3>),
    /// Spends so many seconds on a reference, then starts both sides again to measure them by it.
    ComputeReference(f64),
    CancelReference,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Activity {
    #[default]
    Preparing,
    /// A run has been starting since then. If that takes long, its shaders are compiling.
    Starting(std::time::Instant),
    Solving,
    /// The part of the reference that is done.
    Reference(f64),
    Paused,
    /// Both sides have reached the walk limit.
    Finished,
    /// There is nothing to solve, for this reason.
    Blocked(String),
    /// A fault stopped the work. The results so far stand.
    Failed,
}

/// Both sides' estimates on one slice.
pub struct Results {
    pub problem: Handle<Problem>,
    pub layout: Arc<PixelLayout>,
    pub sides: [Arc<SideResults>; 2],
    /// What errors are measured against: a computed reference, or else the exact solution.
    pub truth: Option<Arc<Reference>>,
    pub surface: Option<Arc<SurfaceResults>>,
    pub parts: Option<PartsState>,
}

#[derive(Clone, Default)]
pub struct EngineState {
    /// How many commands this state takes account of.
    pub commands: u64,
    /// The name of the adapter that makes the walks.
    pub adapter: String,
    pub activity: Activity,
    pub results: Option<Handle<Results>>,
    pub probe: Option<Arc<Probed>>,
    /// The probe, or without one the integrands at the deepest point in view.
    pub glimpse: Option<Arc<Probed>>,
}

/// The window's end of the solving thread. Dropping it ends the thread.
pub struct Engine {
    running: Option<(Sender<EngineCommand>, JoinHandle<()>)>,
    wanted: Option<Request>,
    sent: u64,
    /// Set when the user does something, and cleared when the engine has seen that.
    user_is_active: Arc<AtomicBool>,
}

impl Engine {
    pub fn spawn(
        gpu: Gpu,
        messages: Messages,
        publish: impl Fn(EngineState) + Send + 'static,
    ) -> Self {
        let (sender, receiver) = channel();
        let publish = Box::new(publish);
        let user_is_active = Arc::new(AtomicBool::new(false));
        let seen = user_is_active.clone();
        let thread =
            std::thread::spawn(move || worker::serve(gpu, messages, publish, &receiver, &seen));
        Self {
            running: Some((sender, thread)),
            wanted: None,
            sent: 0,
            user_is_active,
        }
    }

    /// Passes `request` on, unless it is what the engine is doing already.
    pub fn want(&mut self, request: Request) {
        if self.wanted.as_ref() != Some(&request) {
            self.wanted = Some(request.clone());
            self.send(EngineCommand::Want(Box::new(request)));
        }
    }

    pub fn send(&mut self, command: EngineCommand) {
        if let Some((sender, _)) = &self.running
            && sender.send(command).is_ok()
        {
            self.sent += 1;
        }
    }

    /// Asks the walks to leave the processor to the window for a moment, if they share it.
    pub fn give_way(&self) {
        self.user_is_active.store(true, Ordering::Relaxed);
    }

    /// Whether `state` answers the latest command.
    pub fn is_current(&self, state: &EngineState) -> bool {
        state.commands == self.sent
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        // Drivers crash if the process exits under a running dispatch.
        if let Some((sender, thread)) = self.running.take() {
            drop(sender);
            let _ = thread.join();
        }
    }
}
