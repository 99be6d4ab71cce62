//! `quietwalk scenes` and `quietwalk adapters`.

use super::console::print;
use super::context::Context;
use super::table::table;
use crate::Result;
use crate::gpu::{AdapterChoice, AdapterKind, Gpu};
use crate::problem::builtin::SCENES;

pub fn scenes() -> Result<()> {
    let width = SCENES
        .iter()
        .map(|scene| scene.name.len())
        .max()
        .unwrap_or(0);
    let lines = SCENES
        .iter()
        .map(|s| format!("{:width$}  {}\n", s.name, s.description));
    print(&lines.collect::<String>())
}

pub fn adapters(context: &Context) -> Result<()> {
    // Opening the default one says which that is, or what to install if there is none.
    let default = Gpu::choose(&AdapterChoice {
        name: None,
        ..context.adapter
    })?;
    (default.warnings().iter()).for_each(|warning| context.console.warn(warning));
    let row = |(index, info): (usize, wgpu::AdapterInfo)| {
        let is_default = info == default.adapter.get_info();
        vec![
            format!("{index}{}", if is_default { " (default)" } else { "" }),
            info.name.clone(),
            format!("{:?}", info.device_type),
            format!("{:?}", info.backend),
            format!("{} {}", info.driver, info.driver_info),
            AdapterKind::of(&info, default.choice.profile).name().into(),
        ]
    };
    let rows = Vec::from_iter(Gpu::adapters().into_iter().enumerate().map(row));
    let header = ["--adapter", "name", "kind", "backend", "driver", "profile"];
    print(&table(&header, header.len(), &rows))
}
