//! The guardian, with real processes. This executable is the test, the guarded program and its
//! guardian in turn. `.ci/endings.py` times the same endings with the tool, and runs them under Wine.

#[cfg(target_os = "linux")]
#[path = "all/echo.rs"]
#[allow(dead_code)]
mod echo;

fn main() {
    #[cfg(target_os = "linux")]
    linux::main();
}

#[cfg(target_os = "linux")]
mod linux {
    use std::io::{BufRead, BufReader, Lines, Write};
    use std::os::unix::fs::symlink;
    use std::os::unix::process::CommandExt;
    use std::process::{Child, ChildStdout, Command, Stdio};
    use std::time::Duration;
    use std::{env, fs, io, thread};

    use transport::driver::Driver;
    use transport::serial::{SerialLink, Settings};
    use transport::sim::{Simulation, on_virtual_clock};
    use transport::{Link, LinkError, SharedPort, StreamLink};

    use crate::echo::{Echo, GOODBYE, LONG, Mirror, START, STOP};

    const FRAMES: [[u8; 2]; 2] = [[0xa0, 0xa1], [0xb0, 0xb1]];
    const SETTINGS: Settings = Settings::new(9600);

    pub(crate) fn main() {
        if env::var_os("BROKEN_GUARDIAN").is_some() && env::var_os("PORT").is_some() {
            // A program that looks at its arguments before it calls `guard`.
            assert_eq!(env::args().count(), 1);
        }
        if env::var_os("UNGUARDED").is_none() {
            transport::guard().unwrap();
        }
        assert!(env::args().all(|it| it != "--labwire-guardian"), "a guardian runs the program");
        if let Ok(port) = env::var("PORT") {
            return guarded_program(&port);
        }
        macro_rules! run {
            ($($test:ident),*) => {
                thread::scope(|scope| {$(scope.spawn(|| {
                    $test();
                    println!("test {} ... ok", stringify!($test));
                });)*})
            };
        }
        run!(
            every_death_is_followed_by_the_stop_and_nothing_else,
            a_socket_is_guarded_too,
            a_suspended_program_is_stopped_and_told_once,
            the_guardians_word_alone_tells_of_a_suspension_once,
            a_signal_closes_in_good_order,
            closing_all_reaches_every_client_and_tells_of_one_that_may_run_on,
            a_program_that_did_not_ask_is_not_guarded,
            a_clean_close_ends_the_guardian_and_frees_the_port,
            a_guardian_that_dies_or_hangs_is_reported,
            a_guardian_that_cannot_start_fails_every_call,
            sleep_is_held_off_until_the_client_closes_or_dies,
            a_link_without_a_handle_is_not_guarded,
            a_panic_on_the_io_thread_is_followed_by_the_stop
        );
    }

    fn stimulator(link: impl Link) -> Driver<Echo> {
        let mut session = Echo::new(LONG);
        session.stop_frames = FRAMES.map(Vec::from).into();
        Driver::spawn(session, link)
    }

    /// Starts the device, and then does what each line of its input says.
    fn guarded_program(port: &str) {
        let driver = stimulator(SerialLink::open(port, SETTINGS).unwrap());
        let handle = driver.handle();
        println!(
            "{:?} {}",
            handle.call(START).wait().map_err(|e| e.to_string()),
            handle.is_guarded()
        );
        // A later client must not displace the first from those that are closed.
        let other = Simulation::new(Mirror::default());
        let _later = Driver::spawn(Echo::new(LONG), other.link());
        for line in io::stdin().lines() {
            match &*line.unwrap() {
                "close all" => println!("{}", transport::close_all()),
                "close all on a virtual clock" => on_virtual_clock(|| {
                    let own =
                        Driver::spawn(Echo::new(LONG), Simulation::new(Mirror::default()).link());
                    println!("{} {:?}", transport::close_all(), own.handle().call(1).wait());
                }),
                "abort" => std::process::abort(),
                "exit" => std::process::exit(0),
                "close" => println!("{:?}", handle.close().wait()),
                _ => {
                    let interruptions = handle.inspect(|echo| echo.interruptions.clone());
                    println!("{interruptions:?} {}", handle.is_guarded());
                }
            }
        }
    }

    struct Program {
        process: Child,
        output: Lines<BufReader<ChildStdout>>,
        device: Simulation<Mirror>,
        port: String,
        server: Option<Box<dyn Send>>,
    }

    impl Program {
        fn launch(is_tcp: bool, command: &mut Command) -> Self {
            let device = Simulation::new(Mirror::default());
            let (port, server): (_, Box<dyn Send>) = if is_tcp {
                let server = device.serve_tcp(0).unwrap();
                (format!("tcp://{}", server.address()), Box::new(server))
            } else {
                let terminal = device.serve_pty().unwrap();
                (terminal.path().to_owned(), Box::new(terminal))
            };
            command.env("PORT", &port).stdin(Stdio::piped()).stdout(Stdio::piped());
            let mut process = command.process_group(0).spawn().unwrap();
            let output = BufReader::new(process.stdout.take().unwrap()).lines();
            Self { process, output, device, port, server: Some(server) }
        }

        fn running(is_tcp: bool) -> Self {
            let mut program = Self::launch(is_tcp, &mut this_executable());
            assert_eq!(program.read(), format!("Ok({START}) true"));
            program
        }

        fn read(&mut self) -> String {
            self.output.next().unwrap().unwrap()
        }

        fn tell(&mut self, line: &str) {
            writeln!(self.process.stdin.as_mut().unwrap(), "{line}").unwrap();
        }

        fn ask(&mut self, line: &str) -> String {
            self.tell(line);
            self.read()
        }

        fn id(&self) -> i32 {
            self.process.id() as i32
        }

        fn guardian(&self) -> Option<i32> {
            let id = self.id();
            let is_ours = |stat: &String| {
                let fields: Vec<_> = stat.split(' ').collect();
                fields[1] == "(stop-guardian)" && fields[3] == id.to_string()
            };
            let stat = |entry: io::Result<fs::DirEntry>| {
                fs::read_to_string(entry.ok()?.path().join("stat")).ok()
            };
            let stat = fs::read_dir("/proc").unwrap().filter_map(stat).find(is_ours)?;
            stat.split(' ').next()?.parse().ok()
        }

        fn heard(&self) -> Vec<u8> {
            self.device.with(|mirror| mirror.heard.clone())
        }

        /// Waits for the whole of the guardian's stop. A busy computer may have interrupted the
        /// session before, so its own stop is left out.
        fn expect_guardians_stop(&self) {
            let expected = [&[START], &FRAMES.concat().repeat(25)[..]].concat();
            let heard =
                || self.heard().into_iter().filter(|byte| *byte != STOP).collect::<Vec<_>>();
            eventually(|| heard().len() >= expected.len());
            assert_eq!(heard(), expected);
        }
    }

    impl Drop for Program {
        fn drop(&mut self) {
            let _ = (self.process.kill(), self.process.wait());
        }
    }

    fn this_executable() -> Command {
        // No core is dumped: that would litter the folder, and take long.
        let mut command = Command::new("sh");
        command.args(["-c", "ulimit -c 0; exec \"$0\""]).arg(env::current_exe().unwrap());
        command
    }

    #[allow(unsafe_code)]
    fn signal(id: i32, signal: libc::c_int) {
        // SAFETY: the call takes only numbers.
        assert_eq!(unsafe { libc::kill(id, signal) }, 0);
    }

    #[track_caller]
    fn eventually(mut holds: impl FnMut() -> bool) {
        let holds_after_pause = |_| {
            thread::sleep(Duration::from_millis(10));
            holds()
        };
        assert!((0..3000).any(holds_after_pause), "it never happened");
    }

    fn has_ended(id: i32) -> bool {
        fs::read_to_string(format!("/proc/{id}/stat")).map_or(true, |stat| stat.contains(") Z "))
    }

    fn every_death_is_followed_by_the_stop_and_nothing_else() {
        let deaths: [fn(&mut Program); 5] = [
            |program| signal(program.id(), libc::SIGKILL),
            |program| signal(-program.id(), libc::SIGKILL),
            // Rust's handler for stack overflows swallows the first one.
            |program| {
                eventually(|| {
                    signal(program.id(), libc::SIGSEGV);
                    has_ended(program.id())
                })
            },
            |program| program.tell("abort"),
            |program| program.tell("exit"),
        ];
        thread::scope(|scope| {
            for die in deaths {
                scope.spawn(move || {
                    let mut program = Program::running(false);
                    let guardian = program.guardian().unwrap();
                    // A shutdown begins with this, for every process.
                    signal(guardian, libc::SIGTERM);
                    die(&mut program);
                    eventually(|| has_ended(guardian));
                    program.expect_guardians_stop();
                    eventually(|| SerialLink::open(&program.port, SETTINGS).is_ok());
                });
            }
        });
    }

    fn a_socket_is_guarded_too() {
        let program = Program::running(true);
        signal(program.id(), libc::SIGKILL);
        program.expect_guardians_stop();
    }

    fn a_suspended_program_is_stopped_and_told_once() {
        let mut program = Program::running(false);
        signal(-program.id(), libc::SIGSTOP);
        program.expect_guardians_stop();
        thread::sleep(Duration::from_millis(1300));
        program.expect_guardians_stop();
        signal(-program.id(), libc::SIGCONT);
        eventually(|| program.heard().ends_with(&[STOP]));
        thread::sleep(Duration::from_millis(300));
        assert_eq!(program.ask("report"), "[Suspended] true");
    }

    fn the_guardians_word_alone_tells_of_a_suspension_once() {
        const STOPPED: u8 = 0xfe;
        let mut program = Program::running(false);
        fs::write(format!("/proc/{}/fd/1", program.guardian().unwrap()), [STOPPED; 2]).unwrap();
        eventually(|| program.heard().ends_with(&[STOP]));
        assert_eq!(program.ask("report"), "[Suspended] true");
    }

    fn closing_all_reaches_every_client_and_tells_of_one_that_may_run_on() {
        let mut program = Program::running(false);
        assert_eq!(program.ask("close all on a virtual clock"), "true Err(Closed)");
        eventually(|| program.heard() == [START, GOODBYE]);
        assert_eq!(program.ask("close all"), "true");

        let mut program = Program::launch(false, this_executable().stderr(Stdio::piped()));
        assert_eq!(program.read(), format!("Ok({START}) true"));
        program.server = None;
        eventually(|| program.guardian().is_none());
        assert_eq!(program.ask("close all"), "false");
        signal(program.id(), libc::SIGTERM);
        let warning = io::read_to_string(program.process.stderr.take().unwrap()).unwrap();
        assert!(warning.contains("may still be running"), "{warning}");
    }

    fn a_program_that_did_not_ask_is_not_guarded() {
        let mut program = Program::launch(false, this_executable().env("UNGUARDED", "1"));
        assert_eq!(program.read(), format!("Ok({START}) false"));
    }

    fn a_signal_closes_in_good_order() {
        for number in [libc::SIGINT, libc::SIGQUIT, libc::SIGTERM, libc::SIGHUP] {
            let mut program = Program::running(false);
            let guardian = program.guardian().unwrap();
            // `wait` would close it, and so end the program first.
            let _input = program.process.stdin.take();
            signal(-program.id(), number);
            assert_eq!(program.process.wait().unwrap().code(), Some(130));
            assert!(has_ended(guardian));
            eventually(|| program.heard() == [START, GOODBYE]);
        }
    }

    fn a_clean_close_ends_the_guardian_and_frees_the_port() {
        let mut program = Program::running(false);
        thread::sleep(Duration::from_millis(1500));
        assert_eq!(program.ask("close"), "Ok(())");
        assert_eq!((program.guardian(), program.ask("report")), (None, "[] false".into()));
        SerialLink::open(&program.port, SETTINGS).unwrap();
        eventually(|| program.heard() == [START, GOODBYE]);
    }

    fn a_guardian_that_dies_or_hangs_is_reported() {
        for number in [libc::SIGKILL, libc::SIGSTOP] {
            let mut program = Program::running(false);
            signal(program.guardian().unwrap(), number);
            eventually(|| program.heard() == [START, STOP]);
            assert_eq!(program.ask("report"), "[GuardianLost] false");
            assert_eq!(program.guardian(), None);
        }
    }

    fn a_guardian_that_cannot_start_fails_every_call() {
        let mut program = Program::launch(false, this_executable().env("BROKEN_GUARDIAN", "1"));
        let outcome = program.read();
        assert!(
            outcome.contains("cannot start the guardian") && outcome.ends_with("false"),
            "{outcome}"
        );
        assert_eq!(program.heard(), b"");
    }

    fn sleep_is_held_off_until_the_client_closes_or_dies() {
        for ending in ["close", "abort"] {
            let folder = tempfile::tempdir().unwrap();
            let stand_in = folder.path().join("systemd-inhibit");
            symlink(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/inhibit.sh"), &stand_in).unwrap();
            let path = format!("{}:{}", folder.path().display(), env::var("PATH").unwrap());
            let mut program = Program::launch(false, this_executable().env("PATH", path));
            let said = || fs::read_to_string(stand_in.with_extension("log")).unwrap_or_default();
            eventually(|| said().ends_with(" --what=idle:sleep\n"));
            let holder = said().split(' ').next().unwrap().parse().unwrap();
            assert!(!has_ended(holder));
            program.tell(ending);
            eventually(|| has_ended(holder));
        }
    }

    fn a_link_without_a_handle_is_not_guarded() {
        let (reader, writer) = io::pipe().unwrap();
        assert!(!stimulator(StreamLink::new(reader, writer).unwrap()).handle().is_guarded());
    }

    /// A user's link with a bug.
    struct Panics(SerialLink);

    impl Link for Panics {
        fn send(&mut self, _: &[u8], _: Duration) -> Result<usize, LinkError> {
            std::panic::resume_unwind(Box::new(()))
        }

        fn receive(&mut self, buffer: &mut [u8], timeout: Duration) -> Result<usize, LinkError> {
            self.0.receive(buffer, timeout)
        }

        fn waker(&self) -> std::task::Waker {
            self.0.waker()
        }

        fn share(&self) -> Option<SharedPort> {
            self.0.share()
        }
    }

    fn a_panic_on_the_io_thread_is_followed_by_the_stop() {
        let device = Simulation::new(Mirror::default());
        let terminal = device.serve_pty().unwrap();
        let driver = stimulator(Panics(SerialLink::open(terminal.path(), SETTINGS).unwrap()));
        assert!(driver.handle().call(START).wait().is_err());
        eventually(|| device.with(|mirror| mirror.heard.starts_with(&FRAMES.concat())));
    }
}
