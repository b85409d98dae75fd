//! The layout of every crate's `src/`. Each entry there is a room, and imports run one way.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

const MAX_ENTRIES: usize = 10;
const PROTOCOLS: [&str; 5] =
    ["sciencemode2", "wss-proto", "serialwombat", "hsc2011-line", "crankhid-proto"];

/// For each room, the other rooms that it imports from.
type Imports = BTreeMap<String, BTreeSet<String>>;

/// The first name of each path that begins with `prefix`, groups in braces included. Comments and
/// the file's unit tests do not count.
fn first_names(source: &str, prefix: &str) -> BTreeSet<String> {
    let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap_or_default();
    let lines = code.lines().filter(|line| !line.trim_start().starts_with("#[doc"));
    let code: String = lines.flat_map(|line| [line.split("//").next().unwrap(), "\n"]).collect();
    let name = |path: &str| -> String {
        path.trim_start().chars().take_while(|c| c.is_alphanumeric() || "_*".contains(*c)).collect()
    };
    let mut names = BTreeSet::new();
    // In a macro that other crates expand, `$crate::` has to use the public names.
    for path in code.replace("$crate::", "").split(prefix).skip(1) {
        let mut depth = 0;
        names.insert(name(path));
        for (at, character) in path.char_indices() {
            depth += i32::from(character == '{') - i32::from(character == '}');
            match (depth, character) {
                (0, _) => break,
                (1, '{' | ',') => drop(names.insert(name(&path[at + 1..]))),
                _ => {}
            }
        }
    }
    names.remove("");
    names
}

/// What the files under `path` import from the crate's root, which is `depth` modules above it.
fn imports_under(path: &Path, depth: usize) -> BTreeSet<String> {
    if path.is_dir() {
        let inside = |entry: std::io::Result<fs::DirEntry>| {
            let path = entry.unwrap().path();
            imports_under(&path, depth + usize::from(!path.ends_with("mod.rs")))
        };
        return fs::read_dir(path).unwrap().flat_map(inside).collect();
    }
    if path.extension().is_none_or(|extension| extension != "rs") {
        return BTreeSet::new();
    }
    let source = fs::read_to_string(path).unwrap();
    let by_super = first_names(&source, &format!("\nuse {}", "super::".repeat(depth)));
    &first_names(&source, "crate::") | &by_super
}

/// Reads a crate's rooms, and checks what holds for every crate.
fn rooms_of(name: &str) -> Imports {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(name).join("src");
    let entries: Vec<_> = fs::read_dir(source).unwrap().map(|it| it.unwrap().path()).collect();
    assert!(entries.len() <= MAX_ENTRIES, "{name}: src/ has {} entries", entries.len());

    let mut rooms = Imports::new();
    for path in entries {
        let room = path.file_stem().unwrap().to_str().unwrap();
        let imports = imports_under(&path, 1).into_iter();
        // `PROTOCOL` is defined on the front page.
        let others = imports.filter(|import| import != room && import != "PROTOCOL");
        rooms.entry(room.into()).or_default().extend(others);
    }
    rooms.retain(|room, _| room != "lib" && room != "main");
    for (room, imports) in &rooms {
        for import in imports {
            assert!(rooms.contains_key(import), "{name}: {room} takes `{import}` from no room");
        }
    }
    assert_eq!(in_circles(rooms.clone()), Imports::new(), "{name} has a circle among these");
    rooms
}

/// The rooms that are part of a circle, or import from one.
fn in_circles(mut rooms: Imports) -> Imports {
    while let Some(lowest) = rooms.iter().find(|(_, imports)| imports.is_empty()) {
        let lowest = lowest.0.clone();
        rooms.remove(&lowest);
        rooms.values_mut().for_each(|imports| imports.retain(|import| *import != lowest));
    }
    rooms
}

/// Checks that each room in `order` exists, and imports from none that comes after it.
fn assert_order(name: &str, rooms: &Imports, order: &[&str]) {
    for (position, room) in order.iter().enumerate() {
        let imports = rooms.get(*room).unwrap_or_else(|| panic!("{name} has no room {room}"));
        let later = order[position..].iter().find(|later| imports.contains(**later));
        assert_eq!(later, None, "{name}: {room} imports from a room that comes after it");
    }
}

#[test]
fn each_protocol_has_the_five_rooms() {
    for name in PROTOCOLS {
        let rooms = rooms_of(name);
        assert_order(name, &rooms, &["wire", "message", "session", "client"]);
        // A simulator that used the session would share its mistakes.
        assert_order(name, &rooms, &["wire", "message", "sim", "session"]);
        assert_order(name, &rooms, &["sim", "client"]);
    }
}

#[test]
fn transport_and_the_tool_import_one_way() {
    let order = ["system", "codec", "link", "session", "stimulation", "driver"];
    assert_order("transport", &rooms_of("transport"), &order);
    assert_order("labwire", &rooms_of("labwire"), &["output", "commands", "protocols", "cli"]);
}

#[test]
fn imports_and_circles_are_found() {
    let source = "use crate::{a::{x, y}, b};\nuse crate::*; // crate::c\nlet _ = crate::d::f(e);";
    assert_eq!(Vec::from_iter(first_names(source, "crate::")), ["*", "a", "b", "d"]);
    let room = |name: &str, import: &str| (name.into(), BTreeSet::from([import.into()]));
    let rooms =
        Imports::from([room("a", "b"), room("b", "a"), room("c", "d"), ("d".into(), [].into())]);
    assert_eq!(Vec::from_iter(in_circles(rooms).into_keys()), ["a", "b"]);
}
