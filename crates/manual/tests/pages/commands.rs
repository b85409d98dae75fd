//! Follows each page as a reader would, in an empty folder: it saves the page's files, runs its
//! commands, and compares what they print. `shell.sh` says which commands are only parsed.

use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;
use std::{fs, thread};

use serde_json::Value;

use crate::page::{self, Block, Page, assert_none, root};

/// The path of the tool, brought up to date.
static TOOL: LazyLock<PathBuf> = LazyLock::new(|| {
    // With an example, cargo picks the features that the tests have, and builds nothing twice.
    let build = "build --workspace --bin labwire --example study --message-format json";
    let output = Command::new(env!("CARGO")).args(build.split(' ')).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let messages = serde_json::Deserializer::from_slice(&output.stdout).into_iter::<Value>();
    let mut programs = messages.filter_map(|it| it.ok()?["executable"].as_str().map(PathBuf::from));
    programs.find(|path| path.ends_with("labwire")).unwrap()
});

/// The commands of a block. In a `console` block each comes with the lines shown below it.
fn commands(block: &Block) -> Vec<(String, Option<Vec<String>>)> {
    let text = block.text.replace("\\\n", "");
    match block.language.as_str() {
        "sh" => text.lines().map(|line| (line.to_owned(), None)).collect(),
        "console" => {
            let text = format!("\n{}", text.strip_prefix("$ ").expect("a prompt comes first"));
            let with_output = |part: &str| {
                let mut lines = part.trim().lines().map(String::from);
                (lines.next().unwrap(), Some(lines.collect()))
            };
            text.split("\n$ ").map(with_output).collect()
        }
        _ => Vec::new(),
    }
}

/// Whether `printed` is what the page shows, where a line of `...` stands for any lines.
fn lines_match(shown: &[String], printed: &[&str]) -> bool {
    match (shown, printed) {
        ([first, rest @ ..], _) if first == "..." => {
            (0..=printed.len()).any(|skipped| lines_match(rest, &printed[skipped..]))
        }
        ([first, rest @ ..], [line, more @ ..]) => {
            line_matches(first.trim_end(), line.trim_end()) && lines_match(rest, more)
        }
        _ => shown.is_empty() && printed.is_empty(),
    }
}

/// The same for one line, where `[..]` stands for any text.
fn line_matches(shown: &str, printed: &str) -> bool {
    let Some((start, rest)) = shown.split_once("[..]") else { return shown == printed };
    printed.strip_prefix(start).is_some_and(|tail| {
        (0..=tail.len()).filter_map(|skipped| tail.get(skipped..)).any(|it| line_matches(rest, it))
    })
}

/// Runs `command`. It may fail only if the page shows what it then prints.
fn run(command: &str, shown: Option<&[String]>, folder: &Path) -> Result<(), String> {
    let output = Command::new("bash")
        .args(["-c", &format!("{}\n{command}", include_str!("shell.sh"))])
        .current_dir(folder)
        .envs([("TOOL", &*TOOL), ("ROOT", &root())])
        .envs([("CARGO", env!("CARGO")), ("BUILDS", env!("CARGO_TARGET_TMPDIR"))])
        .output()
        .unwrap();
    let printed = String::from_utf8_lossy(&output.stdout);
    let as_shown = match shown {
        Some(shown @ [_, ..]) => lines_match(shown, &Vec::from_iter(printed.trim_end().lines())),
        Some([]) => output.status.success() && printed.is_empty(),
        None => output.status.success(),
    };
    as_shown.then_some(()).ok_or(format!("`{command}` ended with {}:\n{printed}", output.status))
}

fn follow(page: &Page) -> Result<(), String> {
    let scratch = tempfile::tempdir().unwrap();
    let mut folder = scratch.path().to_owned();
    symlink(root(), folder.join("labwire")).unwrap(); // The reader's clone.
    for block in &page.blocks {
        if let Some(file) = &block.file {
            fs::create_dir_all(folder.join(file).parent().unwrap()).unwrap();
            fs::write(folder.join(file), &block.text).unwrap();
        }
        for (command, shown) in commands(block) {
            match command.strip_prefix("cd ") {
                Some(name) => folder.push(name),
                None => run(&command, shown.as_deref(), &folder)
                    .map_err(|problem| format!("{}: {problem}", page.path))?,
            }
        }
    }
    Ok(())
}

#[test]
fn every_command_does_what_its_page_shows() {
    let pages = page::all();
    // The simulators run in real time, so the pages wait side by side.
    thread::scope(|scope| {
        let readers: Vec<_> = pages.iter().map(|page| scope.spawn(|| follow(page))).collect();
        assert_none(readers.into_iter().filter_map(|reader| reader.join().unwrap().err()));
    });
}

#[test]
fn a_wrong_command_or_output_is_found() {
    let follow = |block: &str| follow(&Page::parse("", &format!("```{block}\n```")));
    follow("console\n$ printf 'a 1\\nb\\nc'\na [..]\n...\nc").unwrap();
    follow("sh\nlabwire check sciencemode2 --port COM3").unwrap();
    for wrong in [
        "console\n$ echo a 1\nb [..]",
        "console\n$ echo a\na\nb",
        "console\n$ echo a",
        "sh\nlabwire decode missing.rec | cat",
        "sh\nlabwire check sciencemode2 --port COM3 --no-such-option",
        "sh\nlabwire send sciencemode2 --port COM3 '{\"type\":\"get_stimulation_mode\"}'",
        "sh\nlabwire sim wss --no-such-option",
        "sh\ncargo test --no-such-option",
        "sh\ncargo test -p no-such-crate",
        "sh\ncargo install --path crates/none",
        "sh\n.ci/run no-such-step",
    ] {
        assert!(follow(wrong).is_err(), "{wrong}");
    }
}
