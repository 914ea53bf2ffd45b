//! No import circle joins the top-level modules of an inner crate. Test code does not count.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// For each top-level module, the others that it names.
type Imports = BTreeMap<String, BTreeSet<String>>;

/// Words, `::` and single marks, without comments and without the items under `#[cfg(test)]`.
fn tokens(source: &str) -> Vec<String> {
    let mut code = String::new();
    let mut lines = source.lines();
    while let Some(line) = lines.next() {
        if line == "#[cfg(test)]" {
            // As rustfmt lays it out, an item ends on the first line that is not indented and closes something.
            lines.find(|line| !line.starts_with(' ') && line.ends_with([';', '}']));
        } else if !line.trim_start().starts_with("//") {
            code.extend([line, " "]);
        }
    }
    let letters: Vec<char> = code.chars().collect();
    let is_word = |letter: &char| letter.is_alphanumeric() || *letter == '_';
    let runs = letters.chunk_by(|a, b| is_word(a) && is_word(b) || [*a, *b] == [':'; 2]);
    runs.map(String::from_iter).filter(|token| token != " ").collect()
}

/// The first name of a path, or of each path in a group in braces.
fn first_names(path: &[String]) -> Vec<&String> {
    let (mut depth, mut names) = (0, Vec::new());
    for (at, token) in path.iter().enumerate() {
        match &**token {
            "{" => depth += 1,
            "}" => depth -= 1,
            _ if at == 0 || depth == 1 && ["{", ","].contains(&&*path[at - 1]) => names.push(token),
            _ => {}
        }
        if depth == 0 {
            break;
        }
    }
    names
}

/// The names that a module `depth` levels down takes from the crate's root.
fn names_from_root(source: &str, depth: usize) -> Vec<String> {
    let tokens = tokens(source);
    let upwards = ["super", "::"].repeat(depth);
    let after = |start: &[&str], at: usize| {
        let rest = &tokens[at..];
        (rest.len() > start.len() && rest[..start.len()] == *start).then(|| first_names(&rest[start.len()..]))
    };
    (0..tokens.len()).filter_map(|at| after(&["crate", "::"], at).or(after(&upwards, at))).flatten().cloned().collect()
}

/// The files of a module and of those inside it, each with its depth.
fn files(module: &Path, depth: usize) -> Vec<(String, usize)> {
    let read = |path: PathBuf| std::fs::read_to_string(path).ok();
    let source = read(module.with_extension("rs")).or_else(|| read(module.join("mod.rs")));
    let source = source.unwrap_or_else(|| panic!("{} has no file", module.display()));
    let inner: Vec<_> = modules(&source).iter().flat_map(|name| files(&module.join(name), depth + 1)).collect();
    [vec![(source, depth)], inner].concat()
}

fn modules(source: &str) -> Vec<String> {
    let tokens = tokens(source);
    tokens.windows(3).filter(|three| three[0] == "mod" && three[2] == ";").map(|three| three[1].clone()).collect()
}

fn imports(folder: &Path) -> Imports {
    let root = std::fs::read_to_string(folder.join("lib.rs")).unwrap();
    let modules = modules(&root);
    // A name that the root hands on belongs to the module that it comes from.
    let mut homes: BTreeMap<String, String> = BTreeMap::new();
    for statement in tokens(&root).split(|token| token == ";") {
        let mut words = statement.iter().skip_while(|token| *token != "use").skip(1);
        let home = words.find(|word| !["self", "crate", "::"].contains(&word.as_str()));
        if let Some(home) = home.filter(|home| modules.contains(home)) {
            homes.extend(
                words.filter(|word| word.starts_with(char::is_alphabetic)).map(|word| (word.clone(), home.clone())),
            );
        }
    }
    homes.extend(modules.iter().map(|name| (name.clone(), name.clone())));
    let named = |module: &String| {
        let names =
            files(&folder.join(module), 1).into_iter().flat_map(|(source, depth)| names_from_root(&source, depth));
        (module.clone(), names.filter_map(|name| homes.get(&name).cloned()).filter(|home| home != module).collect())
    };
    modules.iter().map(named).collect()
}

/// What is left once every module that imports nothing, or that nothing imports, has been taken away in turn.
fn circles(mut imports: Imports) -> Imports {
    let is_loose = |imports: &Imports, name: &String| {
        imports[name].is_empty() || imports.values().all(|named| !named.contains(name))
    };
    while let Some(loose) = imports.keys().find(|name| is_loose(&imports, name)).cloned() {
        imports.remove(&loose);
        imports.values_mut().for_each(|named| named.retain(|name| *name != loose));
    }
    imports
}

#[track_caller]
fn assert_layered(folder: &str, [upper, lower]: [&str; 2]) {
    let imports = imports(&Path::new(env!("CARGO_MANIFEST_DIR")).join(folder));
    assert!(imports[upper].contains(lower), "the imports were not found: {imports:?}");
    assert_eq!(circles(imports), Imports::new(), "these modules of {folder} import each other");
}

#[test]
fn the_core_has_no_import_circle() {
    assert_layered("crates/core/src", ["run", "scene"]);
}

#[test]
fn the_files_have_no_import_circle() {
    assert_layered("crates/io/src", ["products", "arrays"]);
}

#[test]
fn a_circle_is_found_through_groups_inner_modules_and_the_roots_exports() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("b")).unwrap();
    for (name, source) in [
        ("lib.rs", "mod a;\nmod b;\nmod c;\nmod d;\npub use c::{Other, Thing};"),
        ("a.rs", "use super::{d::x, b::{y, z}};"),
        ("b/mod.rs", "mod inner;"),
        ("b/inner.rs", "use super::a;\nfn f(_: crate::Thing) {}"),
        ("c.rs", "fn f() { crate::a::g() }"),
        ("d.rs", "// crate::a\n#[cfg(test)]\nmod tests {\n    use crate::a;\n}"),
    ] {
        std::fs::write(folder.path().join(name), source).unwrap();
    }
    assert_eq!(format!("{:?}", circles(imports(folder.path()))), r#"{"a": {"b"}, "b": {"c"}, "c": {"a"}}"#);
}
