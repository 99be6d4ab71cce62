//! The top-level modules import each other in one direction only.

use std::collections::{BTreeSet, HashMap};
use std::fs;
use std::path::{Path, PathBuf};

/// Each may import only from those before it. The first four serve all the others.
const ORDER: &str = "error method progress text \
    geometry gpu problem control walk learn run study export app cli";

fn sources(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let within = |path: PathBuf| {
        if path.is_dir() {
            sources(&path)
        } else {
            vec![path]
        }
    };
    paths.flat_map(within).collect()
}

/// The code of a file without its comments and its tests, which may use any module.
fn code(text: &str) -> String {
    let text = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let lines = text.lines().map(|line| line.split("//").next().unwrap());
    Vec::from_iter(lines).join("\n")
}

/// The first name of each path that follows `prefix`, as in `prefix a::b` or `prefix {a, b::{c}}`.
fn names_after(prefix: &str, code: &str) -> BTreeSet<String> {
    let name = |text: &str| -> String {
        let letters = text.trim_start().chars();
        letters
            .take_while(|&c| c.is_alphanumeric() || c == '_')
            .collect()
    };
    let mut names = BTreeSet::new();
    for rest in code.split(prefix).skip(1) {
        names.insert(name(rest));
        let mut depth = 0;
        for (at, letter) in rest.char_indices() {
            depth += i32::from(letter == '{') - i32::from(letter == '}');
            match (depth, letter) {
                (..=0, _) => break,
                (1, '{' | ',') => _ = names.insert(name(&rest[at + 1..])),
                _ => {}
            }
        }
    }
    names.remove("");
    names
}

#[test]
fn paths_are_read_out_of_nested_lists() {
    let text = "use crate::{Run, gpu::{self, Gpu},\n walk::Solver,\n};\n// crate::cli\nf(crate::app::run(a, b));";
    let names = names_after("crate::", &code(text));
    assert_eq!(Vec::from_iter(names), ["Run", "app", "gpu", "walk"]);
}

#[test]
fn modules_import_only_from_those_before_them() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let order = Vec::from_iter(ORDER.split(' '));
    // A name that the library exports stands for the module that it comes from.
    let library = code(&fs::read_to_string(root.join("lib.rs")).unwrap());
    let mut ranks = HashMap::new();
    for (rank, module) in order.iter().enumerate() {
        let exported = names_after(&format!("pub use {module}::"), &library);
        ranks.extend(
            exported
                .into_iter()
                .chain([module.to_string()])
                .map(|name| (name, rank)),
        );
    }

    let mut imports = 0;
    for path in sources(&root) {
        let stem = path.strip_prefix(&root).unwrap().with_extension("");
        let mut parts = Vec::from_iter(stem.iter().map(|part| part.to_str().unwrap()));
        if parts
            .iter()
            .any(|part| ["lib", "main", "tests", "testing"].contains(part))
        {
            continue;
        }
        parts.retain(|&part| part != "mod");
        let own = order.iter().position(|module| *module == parts[0]);
        let own = own.unwrap_or_else(|| panic!("{} has no place in the order", parts[0]));
        let code = code(&fs::read_to_string(&path).unwrap());
        for prefix in ["crate::".into(), "super::".repeat(parts.len())] {
            for name in names_after(&prefix, &code) {
                let is_later = ranks.get(&name).is_some_and(|&rank| rank > own);
                assert!(!is_later, "{} imports {name}", path.display());
                imports += 1;
            }
        }
    }
    assert!(imports > 200, "only {imports} imports were found");
}
