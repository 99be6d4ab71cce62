//! The scenes that come with the program.

pub struct Builtin {
    /// What `Scene::open` takes.
    pub name: &'static str,
    pub title: &'static str,
    pub description: &'static str,
    pub(super) toml: &'static str,
}

macro_rules! scenes {
    ($($name:literal, $title:literal, $description:literal;)*) => {
        &[$(Builtin {
            name: $name,
            title: $title,
            description: $description,
            toml: include_str!(concat!("../../assets/scenes/", $name, ".toml")),
        }),*]
    };
}

/// The first is the default.
pub const SCENES: &[Builtin] = scenes! {
    "blob", "Waves on a blob", "3D Laplace: smooth waves on a body with two holes";
    "knot", "Trefoil knot", "3D Laplace: ripples along a thick knot";
    "gear", "Hot gear", "3D Laplace: a hot bore and cold teeth, set by named groups";
    "checker", "Checkered blob", "3D Laplace: boundary values that jump";
    "charges", "Two charges", "3D Laplace with an exact solution: a charge in each hole";
    "ripples", "Ripples in a gear", "3D Poisson with an exact solution";
    "coin", "Coin", "2D Poisson with an exact solution, on a coin with a square hole";
    "square", "Hot edge", "2D Laplace: the unit square with one hot side";
    "l-shape", "L shape", "2D Laplace with an exact solution, singular at the inner corner";
    "heat-sink", "Heat sink", "3D heat flow: 20 W from a chip, into steel fins that water cools";
    "capacitor", "Capacitor", "3D, in open space: two charged plates and their fringe field";
    "channel", "Flow round a body", "2D potential flow. The gradient's field lines are its streamlines";
    "bracket", "Insulated bracket", "2D heat flow from a hot bolt to a cold foot, between insulated edges";
};
