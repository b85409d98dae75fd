use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use transport::Direction::{FromDevice, FromHost};
use transport::driver::Driver;
use transport::record::{Entry, Reader, Recorder, Replay};
use transport::sim::{Rig, Simulation};
use transport::{Instant, Link};

use crate::echo::*;

/// The first version of the format, which must open for good.
const VERSION_1: &str = "labwire-recording 1
protocol echo
start 2026-12-21T09:30:00.250000Z
0.000100 note trial 1
0.000200 > 0a
3600.500000 < 0a 0b
3601.000000 gap 12
3602.000000 lost the cable was pulled
3603.000000 end
";

fn entries(text: &[u8]) -> Vec<Entry> {
    Reader::new(text).unwrap().map(|entry| entry.unwrap().value).collect()
}

#[test]
fn version_1_reads_whole_however_it_was_saved() {
    let expected = [
        Entry::Note("trial 1".into()),
        Entry::Chunk(FromHost, vec![10]),
        Entry::Chunk(FromDevice, vec![10, 11]),
        Entry::Gap(12),
        Entry::Lost("the cable was pulled".into()),
        Entry::End,
    ];
    let saved_as =
        ["\n", "\r\n", "\r", " \n\n# a comment\n"].map(|end| VERSION_1.replace('\n', end));
    for text in saved_as
        .into_iter()
        .chain([format!("\u{feff}{}", VERSION_1.replace("0a", "0A").trim_end())])
    {
        assert_eq!(entries(text.as_bytes()), expected, "{text:?}");
    }
    let mut reader = Reader::new(VERSION_1.as_bytes()).unwrap();
    assert_eq!(reader.start(), SystemTime::UNIX_EPOCH + Duration::from_millis(1_797_845_400_250));
    assert_eq!(reader.nth(2).unwrap().unwrap().at, Instant::from_millis(3_600_500));
}

#[test]
fn a_file_cut_anywhere_reads_up_to_the_cut() {
    let (whole, body) = (entries(VERSION_1.as_bytes()), VERSION_1.find("0.000100").unwrap());
    for cut in body..VERSION_1.len() - 1 {
        let whole_lines = VERSION_1[body..cut].matches('\n').count();
        assert_eq!(entries(&VERSION_1.as_bytes()[..cut]), whole[..whole_lines]);
    }
}

#[test]
fn a_bad_line_is_named_and_a_newer_format_is_refused() {
    let text = VERSION_1.replace("> 0a", "> 0");
    let results: Vec<_> = Reader::new(text.as_bytes()).unwrap().collect();
    assert!(results[1].as_ref().unwrap_err().to_string().starts_with("line 5"));
    assert_eq!(results.iter().flatten().count(), 5);
    let newer = VERSION_1.replace("recording 1", "recording 2");
    assert!(Reader::new(newer.as_bytes()).unwrap_err().to_string().contains("newer labwire"));
}

#[test]
fn a_run_is_recorded_never_overwritten_and_replayed() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.rec");
    let recorder = Recorder::create(&path, "echo").unwrap();
    recorder.note("two\nlines\x1b").unwrap();
    let driver =
        Driver::spawn(Echo::new(LONG), recorder.tap(Simulation::new(Mirror::default()).link()));
    driver.handle().call(7).wait().unwrap();
    drop(driver);
    recorder.finish().unwrap();
    assert_eq!(Recorder::create(&path, "echo").unwrap_err().kind(), io::ErrorKind::AlreadyExists);
    let chunks = [(FromHost, 7), (FromDevice, 7), (FromHost, GOODBYE)]
        .map(|(from, byte)| Entry::Chunk(from, vec![byte]));
    let expected = [&[Entry::Note("two\nlines\x1b".into())], &chunks[..], &[Entry::End]].concat();
    assert_eq!(entries(&std::fs::read(&path).unwrap()), expected);

    let replay = || Replay::new(Reader::open(&path).unwrap()).unwrap();
    let device = Simulation::new(replay());
    assert_eq!(Driver::spawn(Echo::new(LONG), device.link()).handle().call(7).wait(), Ok(7));
    assert_eq!(device.with(|replay| replay.verdict()), Ok(()));
    assert!(replay().verdict().unwrap_err().to_string().contains("did not say the rest"));
    let departure = Rig::new(Echo::new(LONG), replay()).call(8).unwrap_err();
    assert!(departure.to_string().contains("the host sent 08, not 07"), "{departure}");
}

#[test]
fn a_note_reads_back_as_written_and_a_plain_one_has_no_escapes() {
    let longest = "\u{2028}".repeat(1000);
    let notes = ["a\nb", r"a\nb", "\\\n\\u{41}", " a\u{a0}", "\0", "", "µ\t\r\u{feff}", &longest];
    let disk = Disk::default();
    let recorder = Recorder::new(disk.clone(), "echo").unwrap();
    notes.iter().for_each(|note| recorder.note(note).unwrap());
    recorder.finish().unwrap();
    let text = disk.text.lock().unwrap().clone();
    assert_eq!(entries(&text)[..notes.len()], notes.map(|note| Entry::Note(note.into())));
    assert!(String::from_utf8(text).unwrap().contains(" note a\\nb\n"));
}

#[derive(Clone, Default)]
struct Disk {
    text: Arc<Mutex<Vec<u8>>>,
    is_full: Arc<AtomicBool>,
}

impl Write for Disk {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self.is_full.load(Ordering::SeqCst) {
            true => Err(io::ErrorKind::StorageFull.into()),
            false => self.text.lock().unwrap().write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn a_stuck_or_full_disk_holds_up_no_byte_and_the_gap_is_told() {
    for is_full in [false, true] {
        let disk = Disk::default();
        let recorder = Recorder::new(disk.clone(), "echo").unwrap();
        let mut link = recorder.tap(Simulation::new(Mirror::default()).link());
        disk.is_full.store(is_full, Ordering::SeqCst);
        let stuck = disk.text.lock().unwrap();
        (0..1000).for_each(|_| assert_eq!(link.send(&[1; 1000], LONG), Ok(1000)));
        let missing = recorder.missing();
        drop(stuck);
        disk.is_full.store(false, Ordering::SeqCst);
        assert!(
            recorder
                .finish()
                .unwrap_err()
                .to_string()
                .contains(&format!("lacks {missing} entries"))
        );

        let written = entries(&disk.text.lock().unwrap());
        let count = |entry: &Entry| {
            if let Entry::Gap(lost) = entry { *lost } else { u64::from(*entry != Entry::End) }
        };
        assert_eq!((written.iter().map(count).sum::<u64>(), missing > 0), (1000, true));
    }
}
