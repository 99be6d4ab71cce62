//! The 3D view and the plane.

use super::*;
use crate::problem::Plane;

impl Window {
    fn plane(&self) -> Plane {
        self.bench().document.as_ref().unwrap().problem.plane()
    }

    pub(super) fn until_3d(&mut self) {
        self.until("the 3D view", |window| {
            window.harness.query_by_label("Slide the plane").is_some()
        });
    }

    /// How many pixels of the 3D view are yellow, the top of the scale, and how many teal, its middle.
    fn colours_in_3d(&mut self) -> [usize; 2] {
        let (rect, image) = (self.rect("3D view"), self.harness.render().unwrap());
        let inside = image
            .enumerate_pixels()
            .filter(|&(x, y, _)| rect.contains(egui::pos2(x as f32, y as f32)));
        inside.fold([0, 0], |[yellow, teal], (_, _, pixel)| {
            let [red, green, blue, _] = pixel.0.map(i32::from);
            [
                yellow + usize::from(red > blue + 50),
                teal + usize::from(green > red + 50 && green > blue - 25),
            ]
        })
    }
}

#[test]
fn the_mesh_is_coloured_by_g_and_opens_on_the_solution() {
    // g has only the ends of the scale, so any colour between them is the solution's.
    let scene = HARMONIC.replace("dirichlet = 'x*y'", "dirichlet = 0\ngroups = { lid = 1 }");
    let mut window = Window::with(&scene, quick());
    window.until_3d();
    window.click(&["Whole"]);
    let [lid, hidden] = window.colours_in_3d();
    window.click(&["See-through"]);
    let [_, veiled] = window.colours_in_3d();
    window.click(&["Cut"]);
    let [half_lid, open] = window.colours_in_3d();
    assert!(
        lid > 1000 && half_lid < lid && hidden < open / 4 && veiled > open / 3,
        "{lid} {half_lid}, {hidden} {veiled} {open}"
    );

    window.click(&["Whole"]);
    let corner = window.rect("3D view").left_top() + egui::vec2(10.0, 10.0);
    window.zoom(corner, 0.5);
    assert!(window.colours_in_3d()[0] < lid / 3);
    window.press(Modifiers::NONE, Key::F);
    assert!(window.colours_in_3d()[0] > lid * 3 / 4);
    window.drag(corner + egui::vec2(0.0, 200.0), egui::vec2(0.0, -100.0));
    assert!(
        window.colours_in_3d()[0] < lid / 10,
        "from below, the lid is hidden"
    );
}

#[test]
fn the_plane_is_dragged_snapped_and_typed() {
    let mut window = Window::with(HARMONIC, quick());
    window.until_3d();
    let [base, tip] = ["Slide the plane", "Turn the plane"].map(|name| window.rect(name).center());
    window.drag(base, (tip - base) / 3.0);
    assert!(window.plane().origin.z > 1.1 && window.plane().normal == DVec3::Z);
    window.drag(
        window.rect("Turn the plane").center(),
        egui::vec2(0.0, -40.0),
    );
    assert!(window.plane().normal.y > 0.2);
    window.settle();
    let plane = window.plane();
    assert!(
        window
            .results()
            .layout
            .points
            .iter()
            .all(|&point| (point - plane.origin).dot(plane.normal).abs() < 1e-9)
    );
    window.assert_solves(|p| p.x * p.y);

    window.click(&["Snap to y"]);
    window.enter("Origin y", "0.25");
    window.settle();
    assert!(
        window
            .results()
            .layout
            .points
            .iter()
            .all(|point| point.y == 0.25)
    );
    window.enter("Normal y", "0");
    assert_eq!(window.plane().normal, DVec3::Y);

    window.enter("Origin y", "9");
    window.until_it_says("misses");
    window.click(&["Snap to z"]);
    window.settle();
    window.assert_solves(|p| p.x * p.y);
}
