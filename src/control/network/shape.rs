//! Everything about a network that training does not change, and so all that its shader depends on.

use serde::{Deserialize, Serialize};

use super::grid::Lattice;
use super::region::{Chart, Region};
use crate::control::{Architecture, CvTarget, Map, SourceSampling, TrainConfig};
use crate::error::{Error, Result};
use crate::geometry::Dimension;
use crate::method::Method;

/// Learned numbers at each node of a feature grid.
pub(crate) const FEATURES: usize = 16;
/// What every network is told about a step: its centre, the logarithm of its radius, and a
/// constant 1 that gives each layer on the condition its bias. Grid features follow these.
pub(crate) const PLAIN_INPUTS: usize = 5;

/// The kinds of function whose integral is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Family {
    Siren,
    Poly,
    Flow,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Shape {
    pub method: Method,
    pub dimension: Dimension,
    /// Each has a head of its own.
    pub regions: Vec<Region>,
    pub architecture: Architecture,
    pub width: u32,
    pub depth: u32,
    pub map: Map,
    pub sampling: SourceSampling,
    /// Cells along a side of the finest grid level.
    pub cells: u32,
    pub as_published: bool,
}

impl Shape {
    /// Only a 2D problem with a source term has a disk to integrate over. Any other gets the circle
    /// or the sphere, whatever `config.cv` says.
    pub fn new(
        method: Method,
        config: &TrainConfig,
        dimension: Dimension,
        has_source: bool,
        sampling: SourceSampling,
    ) -> Self {
        let regions = match (dimension, has_source, config.cv) {
            (Dimension::Three, ..) => vec![Region::Sphere],
            (_, false, _) | (.., CvTarget::Boundary) => vec![Region::Circle],
            (.., CvTarget::Source) => vec![Region::Disk],
            (.., CvTarget::Both) => vec![Region::Circle, Region::Disk],
        };
        Self {
            method,
            dimension,
            regions,
            architecture: config.network,
            width: config.width,
            depth: config.depth,
            map: config.map,
            sampling,
            cells: match dimension {
                Dimension::Two => 128,
                Dimension::Three => 48,
            },
            as_published: config.as_published,
        }
    }

    /// Checks a shape that was read from a file, before anything is allocated for it.
    pub fn validate(&self) -> Result<()> {
        let config = TrainConfig {
            width: self.width,
            depth: self.depth,
            ..TrainConfig::default()
        };
        config.validate()?;
        let most_cells = match (self.dimension, self.regions.as_slice()) {
            (Dimension::Three, [Region::Sphere]) => 96,
            (Dimension::Two, [Region::Circle | Region::Disk] | [Region::Circle, Region::Disk]) => {
                512
            }
            _ => {
                let message = "its integration domains do not suit its dimension";
                return Err(Error::Usage(message.into()));
            }
        };
        if !(1..=most_cells).contains(&self.cells) {
            return Err(Error::Limit(format!(
                "its grid has {} cells a side; it must have from 1 to {most_cells}",
                self.cells
            )));
        }
        Ok(())
    }

    pub fn family(&self) -> Family {
        match self.method {
            Method::Poly => Family::Poly,
            Method::Flow => Family::Flow,
            _ => Family::Siren,
        }
    }

    pub fn has_grid(&self) -> bool {
        self.family() != Family::Siren || self.architecture == Architecture::MgcSiren
    }

    /// Whether the grid also sets the amplitude of each unit in the last sine layer.
    pub fn is_gated(&self) -> bool {
        self.architecture == Architecture::MgcSiren && !self.as_published
    }

    /// Whether each of the grid's features is itself the amplitude of one unit, so that nothing is left to
    /// multiply out at a step.
    pub fn is_direct(&self) -> bool {
        let has_axes = self
            .regions
            .iter()
            .all(|&region| self.chart(region).map == Map::Axes);
        self.is_gated() && has_axes && self.width as usize <= FEATURES
    }

    pub fn is_modulated(&self) -> bool {
        self.architecture == Architecture::ModSiren
    }

    /// Whether the mixed derivative and the corner sum have closed forms.
    pub fn is_shallow(&self) -> bool {
        self.depth == 1 && !self.is_modulated()
    }

    /// Whether a correction costs far more than a step.
    pub fn is_costly(&self) -> bool {
        self.family() == Family::Siren && !self.is_shallow()
    }

    /// The length of the condition vector.
    pub fn inputs(&self) -> usize {
        PLAIN_INPUTS + if self.has_grid() { FEATURES } else { 0 }
    }

    pub fn lattice(&self) -> Lattice {
        Lattice::new(self.dimension, self.cells)
    }

    pub fn chart(&self, region: Region) -> Chart {
        Chart {
            region,
            // A flow is a density over the sampler's own uniform numbers.
            map: match self.family() {
                Family::Siren
                    if self.map != Map::Axes || (region == Region::Sphere && self.is_shallow()) =>
                {
                    self.map
                }
                _ => Map::EqualArea,
            },
            sampling: self.sampling,
        }
    }

    /// A head's output is scaled by this power of the radius, as its integrand is: a smooth
    /// solution varies by O(r) over a circle or sphere, and a source term is O(r²).
    pub fn radius_power(&self, region: Region) -> i32 {
        match region {
            _ if self.as_published => 0,
            Region::Circle | Region::Sphere => 1,
            Region::Disk => 2,
        }
    }
}
