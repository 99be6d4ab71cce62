//! Carries a scene file's comments over to the text that replaces it. Each stays with its key.

use std::ops::Range;

use toml::de::{DeTable, DeValue};

use crate::text::line_at;

/// Where a text's keys and strings are.
#[derive(Default)]
struct Outline {
    /// Each key's line, from 0, and its path. In a path, a part goes by its name.
    keys: Vec<(usize, Vec<String>)>,
    /// A `#` in these begins no comment.
    quoted: Vec<Range<usize>>,
}

impl Outline {
    fn of(text: &str) -> Self {
        let mut outline = Self::default();
        outline.add_table(text, DeTable::parse_recoverable(text).0.get_ref(), &[]);
        outline
            .keys
            .sort_by_key(|(line, path)| (*line, std::cmp::Reverse(path.len())));
        outline
    }

    fn add_table(&mut self, text: &str, table: &DeTable, path: &[String]) {
        for (key, item) in table {
            let path = [path, &[key.get_ref().to_string()]].concat();
            self.quoted.push(key.span());
            self.add(text, key.span().start, item, path);
        }
    }

    fn add(&mut self, text: &str, start: usize, item: &super::Item, path: Vec<String>) {
        match item.get_ref() {
            DeValue::Table(table) => self.add_table(text, table, &path),
            DeValue::String(_) => self.quoted.push(item.span()),
            DeValue::Array(items) => {
                for item in items.iter() {
                    let name = item
                        .get_ref()
                        .get("name")
                        .and_then(|name| name.get_ref().as_str());
                    self.add(
                        text,
                        item.span().start,
                        item,
                        path.iter()
                            .cloned()
                            .chain(name.map(str::to_owned))
                            .collect(),
                    );
                }
            }
            _ => {}
        }
        self.keys.push((line_at(text, start) - 1, path));
    }

    /// The line of the key with this path, or else of the nearest table that holds it.
    fn line_for(&self, path: &[String]) -> Option<usize> {
        let find = |depth: usize| self.keys.iter().find(|key| key.1 == path[..depth]);
        (1..=path.len()).rev().find_map(find).map(|key| key.0)
    }
}

/// `text`, which has no comments, with those of `earlier`.
pub fn with_comments(text: &str, earlier: &str) -> String {
    let (old, new, lines) = (
        Outline::of(earlier),
        Outline::of(text),
        Vec::from_iter(text.lines()),
    );
    // For each line and for the end: what goes above it, and what after it.
    let mut comments = vec![[String::new(), String::new()]; lines.len() + 1];
    let mut start = 0;
    for (number, line) in earlier.split('\n').enumerate() {
        let begins_comment =
            |at: &usize| !old.quoted.iter().any(|span| span.contains(&(start + at)));
        if let Some(at) = line
            .match_indices('#')
            .map(|found| found.0)
            .find(begins_comment)
        {
            let (comment, stands_alone) = (line[at..].trim_end(), line[..at].trim().is_empty());
            let key = old.keys.iter().find(|key| key.0 >= number);
            let is_heading = stands_alone && old.keys.first().is_none_or(|first| number < first.0);
            let place = if is_heading {
                Some(0)
            } else {
                key.and_then(|key| new.line_for(&key.1))
            };
            match place {
                Some(place) if key.is_some_and(|key| key.0 == number) => {
                    comments[place][1] += &format!(" {comment}")
                }
                _ => comments[place.unwrap_or(lines.len())][0] += &format!("{comment}\n"),
            }
        }
        start += line.len() + 1;
    }
    let commented = lines
        .iter()
        .zip(&comments)
        .map(|(line, [above, after])| format!("{above}{line}{after}\n"));
    commented.collect::<String>() + &comments[lines.len()][0]
}

#[cfg(test)]
mod tests {
    use super::with_comments;

    #[test]
    fn each_comment_stays_with_its_key_and_none_is_lost() {
        let earlier = "# Title\ngeometry.file = 'no#1.obj' # scanned\n\n[[boundary.parts]]\nname = 'gone'\n\
            # Second\n[[boundary.parts]]\nname = 'kept'\n# In kelvin\ndirichlet = 1\n[solver]\nepsilon = 1 # coarse\n# End";
        let text = "version = 2\n[geometry]\nfile = \"no#1.obj\"\n[[boundary.parts]]\nname = \"kept\"\ndirichlet = \"2\"\n";
        let saved = with_comments(text, earlier);
        let wanted = "# Title\nversion = 2\n[geometry]\nfile = \"no#1.obj\" # scanned\n# Second\n[[boundary.parts]]\n\
            name = \"kept\"\n# In kelvin\ndirichlet = \"2\"\n# coarse\n# End\n";
        assert_eq!(saved, wanted);
        assert_eq!(with_comments(text, &saved), saved);
    }
}
