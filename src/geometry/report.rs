//! What a geometry file holds, and what had to be mended in it.

use glam::DVec3;
use serde::{Serialize, Serializer};

use super::{Dimension, Mesh, repair};
use crate::Progress;

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Report {
    /// Serialised as 2 or 3.
    #[serde(serialize_with = "as_count")]
    pub dimension: Dimension,
    /// Distinct positions that elements use.
    pub vertices: usize,
    /// Triangles or segments, as read.
    pub elements: usize,
    /// Their area or length, as read.
    pub measure: f64,
    pub bounds: [DVec3; 2],
    /// Whether it encloses a region with no need for caps.
    pub closed: bool,
    /// Separate solids, cavities not counted.
    pub bodies: usize,
    pub cavities: usize,
    /// Holes, or in 2D gaps, that were capped.
    pub holes: usize,
    /// The area or length of their caps.
    pub cap_measure: f64,
    /// Open pieces and inner walls, which stop walks but enclose nothing.
    pub sheets: usize,
    /// Elements that were turned to face outwards.
    pub flipped: usize,
    /// Repeated elements, which were dropped.
    pub duplicates: usize,
    /// Their area or length.
    pub duplicate_measure: f64,
    /// The area or length of the elements that have the domain on neither side.
    pub outside_measure: f64,
    /// The length of a drawing's outlines that cannot be seen, which were dropped.
    pub hidden_measure: f64,
    /// The area of the cavities that face outwards in the file, as solids do.
    pub hollowed_measure: f64,
    /// Elements without area or length, which were dropped.
    pub degenerate: usize,
    /// Vertices that were joined to a vertex or an edge across a crack.
    pub stitched: usize,
    /// The names that `[boundary.groups]` can use.
    pub groups: Vec<String>,
    /// What the reader left out.
    pub omissions: Vec<String>,
    /// Whether the domain is the space round the geometry.
    #[serde(skip)]
    pub is_seen_from_outside: bool,
}

fn as_count<S: Serializer>(dimension: &Dimension, serializer: S) -> Result<S::Ok, S::Error> {
    dimension.count().serialize(serializer)
}

impl Report {
    /// The report on any mesh, even one that encloses nothing.
    pub fn of(mesh: Mesh) -> Self {
        let repaired = repair::repair(mesh, &Progress::default());
        repaired.expect("only cancelling stops a repair").report
    }

    /// The part of the report that needs no repair.
    pub(super) fn as_read(mesh: &Mesh) -> Self {
        Self {
            dimension: mesh.dimension,
            vertices: 0,
            elements: mesh.elements.len(),
            measure: mesh.measure(),
            bounds: mesh.bounds(),
            closed: false,
            bodies: 0,
            cavities: 0,
            holes: 0,
            cap_measure: 0.0,
            sheets: 0,
            flipped: 0,
            duplicates: 0,
            duplicate_measure: 0.0,
            outside_measure: 0.0,
            hidden_measure: 0.0,
            hollowed_measure: 0.0,
            degenerate: 0,
            stitched: 0,
            groups: Vec::new(),
            omissions: mesh.omissions.clone(),
            is_seen_from_outside: false,
        }
    }

    /// From outside, no face is out of reach for enclosing nothing.
    pub(super) fn see_from_outside(&mut self) {
        (self.is_seen_from_outside, self.outside_measure) = (true, 0.0);
    }

    /// A sentence for each thing that a user may want to know: the warnings, then the rest. A clean
    /// single body has none.
    pub fn findings(&self) -> Vec<String> {
        let (element, _, size) = self.words();
        let mut findings = self.warnings();
        let mut note = |count: usize, before: &str, noun: &str, after: &str| {
            if count > 0 {
                findings.push(format!("{before} {}{after}.", counted(count, noun)));
            }
        };
        if self.bodies > 1 && !self.is_seen_from_outside {
            note(self.bodies, "Found", "body", ". The domain is their union");
        }
        let fate = match self.is_seen_from_outside {
            true => ", part of the domain",
            false => ", left out of the domain",
        };
        note(self.cavities, "Found", "cavity", fate);
        if self.bodies > 0 || self.is_seen_from_outside {
            note(
                self.sheets,
                "Found",
                "open piece",
                ", which walks stop at from either side",
            );
            note(self.flipped, "Turned", element, " to face outwards");
        }
        note(self.stitched, "Joined", "vertex", " across cracks");
        note(
            self.degenerate,
            "Dropped",
            element,
            &format!(" with no {size}"),
        );
        findings
    }

    /// The findings that a user must not miss: what was added to the file, dropped from it or left
    /// outside the domain, each with its share.
    pub fn warnings(&self) -> Vec<String> {
        let (element, hole, size) = self.words();
        let share = |measure: f64| match 100.0 * measure / self.measure {
            ..0.1 => format!("under 0.1% of the {size}"),
            percent => format!("{percent:.1}% of the {size}"),
        };
        let mut warnings = self.omissions.clone();
        if self.bodies == 0 && !self.is_seen_from_outside {
            warnings.push(format!("{}.", self.why_empty().replacen("the", "The", 1)));
        }
        if self.outside_measure > 0.0 {
            warnings.push(format!(
                "Left {} outside the domain: those {element}s enclose nothing, and no walk reaches them.",
                share(self.outside_measure)
            ));
        }
        if self.hollowed_measure > 0.0 {
            warnings.push(format!(
                "Took {} for the walls of cavities, since it lies inside another body, though it faces outwards like a solid.",
                share(self.hollowed_measure)
            ));
        }
        if self.hidden_measure > 0.0 {
            warnings.push(format!(
                "Dropped {}: outlines that cannot be seen in the drawing. Fill a shape with white to make it a hole, or stroke it to make it a wall.",
                share(self.hidden_measure)
            ));
        }
        if self.holes > 0 {
            warnings.push(format!(
                "Capped {}, {}. A cap has the condition of the faces beside it.",
                counted(self.holes, hole),
                share(self.cap_measure)
            ));
        }
        if self.duplicates > 0 {
            warnings.push(format!(
                "Dropped {}, {}.",
                counted(self.duplicates, &format!("duplicate {element}")),
                share(self.duplicate_measure)
            ));
        }
        warnings
    }

    /// What an element, a hole and their measure are called.
    fn words(&self) -> (&'static str, &'static str, &'static str) {
        match self.dimension {
            Dimension::Two => ("segment", "gap", "length"),
            Dimension::Three => ("triangle", "hole", "area"),
        }
    }

    /// The message for a boundary without a body.
    pub(super) fn why_empty(&self) -> String {
        match self.dimension {
            Dimension::Two => "the outline encloses nothing: its lines form no loop, even with small gaps closed",
            Dimension::Three => {
                "the surface encloses nothing: it is flat or too open to have an inside. Close it, give it a thickness, or for a 2D domain turn it into the xy plane"
            }
        }
        .into()
    }
}

/// A number and its noun.
fn counted(count: usize, noun: &str) -> String {
    match (count, noun, noun.strip_suffix('y')) {
        (1, ..) => format!("1 {noun}"),
        (_, "vertex", _) => format!("{count} vertices"),
        (.., Some(stem)) => format!("{count} {stem}ies"),
        _ => format!("{count} {noun}s"),
    }
}
