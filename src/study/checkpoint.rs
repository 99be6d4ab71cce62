//! The checkpoint: all that it takes to write a run's results, carry it on, or merge it.
//!
//! It is a safetensors file of byte arrays, with the format's version, a JSON header and a
//! checksum of them all in its metadata. Version 2 added the record of the bias, and
//! version 3 gradients and surfaces.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use glam::DVec3;
use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::Surface;
use crate::control::Model;
use crate::geometry::Dimension;
use crate::problem::Slice;
use crate::run::{Bias, Cluster, Epoch, RunHeader, RunState, Slope, Tally};
use crate::{Error, Result};

const FORMAT: &str = "quietwalk-checkpoint";
const VERSION: u32 = 3;
const ARRAYS: [&str; 7] = [
    "tallies",
    "points",
    "model",
    "clusters",
    "cluster_of",
    "slopes",
    "elements",
];
/// How many of those each version has.
const ARRAYS_OF_VERSION: [usize; VERSION as usize] = [3, 5, 7];

/// Where the solution is wanted.
#[derive(Clone, Debug, PartialEq)]
pub enum Targets {
    Slice(Slice),
    Points(Arc<[DVec3]>),
    Surface(Arc<Surface>),
}

impl Targets {
    pub fn points(&self) -> Arc<[DVec3]> {
        match self {
            Self::Slice(slice) => slice.points().into(),
            Self::Points(points) => points.clone(),
            Self::Surface(surface) => surface.vertices[..].into(),
        }
    }

    pub fn count(&self) -> usize {
        match self {
            Self::Slice(slice) => slice.width.saturating_mul(slice.height),
            Self::Points(points) => points.len(),
            Self::Surface(surface) => surface.vertices.len(),
        }
    }

    pub fn slice(&self) -> Option<&Slice> {
        match self {
            Self::Slice(slice) => Some(slice),
            Self::Points(_) | Self::Surface(_) => None,
        }
    }
}

/// What the command knows about a run, and the solver does not.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Record {
    pub scene: String,
    pub dimension: Dimension,
    /// Copied into `summary.json`.
    pub settings: serde_json::Value,
    /// Whether the model was learned beside the walks, as opposed to given.
    pub learning: bool,
    /// Whether the run met its stop.
    pub finished: bool,
}

#[derive(Clone)]
pub struct Checkpoint {
    pub state: RunState,
    pub targets: Targets,
    pub model: Option<Arc<Model>>,
    pub record: Record,
}

#[derive(Serialize, Deserialize)]
struct Header {
    run: RunHeader,
    #[serde(default)]
    epoch: Epoch,
    slice: Option<Slice>,
    record: Record,
}

impl Checkpoint {
    /// Its name in an output folder.
    pub const FILE: &str = "checkpoint.safetensors";

    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let failed = |why: String| Error::Limit(format!("cannot make a checkpoint: {why}"));
        let header = Header {
            run: self.state.header.clone(),
            epoch: self.state.bias.epoch.clone(),
            slice: self.targets.slice().cloned(),
            record: self.record.clone(),
        };
        let header = serde_json::to_string(&header).map_err(|e| failed(e.to_string()))?;
        let model = self.model.as_ref().map(|model| model.to_bytes());
        let arrays: [&[u8]; 7] = [
            bytemuck::cast_slice(&self.state.tallies),
            match &self.targets {
                Targets::Slice(_) => &[],
                Targets::Points(points) => bytemuck::cast_slice(points),
                Targets::Surface(surface) => bytemuck::cast_slice(&surface.vertices),
            },
            model.as_deref().unwrap_or_default(),
            bytemuck::cast_slice(&self.state.bias.clusters),
            bytemuck::cast_slice(&self.state.bias.cluster_of),
            bytemuck::cast_slice(&self.state.slopes),
            match &self.targets {
                Targets::Surface(surface) => bytemuck::cast_slice(&surface.elements),
                _ => &[],
            },
        ];
        let metadata = [
            ("format", FORMAT.to_owned()),
            ("version", VERSION.to_string()),
            ("checksum", checksum(&header, &arrays)),
            ("header", header),
        ];
        let metadata = HashMap::from(metadata.map(|(key, value)| (key.to_owned(), value)));
        let views = arrays.map(|bytes| TensorView::new(Dtype::U8, vec![bytes.len()], bytes));
        let views: Result<Vec<_>, _> = views.into_iter().collect();
        views
            .and_then(|views| safetensors::serialize(ARRAYS.into_iter().zip(views), Some(metadata)))
            .map_err(|error| failed(error.to_string()))
    }

    /// Reads a checkpoint file, or the one in an output folder.
    pub fn open(path: &Path) -> Result<Self> {
        let path = &if path.is_dir() {
            path.join(Self::FILE)
        } else {
            path.to_owned()
        };
        let bytes = std::fs::read(path).map_err(|source| Error::read(path, source))?;
        let refused = |message: &str| Error::format(path, None, message);
        let damaged = || refused("this checkpoint is damaged: copy it again, or solve afresh");

        let (_, layout) = SafeTensors::read_metadata(&bytes)
            .map_err(|_| refused("this is not a checkpoint, or it was cut short"))?;
        let field = |key| Some(layout.metadata().as_ref()?.get(key)?.as_str());
        if field("format") != Some(FORMAT) {
            return Err(refused("this is not a checkpoint of `quietwalk solve`"));
        }
        let version = field("version").and_then(|text| text.parse::<u32>().ok());
        let version = version.filter(|&version| version > 0).ok_or_else(damaged)?;
        if version > VERSION {
            return Err(refused(&format!(
                "this checkpoint has format version {version}, and this quietwalk reads \
                 up to {VERSION}: install a newer one"
            )));
        }

        let tensors = SafeTensors::deserialize(&bytes).map_err(|_| damaged())?;
        let arrays = ARRAYS.map(|name| tensors.tensor(name).map_or(&[][..], |view| view.data()));
        let header = field("header").ok_or_else(damaged)?;
        let stored = &arrays[..ARRAYS_OF_VERSION[version as usize - 1]];
        if field("checksum") != Some(&checksum(header, stored)) {
            return Err(damaged());
        }
        let Header {
            run,
            epoch,
            slice,
            record,
        } = serde_json::from_str(header).map_err(|_| damaged())?;
        let [
            tallies,
            points,
            model,
            clusters,
            cluster_of,
            slopes,
            elements,
        ] = arrays;
        let (clusters, cluster_of): (Vec<Cluster>, Vec<u16>) = (items(clusters), items(cluster_of));
        let tallies: Vec<Tally> = items(tallies);
        let (slopes, elements): (Vec<Slope>, Vec<[u32; 3]>) = (items(slopes), items(elements));
        let is_whole = [0, tallies.len()].contains(&slopes.len())
            && elements
                .as_flattened()
                .iter()
                .all(|&vertex| (vertex as usize) < tallies.len());
        let targets = match slice {
            Some(slice) => Targets::Slice(slice),
            None if elements.is_empty() => Targets::Points(items(points).into()),
            None => Targets::Surface(Arc::new(Surface {
                vertices: items(points),
                elements,
            })),
        };
        let has_clusters = [0, tallies.len()].contains(&cluster_of.len())
            && cluster_of
                .iter()
                .all(|&cluster| usize::from(cluster) < clusters.len());
        if targets.count() != tallies.len() || !has_clusters || !is_whole {
            return Err(damaged());
        }
        let model = (!model.is_empty()).then(|| Model::from_bytes(model, path));
        Ok(Self {
            state: RunState {
                header: run,
                tallies,
                slopes,
                bias: Bias {
                    epoch,
                    clusters,
                    cluster_of,
                },
            },
            targets,
            model: model.transpose()?.map(Arc::new),
            record,
        })
    }
}

fn checksum(header: &str, arrays: &[&[u8]]) -> String {
    let parts = arrays.iter().copied().chain([header.as_bytes()]);
    let hash = parts.fold(0, |seed, part| xxh3_64_with_seed(part, seed));
    format!("{hash:016x}")
}

fn items<T: bytemuck::Pod>(bytes: &[u8]) -> Vec<T> {
    let chunks = bytes.chunks_exact(size_of::<T>());
    chunks.map(bytemuck::pod_read_unaligned).collect()
}
