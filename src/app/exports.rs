//! What the window can write, made from the results that are on show.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::JoinHandle;

use super::engine::Results;
use super::file_dialog::Question;
use super::messages::Messages;
use super::picture::{Field, Pictures};
use crate::{Error, Method, Result, export};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Export {
    Window,
    /// One side's field as a figure with its colour bar.
    Pane(usize),
    /// One side's field as an array.
    Npy(usize),
    /// Every field of both sides, placed in space.
    Vtk,
    MseLog,
    Parts,
    Model(usize),
}

/// A method's name in the names of files and arrays.
fn key(method: Method) -> String {
    format!(
        "{method}{}",
        if method.is_biased() { "-biased" } else { "" }
    )
}

impl Export {
    pub fn question(self, stem: &str, methods: [Method; 2], fields: [Field; 2]) -> Question {
        let pane = |side: usize| format!("{}-{}", key(methods[side]), fields[side].key());
        let (title, extensions, what): (_, &[&str], _) = match self {
            Self::Window => ("Export the window", &["png"], "window".into()),
            Self::Pane(side) => ("Export a pane", &["png"], pane(side)),
            Self::Npy(side) => ("Export a field", &["npy"], pane(side)),
            Self::Vtk => ("Export all fields", &["vtk"], "fields".into()),
            Self::MseLog => ("Export the MSE log", &["csv"], "mse".into()),
            Self::Parts => ("Export the parts", &["csv"], "parts".into()),
            Self::Model(side) => ("Save the model", &["safetensors"], key(methods[side])),
        };
        Question {
            title,
            extensions,
            name: Some(format!("{stem}-{what}.{}", extensions[0])),
        }
    }

    /// Writes any export but [`Export::Window`], which is made from a frame by [`write_frame`].
    pub fn write(self, pictures: &Pictures, path: &Path) -> Result<()> {
        let (results, look) = (&*pictures.results, &pictures.look);
        let (slice, sides) = (&results.layout.slice, &results.sides);
        let shown = |side: usize| match look.fields[side].obstacle(results, side) {
            Some(obstacle) => Err(Error::Usage(obstacle.into())),
            None => Ok(look.fields[side]),
        };
        let bytes = match self {
            Self::Window => unreachable!("the window is exported from a frame"),
            Self::Pane(side) => {
                let subject = match shown(side)? {
                    Field::VarianceRatio => format!("{} / {}", sides[0].method, sides[1].method),
                    _ => sides[side].method.label(),
                };
                let title = format!(
                    "{}: {subject}, {:.0} walks per point",
                    look.title(side),
                    sides[side].walks()
                );
                let (values, scale) = &look.fields(results)[side];
                let mut lines = pictures.lines[side].clone();
                if look.isolines {
                    lines.extend(export::lines::isolines(values, slice.width, scale));
                }
                export::field_png(slice, values, &lines, scale, &title)?
            }
            Self::Npy(side) => export::npy(slice, &shown(side)?.values(results, side)),
            Self::Vtk => {
                let arrays = all_arrays(results);
                let arrays: Vec<_> = arrays
                    .iter()
                    .map(|(name, values)| (name.as_str(), values.as_slice()))
                    .collect();
                export::vtk(slice, &arrays)
            }
            Self::MseLog => export::mse_csv(
                &sides
                    .each_ref()
                    .map(|side| (side.method, side.log.as_slice())),
            ),
            Self::Parts => match &results.parts {
                Some(state) => export::parts_csv(state),
                None => {
                    return Err(Error::Usage(
                        "Open the Parts page under the panes first: its walks start there.".into(),
                    ));
                }
            },
            Self::Model(side) => match &sides[side].model {
                Some(model) => model.to_bytes(),
                None => return Err(Error::Usage("Nothing has been learned yet.".into())),
            },
        };
        export::write_atomic(path, &bytes)
    }
}

/// Every field that each side has, by name, with the standard error beside the total one.
fn all_arrays(results: &Results) -> Vec<(String, Vec<f64>)> {
    let mut arrays = Vec::new();
    for (side, found) in results.sides.iter().enumerate() {
        let method = key(found.method).replace('-', "_");
        let name = |quantity: &str| format!("{}_{method}_{quantity}", ["left", "right"][side]);
        let is_known = |field: &Field| field.obstacle(results, side).is_none();
        for field in Field::ALL.into_iter().filter(is_known) {
            if field == Field::TotalError {
                let noise = |place| found.with_errors(place).map_or(f64::NAN, |e| e.std_error);
                arrays.push((name("std_error"), results.layout.spread(noise)));
            }
            if field == Field::Gradient {
                let known = |place| found.estimate(place);
                for (axis, letter) in ["x", "y", "z"].into_iter().enumerate() {
                    arrays.push((
                        name(&format!("grad_{letter}")),
                        results
                            .layout
                            .spread(|place| known(place).map_or(f64::NAN, |e| e.gradient[axis])),
                    ));
                }
                arrays.push((
                    name("grad_error"),
                    results
                        .layout
                        .spread(|place| known(place).map_or(f64::NAN, |e| e.gradient_error)),
                ));
            }
            match field {
                // The ratio belongs to both sides, and is written once.
                Field::VarianceRatio if side == 0 => {}
                Field::VarianceRatio => {
                    arrays.push((field.key().into(), field.values(results, side)))
                }
                _ => arrays.push((name(field.key()), field.values(results, side))),
            }
        }
    }
    arrays
}

pub fn write_frame(frame: &egui::ColorImage, path: &Path) -> Result<()> {
    let png = export::rgba_png(frame.width() as u32, frame.height() as u32, frame.as_raw())?;
    export::write_atomic(path, &png)
}

/// Writes files in the background, and says how that went. Clones share their threads.
#[derive(Clone)]
pub struct Writer {
    messages: Messages,
    threads: Arc<Mutex<Vec<JoinHandle<()>>>>,
}

impl Writer {
    pub fn new(messages: Messages) -> Self {
        let threads = Arc::default();
        Self { messages, threads }
    }

    pub fn send(&self, path: PathBuf, write: impl FnOnce(&Path) -> Result<()> + Send + 'static) {
        let messages = self.messages.clone();
        let thread =
            std::thread::spawn(
                move || match Error::catching("the export", || write(&path)) {
                    Ok(()) => messages.note(format!("Wrote {}", path.display())),
                    Err(error) => messages.error(&error),
                },
            );
        let mut threads = self.threads.lock().unwrap_or_else(PoisonError::into_inner);
        threads.retain(|thread| !thread.is_finished());
        threads.push(thread);
    }

    /// Waits for the files under way, so that quitting does not lose one.
    pub fn finish(&self) {
        let mut threads = self.threads.lock().unwrap_or_else(PoisonError::into_inner);
        threads.drain(..).for_each(|thread| drop(thread.join()));
    }
}
