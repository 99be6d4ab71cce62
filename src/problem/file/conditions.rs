//! Reads the conditions of a scene file's `[boundary]`.

use super::{GROUP, Item, PART, SceneText};
use crate::Result;
use crate::problem::condition::Kind;
use crate::problem::{Condition, KINDS, Part, Picked, Scene, Selection};
use crate::text::{self, quote};

impl SceneText<'_> {
    pub(super) fn read_boundary(&self, boundary: &Item, scene: &mut Scene) -> Result<()> {
        if let Some(condition) = self.condition("[boundary]", boundary)? {
            scene.set_boundary(condition);
        }
        if let Some(groups) = boundary.get_ref().get("groups") {
            for (name, item) in self.table(GROUP, groups)? {
                let name: &str = name.get_ref();
                let condition = match item.get_ref().as_table() {
                    Some(entries) => {
                        self.check_keys(GROUP, entries)?;
                        self.required_condition(name, item)?
                    }
                    None => Condition::Dirichlet(self.expression(name, item)?),
                };
                scene.set_group(name, Some(condition));
            }
        }
        if let Some(parts) = boundary.get_ref().get("parts") {
            let wrong = || self.wrong("parts", parts, "tables, each headed [[boundary.parts]]");
            for item in parts.get_ref().as_array().ok_or_else(wrong)?.iter() {
                self.check_keys(PART, item.get_ref().as_table().ok_or_else(wrong)?)?;
                scene.parts.push(self.part(item)?);
            }
        }
        Ok(())
    }

    fn part(&self, item: &Item) -> Result<Part> {
        let required = |key: &str, example: &str| {
            let missing = || {
                self.error(
                    item.span(),
                    format!("this part needs a `{key}`, such as {example}"),
                )
            };
            item.get_ref().get(key).ok_or_else(missing)
        };
        let name = required("name", "\"inlet\"")?;
        let given = name
            .get_ref()
            .as_str()
            .filter(|name| !name.trim().is_empty());
        let name = given.ok_or_else(|| self.wrong("name", name, "a name in quotes"))?;
        let selection = match [item.get_ref().get("faces"), item.get_ref().get("where")] {
            [Some(faces), Some(_)] => {
                return Err(self.error(faces.span(), "give `where` or `faces`, not both"));
            }
            [Some(faces), None] => {
                let mesh = required("mesh", "the checksum that the window writes beside `faces`")?;
                let texts = mesh.get_ref().as_str().zip(faces.get_ref().as_str());
                let wanted = "numbers and ranges in quotes, such as \"0-11 40\", beside the `mesh` that the window wrote";
                let picked = texts.and_then(|(mesh, faces)| Picked::parse(mesh, faces));
                Selection::Picked(picked.ok_or_else(|| self.wrong("faces", faces, wanted))?)
            }
            [None, _] => {
                Selection::Rule(self.expression("where", required("where", "\"y < 0\"")?)?)
            }
        };
        Ok(Part {
            name: name.into(),
            selection,
            condition: self.required_condition(name, item)?,
        })
    }

    fn required_condition(&self, name: &str, table: &Item) -> Result<Condition> {
        self.condition(&quote(name), table)?.ok_or_else(|| {
            let keys = text::list(KINDS.iter().map(|kind| kind.key));
            self.error(
                table.span(),
                format!("{} has no condition: give one of {keys}", quote(name)),
            )
        })
    }

    /// The one condition among a table's keys. `place` is what messages call the table.
    fn condition(&self, place: &str, table: &Item) -> Result<Option<Condition>> {
        let mut given =
            (KINDS.iter()).filter_map(|kind| Some((kind, table.get_ref().get(kind.key)?)));
        match [given.next(), given.next()] {
            [Some((first, _)), Some((second, item))] => Err(self.error(
                item.span(),
                format!(
                    "{place} has two conditions, `{}` and `{}`: keep one",
                    first.key, second.key
                ),
            )),
            [only, _] => only
                .map(|(kind, item)| self.of_kind(kind, item))
                .transpose(),
        }
    }

    fn of_kind(&self, kind: &Kind, item: &Item) -> Result<Condition> {
        let Some(fields @ [first, second]) = kind.fields else {
            let only = self.expression(kind.key, item)?;
            return Ok((kind.build)([only.clone(), only]));
        };
        let form = format!("{} = {{ {first} = …, {second} = … }}", kind.key);
        let entries = item.get_ref().as_table();
        let entries =
            entries.ok_or_else(|| self.wrong(kind.key, item, &format!("written `{form}`")))?;
        if let Some(key) = entries
            .keys()
            .find(|key| !fields.contains(&&**key.get_ref()))
        {
            let name: &str = key.get_ref();
            let hint = text::suggestion(name, fields);
            return Err(self.error(
                key.span(),
                format!("unknown key {}{hint}: write `{form}`", quote(name)),
            ));
        }
        let [one, other] = fields.map(|field| match entries.get(field) {
            Some(item) => self.expression(field, item),
            None => Err(self.error(item.span(), format!("`{field}` is missing: write `{form}`"))),
        });
        Ok((kind.build)([one?, other?]))
    }
}
