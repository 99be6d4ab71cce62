//! The thread that solves. The window says what it wants in a [`Request`]; the engine works out
//! what must restart and what can be kept, and publishes a [`State`] a few times a second.

mod layout;
mod probe;
mod reference;
mod side;
mod worker;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Sender, channel};
use std::thread::JoinHandle;

use glam::DVec3;
use serde::{Deserialize, Serialize};

pub use layout::{Extent, Layout};
pub use probe::{Integrand, Probed};
pub use side::Outcome;

use super::messages::Messages;
use crate::Method;
use crate::control::{Model, SourceSampling, TrainConfig};
use crate::gpu::Gpu;
use crate::problem::Problem;
use crate::run::Reference;

/// What the two sides are given equally.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Pace {
    Walks,
    Time,
}

/// Equal only to clones of itself, which makes large values cheap to compare.
pub struct Shared<T>(pub Arc<T>);

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> PartialEq for Shared<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl<T> std::ops::Deref for Shared<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

/// Everything that decides what is computed.
#[derive(Clone, PartialEq)]
pub struct Request {
    pub problem: Shared<Problem>,
    /// The part of the plane in view, if not all of the cut.
    pub zoom: Option<Extent>,
    pub resolution: usize,
    /// The plane is being dragged: answer quickly and coarsely.
    pub draft: bool,
    pub methods: [Method; 2],
    pub training: TrainConfig,
    pub sampling: SourceSampling,
    pub control: bool,
    pub pace: Pace,
    pub walk_limit: Option<u64>,
    pub running: bool,
    pub learning: bool,
}

pub enum Command {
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
    pub problem: Shared<Problem>,
    pub layout: Arc<Layout>,
    pub sides: [Arc<Outcome>; 2],
    pub reference: Option<Arc<Reference>>,
}

#[derive(Clone, Default)]
pub struct State {
    /// How many commands this state takes account of.
    pub commands: u64,
    pub activity: Activity,
    pub results: Option<Shared<Results>>,
    pub probe: Option<Arc<Probed>>,
}

/// The window's end of the solving thread. Dropping it ends the thread.
pub struct Engine {
    running: Option<(Sender<Command>, JoinHandle<()>)>,
    wanted: Option<Request>,
    sent: u64,
    /// The user has done something since the engine last looked.
    handled: Arc<AtomicBool>,
}

impl Engine {
    pub fn spawn(gpu: Gpu, messages: Messages, publish: impl Fn(State) + Send + 'static) -> Self {
        let (sender, receiver) = channel();
        let publish = Box::new(publish);
        let handled = Arc::new(AtomicBool::new(false));
        let seen = handled.clone();
        let thread =
            std::thread::spawn(move || worker::serve(gpu, messages, publish, &receiver, &seen));
        Self {
            running: Some((sender, thread)),
            wanted: None,
            sent: 0,
            handled,
        }
    }

    /// Passes `request` on, unless it is what the engine is doing already.
    pub fn want(&mut self, request: Request) {
        if self.wanted.as_ref() != Some(&request) {
            self.wanted = Some(request.clone());
            self.send(Command::Want(Box::new(request)));
        }
    }

    pub fn send(&mut self, command: Command) {
        if let Some((sender, _)) = &self.running
            && sender.send(command).is_ok()
        {
            self.sent += 1;
        }
    }

    /// Asks the walks to leave the processor to the window for a moment, if they share it.
    pub fn give_way(&self) {
        self.handled.store(true, Ordering::Relaxed);
    }

    /// Whether `state` answers the latest command.
    pub fn is_current(&self, state: &State) -> bool {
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
