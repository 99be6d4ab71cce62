//! `quietwalk scenes` and `quietwalk adapters`.

use super::console::print;
use super::table::table;
use crate::Result;
use crate::gpu::Gpu;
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

pub fn adapters() -> Result<()> {
    // Opening the default one says which that is, or what to install if there is none.
    let default = Gpu::new(None)?.adapter.get_info();
    let rows = Gpu::adapters()
        .into_iter()
        .enumerate()
        .map(|(index, info)| {
            vec![
                format!("{index}{}", if info == default { " (default)" } else { "" }),
                info.name,
                format!("{:?}", info.device_type),
                format!("{:?}", info.backend),
                format!("{} {}", info.driver, info.driver_info),
            ]
        });
    let header = ["--adapter", "name", "kind", "backend", "driver"];
    print(&table(&header, header.len(), &rows.collect::<Vec<_>>()))
}
