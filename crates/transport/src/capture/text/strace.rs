//! The reads and writes in the output of strace.

use std::collections::HashMap;

use crate::capture::error::{Parsed, Problem};
use crate::capture::sink::{Device, Head, Sink};
use crate::capture::text::literal::{opens_string, split_quoted};
use crate::capture::text::row::Row;
use crate::capture::time::Time;
use crate::codec::Direction;

/// The most open files, and the most unfinished calls, that are kept in mind.
const MAX_OPEN: usize = 4096;
const MAX_TEXT: usize = 1 << 16;
const UNFINISHED: &str = "<unfinished ...>";

/// A line of strace: the process, the time, and the call.
fn split(line: &str) -> (&str, Option<Time>, &str) {
    let text = line.trim_start();
    let number = text.strip_prefix("[pid").map_or(text, str::trim_start);
    let (process, rest) = number.split_at(number.bytes().take_while(u8::is_ascii_digit).count());
    let (process, rest) =
        rest.strip_prefix([']', ' ']).map_or(("", text), |rest| (process, rest.trim_start()));
    match Time::split(rest) {
        Some((time, rest)) => (process, Some(time), rest.trim_start()),
        None => (process, None, rest),
    }
}

/// A call's name, and what follows its bracket. No argument of a call is a Python string.
fn split_name(call: &str) -> Option<(&str, &str)> {
    let (name, rest) = call.split_once('(')?;
    let is_name =
        name.bytes().all(|it| it.is_ascii_lowercase() || it.is_ascii_digit() || it == b'_');
    let is_python = rest.starts_with('b') && opens_string(rest);
    (is_name && !name.is_empty() && !is_python).then_some((name, rest))
}

/// A call's name, its arguments, and its result.
fn split_call(call: &str) -> Option<(&str, &str, &str)> {
    let (name, rest) = split_name(call)?;
    let (arguments, result) = rest.rsplit_once(" = ")?;
    Some((name, arguments.trim_end().strip_suffix(')')?, result))
}

pub(super) fn is_strace(line: &str) -> bool {
    let (_, _, call) = split(line);
    let is_result =
        |text: &str| text.starts_with(|c: char| c.is_ascii_digit() || c == '-' || c == '?');
    split_call(call).is_some_and(|(_, _, result)| is_result(result))
        || split_name(call).is_some_and(|(_, rest)| rest.ends_with(UNFINISHED))
        || call.starts_with("strace: ")
}

#[derive(Default)]
pub(super) struct Strace {
    /// The path of each file descriptor, as far as the trace shows it being opened.
    paths: HashMap<u32, String>,
    /// The first half of each thread's call, when another thread's line has interrupted it.
    unfinished: HashMap<String, String>,
    /// A call whose string was cut short, and how many bytes its dump must give.
    awaited: Option<(Head, usize)>,
    /// The sum of the times, which `-r` gives from call to call.
    elapsed: i64,
}

impl Strace {
    pub(super) fn line(&mut self, line: &str, sink: &mut Sink) -> Parsed {
        sink.expects_bytes = true;
        if let Some(row) = line.strip_prefix(" | ") {
            return self.dump_row(row, sink);
        }
        self.finish(sink)?;
        let (process, mut time, call) = split(line.trim_end());
        if let Some(Time::Elapsed(step)) = &mut time {
            self.elapsed = self.elapsed.saturating_add(*step);
            *step = self.elapsed;
        }
        if let Some(start) = call.strip_suffix(UNFINISHED) {
            if self.unfinished.len() >= MAX_OPEN || start.len() > MAX_TEXT {
                return Err(Problem::new("too much is unfinished; trace only the port, with -P"));
            }
            self.unfinished.insert(process.to_owned(), start.to_owned());
            return Ok(());
        }
        match call.strip_prefix("<... ").and_then(|rest| rest.split_once(" resumed>")) {
            Some((_, end)) => {
                // Once the last other thread has ended, lines no longer name their process.
                let only = self.unfinished.keys().next().filter(|_| process.is_empty()).cloned();
                let start = self.unfinished.remove(only.as_deref().unwrap_or(process));
                self.call(&(start.unwrap_or_default() + end), time, sink)
            }
            None => self.call(call, time, sink),
        }
    }

    fn call(&mut self, call: &str, time: Option<Time>, sink: &mut Sink) -> Parsed {
        let Some((name, arguments, result)) = split_call(call) else { return Ok(()) };
        let number =
            |text: &str| text.split(|c: char| !c.is_ascii_digit()).next()?.parse::<u32>().ok();
        // A call that failed has moved no bytes.
        let Some(result) = number(result) else { return Ok(()) };
        let string = arguments.find('"').map(|at| split_quoted(&arguments[at..]));
        let from = match name {
            "write" | "send" | "sendto" | "writev" => Direction::FromHost,
            "read" | "recv" | "recvfrom" | "readv" => Direction::FromDevice,
            "open" | "openat" if self.paths.len() < MAX_OPEN => {
                let path = string.and_then(Result::ok).filter(|it| it.bytes.len() <= 4096);
                self.paths
                    .extend(path.map(|it| (result, String::from_utf8_lossy(&it.bytes).into())));
                return Ok(());
            }
            "close" => {
                number(arguments).map(|descriptor| self.paths.remove(&descriptor));
                return Ok(());
            }
            _ => return Ok(()),
        };
        let Some(descriptor) = number(arguments).filter(|_| result > 0) else { return Ok(()) };
        let path = self.path(descriptor, arguments);
        if !sink.wants(&device(&descriptor.to_string(), path.as_deref())) {
            return Ok(());
        }
        let Some(string) = string.filter(|_| !name.ends_with('v')) else {
            return Err(Problem::new(format!("the bytes of this {name} are not one string")));
        };
        let (head, count) = (Head { time, from: Some(from), report: None }, result as usize);
        let bytes = string?.bytes.get(..count).map(Vec::from);
        self.awaited = bytes.is_none().then_some((head, count));
        sink.push(head, bytes.unwrap_or_default())
    }

    /// The descriptor's path, which `-y` prints after it, and `-xx` in escapes.
    fn path(&self, descriptor: u32, arguments: &str) -> Option<String> {
        let shown = arguments.split(", ").next()?.split(['<', '>']).nth(1);
        let unescaped = |path| Some(split_quoted(&format!("\"{path}\"")).ok()?.bytes);
        let shown = shown.and_then(unescaped).map(|path| String::from_utf8_lossy(&path).into());
        shown.or_else(|| self.paths.get(&descriptor).cloned())
    }

    /// `-e write=` and `-e read=` dump all of a call's bytes after its line.
    fn dump_row(&mut self, row: &str, sink: &mut Sink) -> Parsed {
        let Some((head, left)) = self.awaited else { return Ok(()) };
        let mut bytes = Row::parse(row, Some(5), None)?.map_or(Vec::new(), |row| row.bytes);
        bytes.truncate(left);
        self.awaited = (bytes.len() < left).then_some((head, left - bytes.len()));
        sink.push(head, bytes)
    }

    pub(super) fn finish(&self, sink: &Sink) -> Parsed {
        let problem = Problem::new("strace has cut a string short; run it with -s 4096");
        self.awaited.map_or(Ok(()), |_| Err(problem.in_line(sink.position - 1)))
    }
}

/// Standard streams, files and pipes are read only on request.
fn device<'a>(descriptor: &'a str, path: Option<&'a str>) -> Device<'a> {
    const PORTS: [&str; 6] = ["tty", "cu.", "pts/", "serial/", "hidraw", "rfcomm"];
    let is_port = |path: &str| {
        let name = path.strip_prefix("/dev/").filter(|name| *name != "tty");
        name.is_some_and(|name| PORTS.iter().any(|port| name.starts_with(port)))
    };
    let is_likely = !matches!(descriptor, "0" | "1" | "2") && path.is_none_or(is_port);
    let (name, other_name) = path.map_or((descriptor, ""), |path| (path, descriptor));
    Device { name, other_name, is_likely }
}
