//! The inside of a surface: where the generalised winding number of its faces is over a half.
//!
//! That number is 1 behind a face that bounds a body and 0 in front, whatever holes, overlaps and
//! stray faces there are elsewhere. So its values beside each patch also tell which patches are
//! inside out, which enclose nothing, and whether the plain reading was right.

use rayon::prelude::*;

use super::body::{self, Body, MAX_CAVITY_CAPS};
use super::facing::Facing;
use super::joints::Joints;
use super::nest::Shells;
use super::probe::{self, NEAR, Probe};
use super::sample::{CLEAR, Sample, is_clearly_inside};
use super::{BLEMISH, Repaired, Surface, level, loose};
use crate::geometry::winding::Field;
use crate::{Progress, Result};

/// A gap that is narrower than this is taken for the rounding of two faces that touch.
const SLIVER: f32 = 1e-3;
/// The part of a patch that must show something before it is believed.
const QUORUM: f64 = 0.3;
/// Each level of bodies within bodies may take two rounds.
const MAX_ROUNDS: usize = 12;

/// The boundary by the winding number, if the plain reading contradicts it.
pub fn correct(plain: &Repaired, progress: &Progress) -> Result<Option<Repaired>> {
    if plain.is_simple {
        return Ok(None);
    }
    let mut surface = plain.surface();
    let joints = Joints::of(&surface.mesh);
    let mut reading = Reading::new(plain, &surface, &joints);
    reading.settle(progress)?;
    if reading.bodies.is_empty() || !reading.contradicts_plain() {
        return Ok(None);
    }
    progress.report("Closing holes", 0.9)?;
    let mut bodies = reading.bodies;
    bodies.iter_mut().for_each(|body| body.sense = 1);
    level::refit_caps(&mut bodies, &mut surface.mesh, plain.frame);
    Ok(Some(body::assemble(
        surface,
        bodies,
        plain.frame,
        plain.report.clone(),
    )))
}

/// The weights of a surface's patches, and what follows from them.
struct Reading<'a> {
    plain: &'a Repaired,
    surface: &'a Surface,
    joints: &'a Joints,
    facing: Facing,
    field: Field<'a>,
    /// For each patch.
    samples: Vec<Vec<Sample>>,
    bodies: Vec<Body>,
    /// The patches of each body.
    members: Vec<Vec<usize>>,
    /// The patches that were turned for their winding number or their place. None is turned back.
    is_settled: Vec<bool>,
}

impl<'a> Reading<'a> {
    fn new(plain: &'a Repaired, surface: &'a Surface, joints: &'a Joints) -> Self {
        let facing = Facing::new(plain, surface, joints);
        let count = facing.patches.len();
        let blank = |&probe| Sample {
            probe,
            sides: [0.0; 2],
        };
        let samples = facing
            .patches
            .iter()
            .map(|patch| patch.probes.iter().map(blank).collect())
            .collect();
        Self {
            plain,
            surface,
            joints,
            facing,
            field: Field::new(&plain.bvh, Vec::new()),
            samples,
            bodies: Vec::new(),
            members: Vec::new(),
            is_settled: vec![false; count],
        }
    }

    fn settle(&mut self, progress: &Progress) -> Result<()> {
        self.gather();
        let misfits = loose::misfits(&self.bodies, &self.surface.mesh, self.plain.frame);
        for &patch in misfits.iter().flat_map(|&body| &self.members[body]) {
            self.facing.turn(patch);
        }
        if !misfits.is_empty() {
            self.gather();
        }
        self.measure();
        self.repeat(progress, MAX_ROUNDS, Self::turn_inside_out)?;
        self.repeat(progress, MAX_ROUNDS, Self::drop_walls)?;
        // Once only: each sheet that goes lowers the winding number beside the next.
        self.repeat(progress, 1, Self::drop_sheets)?;
        self.repeat(progress, MAX_ROUNDS, |reading| {
            reading.hollow_out() || reading.turn_inside_out()
        })
    }

    /// Takes a step for as long as it changes a weight.
    fn repeat(
        &mut self,
        progress: &Progress,
        rounds: usize,
        step: fn(&mut Self) -> bool,
    ) -> Result<()> {
        for _ in 0..rounds {
            progress.report("Checking the inside", 0.85)?;
            if !step(self) {
                break;
            }
            self.facing.mend_seams();
            self.gather();
            self.measure();
        }
        Ok(())
    }

    /// Makes bodies of the patches.
    fn gather(&mut self) {
        let mesh = &self.surface.mesh;
        let close = |piece| Body::new(piece, mesh, mesh.elements.len(), self.plain.frame);
        self.bodies = self
            .facing
            .pieces(self.joints)
            .into_par_iter()
            .map(close)
            .collect();
        let mut is_listed = vec![false; self.samples.len()];
        let patches_of = |body: &Body| {
            let all = body
                .piece
                .members
                .iter()
                .map(|member| self.facing.topology.of_element[member.0 as usize].0 as usize);
            all.filter(|&patch| !std::mem::replace(&mut is_listed[patch], true))
                .collect()
        };
        self.members = self.bodies.iter().map(patches_of).collect();
    }

    fn measure(&mut self) {
        self.field = Field::new(&self.plain.bvh, self.facing.element_weights());
        self.samples.par_iter_mut().flatten().for_each(|sample| {
            sample.sides = self.field.at_pair(sample.probe.sides(NEAR));
        });
    }

    /// The part of the area of some patches where something holds.
    fn share(&self, patches: &[usize], holds: impl Fn(&Sample) -> bool) -> f64 {
        let (mut part, mut all) = (0.0, f64::MIN_POSITIVE);
        for sample in patches.iter().flat_map(|&patch| &self.samples[patch]) {
            part += sample.probe.measure * f64::from(holds(sample));
            all += sample.probe.measure;
        }
        part / all
    }

    /// Gives weights to patches, and returns whether there were any.
    fn apply(&mut self, changes: Vec<(usize, i8)>) -> bool {
        for &(patch, weight) in &changes {
            self.facing.set(patch, weight);
            self.is_settled[patch] = true;
        }
        !changes.is_empty()
    }

    /// Turns what makes the winding number negative, as a mirrored part does.
    fn turn_inside_out(&mut self) -> bool {
        let mut changes = Vec::new();
        // Open pieces blur the winding number all round them.
        let noise = if self.bodies.iter().all(|body| body.caps.holes == 0) {
            0.0
        } else {
            QUORUM
        };
        for (body, patches) in self.bodies.iter().zip(&self.members) {
            let inside_out = |patches: &[usize]| self.share(patches, Sample::is_inside_out);
            let sticks_out = body.closes_itself() && body.facing < 0 && inside_out(patches) > noise;
            for &patch in patches.iter().filter(|&&patch| !self.is_settled[patch]) {
                let weight = self.facing.weights[patch];
                // A mirrored part also lowers the number beside the faces that are buried in it,
                // so the shape has a say in which are to blame.
                let share = inside_out(&[patch]);
                let is_to_blame = match weight.signum() * self.facing.patches[patch].by_shape {
                    ..0 => sticks_out || share > noise,
                    0 => sticks_out || share > 0.5,
                    _ => false,
                };
                if is_to_blame {
                    changes.push((patch, -weight));
                } else if self.share(&[patch], Sample::parts_opposites) > 0.5 {
                    changes.push((patch, 0));
                }
            }
        }
        // A face that is stored both ways round counts for nothing, unless it is all a body has.
        let is_upright = changes.is_empty();
        for (index, patch) in self.facing.patches.iter().enumerate() {
            let is_idle =
                patch.by_file == 0 && self.facing.weights[index] == 0 && !self.is_settled[index];
            if is_upright
                && is_idle
                && patch.by_shape != 0
                && self.share(&[index], |sample| sample.high().abs() < CLEAR) > 0.5
            {
                changes.push((index, patch.by_shape));
            }
        }
        self.apply(changes)
    }

    /// Takes the weight from walls that the file holds once, whose direction means nothing.
    fn drop_walls(&mut self) -> bool {
        let is_idle = |&patch: &usize| {
            self.facing.patches[patch].is_wall()
                && self.facing.weights[patch] != 0
                && !self.is_settled[patch]
                && self.is_adrift(&[patch])
        };
        self.apply(
            (0..self.samples.len())
                .filter(is_idle)
                .map(|patch| (patch, 0))
                .collect(),
        )
    }

    fn is_adrift(&self, patches: &[usize]) -> bool {
        self.share(patches, Sample::bounds_a_body) < 0.5
    }

    /// Takes the weight from stray faces, fins and electrodes.
    fn drop_sheets(&mut self) -> bool {
        let holds_nothing = |(body, patches): (&Body, &Vec<usize>)| {
            !body.closes_itself() && (body.caps.holes == 0 || self.is_adrift(patches))
        };
        let mut is_sheet: Vec<bool> = self
            .bodies
            .iter()
            .zip(&self.members)
            .map(holds_nothing)
            .collect();
        loose::mark_electrodes(
            &self.bodies,
            &mut is_sheet,
            &self.surface.mesh,
            self.plain.frame,
        );
        let mut changes = Vec::new();
        for (patches, is_sheet) in self.members.iter().zip(is_sheet) {
            let is_fin = |patch: usize| {
                self.facing.patches[patch].is_flat
                    && self.facing.gain(patch, 0) > 0.0
                    && self.is_adrift(&[patch])
            };
            changes.extend(
                patches
                    .iter()
                    .filter(|&&patch| is_sheet || is_fin(patch))
                    .map(|&patch| (patch, 0)),
            );
        }
        self.apply(changes)
    }

    /// Makes a cavity of a solid that floats free inside another, as people model one without a
    /// thought for its normals. If its faces are stored twice, it is a cavity with a core in it.
    ///
    /// In a file whose bodies run into each other, a buried one is just one more part.
    fn hollow_out(&mut self) -> bool {
        let is_solid = |index: &usize| {
            self.bodies[*index].facing > 0 && self.bodies[*index].openness <= MAX_CAVITY_CAPS
        };
        let solids: Vec<usize> = (0..self.bodies.len()).filter(is_solid).collect();
        let share =
            |body: usize, holds: fn(&Sample) -> bool| self.share(&self.members[body], holds);
        let is_half_buried = |&body: &usize| {
            share(body, Sample::is_buried) > 0.0
                && share(body, |sample| sample.low().abs() < CLEAR) > 0.0
        };
        if solids.iter().any(is_half_buried) {
            return false;
        }
        // The outermost go first, since those within them are then solid again.
        let floats = |&body: &usize| {
            share(body, |sample| !sample.is_buried()) == 0.0
                && share(body, |sample| sample.low() < 1.5) > 0.0
        };
        let floating: Vec<usize> = solids.into_iter().filter(floats).collect();
        if floating.is_empty() {
            return false;
        }
        let shells = Shells::new(&self.bodies, &self.surface.mesh, self.plain.frame);
        let patches_of = |body: usize| {
            self.members[body]
                .iter()
                .map(|&patch| &self.facing.patches[patch])
        };
        let is_doubled = |body: usize| patches_of(body).all(|patch| patch.copies > 1);
        let change = |body: usize| {
            let holders = shells.round(body);
            let holder = holders
                .into_iter()
                .min_by_key(|&holder| self.bodies[holder].area.to_bits())?;
            let is_filled = is_doubled(body)
                && !is_doubled(holder)
                && patches_of(holder).any(|patch| patch.is_oriented);
            let factor = if is_filled { 0 } else { -1 };
            let scaled = |&patch: &usize| (patch, factor * self.facing.weights[patch]);
            Some(self.members[body].iter().map(scaled).collect::<Vec<_>>())
        };
        let changes = floating
            .into_par_iter()
            .filter_map(change)
            .flatten()
            .collect();
        self.apply(changes)
    }

    /// Whether the plain reading loses a body, fills a void, or has caps across the inside.
    fn contradicts_plain(&self) -> bool {
        let plain = self.plain;
        let is_void = |side| self.field.at(side).abs() < CLEAR && plain.holds(side);
        let is_misread = |sample: &Sample, has_weight: bool| {
            let (near, far) = (sample.probe.sides(NEAR), sample.probe.sides(SLIVER));
            (0..2).any(|side| {
                if plain.holds(near[side]) {
                    has_weight && sample.sides[side] < CLEAR && is_void(far[side])
                } else {
                    sample.sides[side] > 1.0 - CLEAR
                }
            })
        };
        let misread = |patch: usize| {
            let has_weight = self.facing.weights[patch] != 0;
            self.share(&[patch], |sample| is_misread(sample, has_weight))
        };
        let shares: Vec<f64> = (0..self.samples.len())
            .into_par_iter()
            .map(misread)
            .collect();
        let areas = self.facing.patches.iter().map(|patch| patch.area);
        let misread_area: f64 = shares
            .iter()
            .zip(areas)
            .map(|(share, area)| share * area)
            .sum();

        // The winding number is a half over a true hole, so a cap where it is whole is in the way.
        let is_in_the_way = |probe: &&Probe| {
            let mut is_on_a_face = false;
            plain.bvh.within(probe.point, SLIVER, |index| {
                is_on_a_face |= !plain.tags[index as usize].cap
            });
            !is_on_a_face && is_clearly_inside(self.field.at(probe.point))
        };
        let on_caps =
            probe::spread_over(plain, self.surface.copies.len()..plain.tags.len(), 1, |_| 0);
        let in_the_way: Vec<&Probe> = on_caps.par_iter().filter(is_in_the_way).collect();
        let blocked_area: f64 = in_the_way.iter().map(|probe| probe.measure).sum();

        plain.report.bodies == 0
            || shares.iter().any(|&share| share > QUORUM)
            || misread_area + blocked_area > BLEMISH * plain.report.measure
    }
}
