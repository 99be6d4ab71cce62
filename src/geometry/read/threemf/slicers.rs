//! What PrusaSlicer, Bambu Studio and their kin say of a 3MF file's objects in files of their own.
//!
//! They keep the names of parts there, and which parts are modifiers and not solids. The first
//! gives an object's `volume`s as ranges of its triangles, the second its `part`s as components.

use std::collections::HashMap;

use super::model::{Model, Object, Set};
use super::package::Package;
use crate::Result;

const SETTINGS: [&str; 2] = [
    "Metadata/Slic3r_PE_model.config",
    "Metadata/model_settings.config",
];

/// Adds what the slicer says to `models`, of which `root` is the main one.
pub fn annotate(package: &Package, root: &str, models: &mut HashMap<String, Model>) -> Result<()> {
    for file in SETTINGS.into_iter().filter(|file| package.has(file)) {
        // The object that the settings are in, and the object and volume that they are about.
        let (mut outer, mut subject, mut in_volume) = (None, None, false);
        package.scan(file, |tag| {
            let id = tag.optional_index("id");
            match tag.name {
                b"object" => {
                    outer = id.map(|id| (root.to_owned(), id));
                    (subject, in_volume) = (outer.clone(), false);
                }
                b"part" => {
                    let components =
                        find(models, &outer).map_or(&[][..], |object| &object.components);
                    let component = components
                        .iter()
                        .find(|component| Some(component.object) == id);
                    subject = component.map(|component| (component.file.clone(), component.object));
                }
                b"plate" | b"assemble" => subject = None,
                _ => {}
            }
            let Some(object) = find(models, &subject) else {
                return Ok(());
            };
            let volume = object.sets.last_mut().filter(|_| in_volume);
            match (tag.name, tag.get("key"), volume) {
                (b"part", ..) => {
                    object.is_aid |= tag.get("subtype").is_some_and(|kind| kind != "normal_part")
                }
                (b"volume", ..) => {
                    let ranges = vec![tag.index("firstid")?..=tag.index("lastid")?];
                    object.sets.push(Set {
                        ranges,
                        ..Set::default()
                    });
                    in_volume = true;
                }
                (b"metadata", Some("name"), None) => object.name = tag.text("value"),
                (b"metadata", Some("name"), Some(volume)) => volume.name = tag.text("value"),
                (b"metadata", Some("volume_type"), Some(volume)) => {
                    volume.is_aid = tag.get("value") != Some("ModelPart")
                }
                _ => {}
            }
            Ok(())
        })?;
    }
    Ok(())
}

fn find<'a>(
    models: &'a mut HashMap<String, Model>,
    place: &Option<(String, u32)>,
) -> Option<&'a mut Object> {
    let (file, id) = place.as_ref()?;
    models.get_mut(file)?.objects.get_mut(id)
}
