//! Seen from outside, a dish or an open box is the sheet that its file shows, not a capped solid.

use super::{Repaired, Sets, hierarchy};

/// Caps of more than this part of a piece's area close an opening, not a flaw.
const MOST_CAPS: f64 = 0.05;

/// Takes the caps off pieces that are wide open, which makes them sheets.
pub fn reopen(repaired: &mut Repaired) {
    let Repaired {
        mesh,
        tags,
        weights,
        report,
        ..
    } = repaired;
    let mut pieces = Sets::new(mesh.vertices.len());
    for &[a, b, c] in &mesh.elements {
        pieces.join(a, b);
        pieces.join(a, c);
    }
    let piece_of: Vec<usize> = (mesh.elements.iter())
        .map(|element| pieces.find(element[0]) as usize)
        .collect();
    // For each piece, the area of its own elements and that of its caps.
    let mut areas = vec![[0.0; 2]; mesh.vertices.len()];
    for (index, &element) in mesh.elements.iter().enumerate() {
        areas[piece_of[index]][usize::from(tags[index].cap)] += mesh.measure_of(element);
    }
    let is_open = |[own, caps]: [f64; 2]| caps > MOST_CAPS * own;
    let opened = areas.iter().filter(|&&areas| is_open(areas));
    let (count, caps) = opened.fold((0, 0.0), |all, one| (all.0 + 1, all.1 + one[1]));
    if count == 0 {
        return;
    }
    let mut kept = 0;
    for index in 0..tags.len() {
        if is_open(areas[piece_of[index]]) {
            if tags[index].cap {
                continue;
            }
            (tags[index].sheet, weights[index]) = (true, 0);
        }
        (tags[kept], weights[kept]) = (tags[index], weights[index]);
        (mesh.elements[kept], mesh.groups[kept]) = (mesh.elements[index], mesh.groups[index]);
        kept += 1;
    }
    tags.truncate(kept);
    weights.truncate(kept);
    mesh.elements.truncate(kept);
    mesh.groups.truncate(kept);
    let has_caps = tags.last().is_some_and(|tag| tag.cap);
    report.holes = report.holes.saturating_sub(count).max(1) * usize::from(has_caps);
    report.cap_measure = (report.cap_measure - caps).max(0.0);
    report.bodies = report.bodies.saturating_sub(count);
    report.sheets += count;
    repaired.bvh = hierarchy(mesh, repaired.frame, &mesh.elements);
}
