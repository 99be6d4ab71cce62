//! The 3D Manufacturing Format: the items of the build, with their components and transforms.

mod model;
mod package;
mod slicers;

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use glam::{DAffine3, DVec3};

use super::Source;
use super::assembly::Assembly;
use crate::Result;
use crate::geometry::mesh::MeshBuilder;
use crate::text::quote;
use model::{Model, Object, Reference};
use package::{Package, key};

const RELATIONSHIPS: &str = "_rels/.rels";
const USUAL_ROOT: &str = "3D/3dmodel.model";
const AIDS: &str = "supports, modifiers and negative volumes, which are not cut out";

pub fn read(bytes: Vec<u8>, source: &Source) -> Result<MeshBuilder> {
    let package = Package::open(&bytes, source)?;
    let root = root(&package)?;
    let mut models = HashMap::new();
    let mut wanted = vec![root.clone()];
    while let Some(file) = wanted.pop() {
        if let Entry::Vacant(entry) = models.entry(file) {
            let model = Model::read(&package, entry.key())?;
            let components = model.objects.values().flat_map(|object| &object.components);
            wanted.extend(
                components
                    .chain(&model.items)
                    .map(|reference| reference.file.clone()),
            );
            entry.insert(model);
        }
    }
    slicers::annotate(&package, &root, &mut models)?;
    let root = &models[&root];
    if root.items.is_empty() {
        return Err(source.error(
            None,
            "its build has no items. A sliced project holds no meshes: export the model itself",
        ));
    }
    let mut assembly = Assembly::new(source);
    for item in &root.items {
        place(item, root, &models, &mut assembly)?;
    }
    Ok(assembly.finish())
}

/// The [`key`] of the main model file.
fn root(package: &Package) -> Result<String> {
    let mut root = None;
    if package.has(RELATIONSHIPS) {
        package.scan(RELATIONSHIPS, |tag| {
            if tag
                .get("Type")
                .is_some_and(|kind| kind.ends_with("/3dmodel"))
            {
                root.get_or_insert(tag.text("Target"));
            }
            Ok(())
        })?;
    }
    Ok(key(root.as_deref().unwrap_or(USUAL_ROOT)))
}

/// Adds the object that a reference in the model `from` names.
fn place(
    reference: &Reference,
    from: &Model,
    models: &HashMap<String, Model>,
    assembly: &mut Assembly,
) -> Result<()> {
    let (model, id) = (&models[&reference.file], reference.object);
    let Some(object) = model.objects.get(&id) else {
        let file = quote(&reference.file);
        return Err(assembly.source.error(
            None,
            format!("object {id} is used, but {file} has no such object"),
        ));
    };
    if object.is_aid {
        assembly.leave_out(AIDS);
        return Ok(());
    }
    let units = DAffine3::from_scale(DVec3::splat(model.millimetres / from.millimetres));
    assembly.within(&object.name, reference.transform * units, |assembly| {
        add_triangles(object, model, assembly);
        object
            .components
            .iter()
            .try_for_each(|component| place(component, model, models, assembly))
    })
}

fn add_triangles(object: &Object, model: &Model, assembly: &mut Assembly) {
    if object.has_beams {
        assembly.leave_out("beam lattices");
    }
    // The sets that each triangle is in.
    let mut sets = vec![Vec::new(); object.triangles.len()];
    for (index, set) in object.sets.iter().enumerate() {
        for range in &set.ranges {
            let members = sets
                .iter_mut()
                .take(*range.end() as usize + 1)
                .skip(*range.start() as usize);
            members.for_each(|sets| sets.push(index));
        }
        if set.is_aid {
            assembly.leave_out(AIDS);
        }
    }
    let first = assembly.vertices(object.vertices.iter().copied()).start;
    let mut named = None;
    for (triangle, sets) in object.triangles.iter().zip(&sets) {
        if sets.iter().any(|&set| object.sets[set].is_aid) {
            continue;
        }
        if named.replace((triangle.material, sets)) != Some((triangle.material, sets)) {
            let material = triangle
                .material
                .and_then(|(group, index)| model.materials.get(&group)?.get(index as usize));
            let names = sets
                .iter()
                .map(|&set| &object.sets[set].name)
                .chain(material);
            assembly.name(names.map(String::as_str));
        }
        assembly.face(&mut triangle.corners.map(|corner| first + corner));
    }
}
