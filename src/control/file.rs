//! Model files: safetensors arrays, with a versioned JSON header in the metadata.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};
use serde::{Deserialize, Serialize};

use super::harmonic::{Harmonic, MAX_VANES, Vane};
use super::model::Model;
use super::network::{Network, Scales, Shape};
use crate::control::TrainConfig;
use crate::error::{Error, Result};
use crate::geometry::Dimension;
use crate::method::Method;

/// Version 2 added the map `axes`, a longest step, the coarse solve, and vanes.
const VERSION: u32 = 2;
/// The metadata entry that holds the [`Header`].
const HEADER_KEY: &str = "quietwalk";
const HARMONIC: &str = "harmonic";
const VANES: &str = "vanes";
/// Several times the largest model that the limits on networks allow.
const LARGEST_FILE: u64 = 256 << 20;

#[derive(Serialize, Deserialize)]
struct Header {
    version: u32,
    method: Method,
    dimension: Dimension,
    /// In hexadecimal, since many JSON readers would round a 64-bit number.
    fingerprint: String,
    network: Option<NetworkHeader>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    coarse_cells: Option<u32>,
}

#[derive(Serialize, Deserialize)]
struct NetworkHeader {
    shape: Shape,
    scales: Scales,
    cache_steps: u32,
}

/// What is wrong with a file, before its path is known.
type Parsed<T> = std::result::Result<T, String>;

fn damaged(cause: impl std::fmt::Display) -> String {
    format!("the model is damaged: {cause}; train it again")
}

impl Model {
    /// Reads a model that [`Model::to_bytes`] or `quietwalk train` wrote.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let unreadable = |source| Error::read(path, source);
        let size = std::fs::metadata(path).map_err(unreadable)?.len();
        if size > LARGEST_FILE {
            return Err(Error::Limit(format!(
                "{} has {} MB, and a model has at most {}; is it the right file?",
                path.display(),
                size >> 20,
                LARGEST_FILE >> 20
            )));
        }
        Self::from_bytes(&std::fs::read(path).map_err(unreadable)?, path)
    }

    /// The contents of a `.safetensors` file.
    pub fn to_bytes(&self) -> Vec<u8> {
        let header = Header {
            version: VERSION,
            method: self.method,
            dimension: self.dimension,
            fingerprint: format!("{:016x}", self.fingerprint),
            network: self.network.as_ref().map(|network| NetworkHeader {
                shape: network.shape.clone(),
                scales: network.scales,
                cache_steps: network.cache_steps,
            }),
            coarse_cells: self.coarse_cells,
        };
        let header = serde_json::to_string(&header).expect("a header is plain data");
        let harmonic = self.harmonic.as_ref().map(|harmonic| harmonic.to_values());
        let mut arrays = self.network.as_ref().map_or(Vec::new(), |n| n.arrays());
        arrays.extend(
            harmonic
                .as_deref()
                .map(|values| (HARMONIC.into(), 1, values)),
        );
        let vanes = self.harmonic.iter().map(|harmonic| &harmonic.vanes[..]);
        let row = size_of::<Vane>() / size_of::<f32>();
        arrays.extend(
            vanes
                .filter(|vanes| !vanes.is_empty())
                .map(|vanes| (VANES.into(), row, bytemuck::cast_slice(vanes))),
        );
        let views = arrays.into_iter().map(|(name, columns, values)| {
            let size = vec![values.len() / columns, columns];
            let view = TensorView::new(Dtype::F32, size, bytemuck::cast_slice(values));
            (name, view.expect("an array has whole rows"))
        });
        let metadata = HashMap::from([(HEADER_KEY.to_owned(), header)]);
        safetensors::serialize(views, Some(metadata)).expect("the arrays are well formed")
    }

    /// `path` names the file in messages.
    pub(crate) fn from_bytes(bytes: &[u8], path: &Path) -> Result<Self> {
        parse(bytes).map_err(|message| Error::format(path, None, message))
    }
}

fn parse(bytes: &[u8]) -> Parsed<Model> {
    let header = parse_header(bytes)?;
    let tensors = SafeTensors::deserialize(bytes).map_err(damaged)?;
    let harmonic =
        (tensors.tensor(HARMONIC).is_ok()).then(|| parse_harmonic(header.dimension, &tensors));
    let network = header.network.map(|stored| {
        // `auto` keeps a `neural` network; any other method keeps its own.
        let suits = match header.method {
            Method::Auto => matches!(stored.shape.method, Method::Auto | Method::Neural),
            method => stored.shape.method == method,
        };
        if !suits || stored.shape.dimension != header.dimension {
            return Err(damaged("its network is of another method or dimension"));
        }
        parse_network(stored, &tensors)
    });
    Ok(Model {
        method: header.method,
        dimension: header.dimension,
        fingerprint: u64::from_str_radix(&header.fingerprint, 16).map_err(damaged)?,
        harmonic: harmonic.transpose()?.map(Arc::new),
        network: network.transpose()?.map(Arc::new),
        coarse_cells: header.coarse_cells,
    })
}

fn parse_header(bytes: &[u8]) -> Parsed<Header> {
    /// Read first, since a newer header may have any other fields.
    #[derive(Deserialize)]
    struct Versioned {
        version: u32,
    }

    let (_, metadata) = SafeTensors::read_metadata(bytes).map_err(|cause| {
        format!("not a whole safetensors file ({cause}); `quietwalk train` writes models")
    })?;
    let text = metadata.metadata().as_ref().and_then(|m| m.get(HEADER_KEY));
    let text = text.ok_or("a safetensors file, but not a model that `quietwalk train` wrote")?;
    let Versioned { version } = serde_json::from_str(text).map_err(damaged)?;
    if version > VERSION {
        return Err(format!(
            "the model has format version {version}, and this quietwalk reads up to {VERSION}; \
             update quietwalk, or train the model again"
        ));
    }
    serde_json::from_str(text).map_err(damaged)
}

fn parse_harmonic(dimension: Dimension, tensors: &SafeTensors) -> Parsed<Harmonic> {
    let values = match tensors.tensor(VANES) {
        Ok(_) => array(tensors, VANES)?,
        Err(_) => Vec::new(),
    };
    let vanes = bytemuck::try_cast_slice::<f32, Vane>(&values).ok();
    let vanes =
        vanes.filter(|vanes| vanes.len() <= MAX_VANES && values.iter().all(|v| v.is_finite()));
    let harmonic = Harmonic::from_values(dimension, &array(tensors, HARMONIC)?);
    let (harmonic, vanes) =
        (harmonic.zip(vanes)).ok_or_else(|| damaged("its harmonic part is malformed"))?;
    Ok(Harmonic {
        vanes: vanes.to_vec(),
        ..harmonic
    })
}

fn parse_network(stored: NetworkHeader, tensors: &SafeTensors) -> Parsed<Network> {
    stored.shape.validate().map_err(damaged)?;
    let scales = stored.scales;
    let moderate = |scale: &f32| (1e-12..1e12).contains(scale);
    if ![
        scales.length,
        scales.min_radius,
        scales.spread,
        scales.max_radius.unwrap_or(1.0),
    ]
    .iter()
    .all(moderate)
        || !TrainConfig::CACHE_STEPS.contains(&stored.cache_steps)
    {
        return Err(damaged("a setting in its header is out of range"));
    }
    let mut network = Network::new(stored.shape, scales, stored.cache_steps, 0);
    let names: Vec<String> = network.arrays().into_iter().map(|a| a.0).collect();
    for (name, target) in names.iter().zip(network.arrays_mut()) {
        let values = array(tensors, name)?;
        if values.len() != target.len() {
            let (found, wanted) = (values.len(), target.len());
            return Err(damaged(format!(
                "`{name}` has {found} values, not {wanted}"
            )));
        }
        target.copy_from_slice(&values);
    }
    if !network.is_sound() {
        return Err(damaged("some weights are huge or not numbers"));
    }
    Ok(network)
}

fn array(tensors: &SafeTensors, name: &str) -> Parsed<Vec<f32>> {
    let view = tensors.tensor(name).ok();
    let view = view.filter(|view| view.dtype() == Dtype::F32);
    let view = view.ok_or_else(|| damaged(format!("it has no f32 array `{name}`")))?;
    let (words, _) = view.data().as_chunks();
    Ok(words.iter().copied().map(f32::from_le_bytes).collect())
}
