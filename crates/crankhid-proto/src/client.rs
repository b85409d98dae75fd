//! The methods that an experiment calls, and opening a device.

use transport::Link;
use transport::driver::Driver;

use crate::message::command::Command;
use crate::message::gradient::Gradient;
use crate::message::input::InputReport;
use crate::message::reply::Reply;
use crate::message::setup::{BidirSetup, Glitches, Pwm};
use crate::message::table::Table;
use crate::message::text::Revision;
use crate::message::value::{Channel, Mode, NvramState};
use crate::session::Session;
use crate::session::config::Config;
use crate::session::error::{BadReply, Error};
use crate::session::request::{Request, Response};
#[cfg(feature = "wheels")]
use crate::wheel::engine::Engine;

/// A closure that gives `$value` for an answer that matches `$pattern`, and `None` for any other.
macro_rules! pick {
    ($pattern:pat => $value:expr) => {
        |answer| if let $pattern = answer { Some($value) } else { None }
    };
}

/// A call under way: `.wait()` for it, or `.await` it.
pub type Call<T> = transport::Call<Session, T>;
/// Reads a client's [`Event`](crate::Event)s.
pub type Events = transport::Events<Session>;

/// A connected crank and cam simulator.
///
/// Calls are served one at a time, in the order they were made. Transfers and NVRAM calls show
/// their [progress](transport::Call::wait_with_progress), and a transfer first waits for the NVRAM
/// to be idle. The device needs no host, so its signals go on when the client is closed or dropped.
///
/// This example plays a crank wheel with 60 positions and two missing teeth on channel 0.
///
/// ```
/// use crankhid_proto::{Client, Config, TICKS_PER_REVOLUTION, Wheel};
/// use crankhid_proto::{sim::Simulator, transport::sim::Simulation};
///
/// let link = Simulation::new(Simulator::new()).link(); // Or: open_hid_path("/dev/hidraw0")?
/// let bench = Client::connect(link, Config::new()).wait()?;
/// bench.stop_and_write_channel(0, &Wheel::crank("60-2")?.table(TICKS_PER_REVOLUTION)?).wait()?;
/// bench.set_speed_rpm(800).wait()?;
/// bench.start().wait()?;
/// assert_eq!(bench.speed_rpm().wait()?, 800);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Client {
    driver: Driver<Session>,
    #[cfg(feature = "wheels")]
    ticks_per_revolution: u32,
}

impl Client {
    /// Connects over `link`. It changes nothing on the device.
    pub fn connect(link: impl Link, config: Config) -> Call<Self> {
        Driver::connect(Session::new(config), link, Request::Connect).map(move |driver| Self {
            driver,
            #[cfg(feature = "wheels")]
            ticks_per_revolution: config.ticks_per_revolution,
        })
    }

    /// Stops the output of all channels until [`start`](Self::start), as the device does for any
    /// write, and gives `channel` (0 to 3) its table and that table's mode.
    ///
    /// If it fails on the way, starting and saving are refused until the channel is written again
    /// or the NVRAM is loaded.
    pub fn stop_and_write_channel(&self, channel: u8, table: &Table) -> Call<()> {
        with_channel(channel, |channel| {
            self.call(Request::StopAndWriteChannel(channel, table.clone()))
        })
    }

    /// Stops the output until [`start`](Self::start), and gives channel 0 onwards the signals of
    /// `engine`. Other channels keep what they have. The progress shown is that of each table.
    ///
    /// If it fails on the way, starting and saving are refused until those channels are written
    /// again or the NVRAM is loaded.
    #[cfg(feature = "wheels")]
    pub fn stop_and_write_engine(&self, engine: &Engine) -> Call<()> {
        match engine.tables(self.ticks_per_revolution) {
            Ok(tables) => self.stop_and_write_channels(&tables),
            Err(cause) => Call::failed(cause.into()),
        }
    }

    /// Stops the output until [`start`](Self::start), and writes one to four tables that belong
    /// together to channel 0 onwards. If it fails on the way, all those channels count as half
    /// written.
    pub fn stop_and_write_channels(&self, tables: &[Table]) -> Call<()> {
        self.call(Request::StopAndWriteChannels(tables.to_vec()))
    }

    /// Reads the table of `channel` (0 to 3).
    pub fn read_channel(&self, channel: u8) -> Call<Table> {
        with_channel(channel, |channel| {
            self.fetch(Request::ReadChannel(channel), pick!(Response::Table(table) => table))
        })
    }

    /// Replaces the gradient, while the output goes on. Negative speeds need reverse rotation to be
    /// [enabled](Self::set_bidir_setup).
    ///
    /// If it fails on the way, playing and saving are refused until the gradient is written again.
    pub fn write_gradient(&self, gradient: &Gradient) -> Call<()> {
        self.call(Request::WriteGradient(gradient.clone()))
    }

    /// Reads the gradient.
    pub fn read_gradient(&self) -> Call<Gradient> {
        self.fetch(Request::ReadGradient, pick!(Response::Gradient(gradient) => gradient))
    }

    /// Begins to play the gradient.
    pub fn start_gradient(&self) -> Call<()> {
        self.command(Command::StartGradient)
    }

    /// Stops playing the gradient.
    pub fn stop_gradient(&self) -> Call<()> {
        self.command(Command::StopGradient)
    }

    /// Starts the output.
    pub fn start(&self) -> Call<()> {
        self.command(Command::Start)
    }

    /// Stops the output, once the calls before this one have ended. Wait for it before the client
    /// is closed or dropped, which would cancel it.
    pub fn stop(&self) -> Call<()> {
        self.command(Command::Stop)
    }

    /// Sets the engine speed. A negative one needs reverse rotation to be
    /// [enabled](Self::set_bidir_setup).
    pub fn set_speed_rpm(&self, speed_rpm: i16) -> Call<()> {
        self.command(Command::SetSpeed { speed_rpm })
    }

    /// Asks for the engine speed.
    pub fn speed_rpm(&self) -> Call<i16> {
        self.ask(Command::GetSpeed, pick!(Reply::GetSpeedAck { speed_rpm, .. } => speed_rpm))
    }

    /// Waits for the next input report: the live state and speed, never one from a queue.
    pub fn input_report(&self) -> Call<InputReport> {
        self.fetch(Request::InputReport, pick!(Response::InputReport(report) => report))
    }

    /// Sets the modes of channels 0 to 3.
    pub fn set_modes(&self, modes: [Mode; 4]) -> Call<()> {
        self.command(Command::UpdateModes { modes })
    }

    /// Sets the signal that `channel` (0 to 3) gives while its [mode](Self::set_modes) is PWM.
    pub fn set_pwm(&self, channel: u8, pwm: Pwm) -> Call<()> {
        with_channel(channel, |channel| self.command(Command::SetPwm { channel, pwm }))
    }

    /// Asks for the PWM signal of `channel` (0 to 3).
    pub fn pwm(&self, channel: u8) -> Call<Pwm> {
        with_channel(channel, |channel| {
            self.ask(Command::GetPwm { channel }, pick!(Reply::GetPwmAck { pwm, .. } => pwm))
        })
    }

    /// Sets up reverse rotation and the sensor on channel 0.
    pub fn set_bidir_setup(&self, setup: BidirSetup) -> Call<()> {
        self.command(Command::SetBidirSetup(setup))
    }

    /// Asks how reverse rotation and the sensor on channel 0 are set up.
    pub fn bidir_setup(&self) -> Call<BidirSetup> {
        self.ask(Command::GetBidirSetup, pick!(Reply::GetBidirSetupAck { setup, .. } => setup))
    }

    /// Makes a burst of glitches. It is never sent twice, so after a timeout it may or may not
    /// have been made.
    pub fn glitch(&self, glitches: Glitches) -> Call<()> {
        self.command(Command::SetGlitches(glitches))
    }

    /// Saves the device's data in its NVRAM, and ends when that is done.
    pub fn save_nvram(&self) -> Call<()> {
        self.call(Request::SaveNvram)
    }

    /// Replaces the device's data with what its NVRAM holds, and ends when that is done.
    ///
    /// After a timeout the load may go on, and replace what is set meanwhile: see
    /// [`nvram_state`](Self::nvram_state).
    pub fn load_nvram(&self) -> Call<()> {
        self.call(Request::LoadNvram)
    }

    /// Clears the NVRAM once it is idle, and ends when that is done.
    pub fn clear_nvram(&self) -> Call<()> {
        self.call(Request::ClearNvram)
    }

    /// Asks what the NVRAM holds or does.
    pub fn nvram_state(&self) -> Call<NvramState> {
        self.ask(Command::GetNvramState, pick!(Reply::GetNvramStateAck { state, .. } => state))
    }

    /// Asks for the firmware's version.
    pub fn revision(&self) -> Call<Revision> {
        self.ask(Command::GetRevision, pick!(Reply::GetRevisionAck { revision, .. } => revision))
    }

    /// Sends one command as it is, under the same rules as the other calls. A fault code in the
    /// reply is an error. A transfer or NVRAM operation that it begins is yours to finish.
    pub fn send(&self, command: Command) -> Call<Response> {
        self.driver.handle().call(Request::Send(command))
    }

    /// The input reports, with timestamps, if the configuration says to [watch](Config::watch).
    pub fn events(&self) -> Events {
        self.driver.handle().events()
    }

    /// Cancels every unfinished call and ends the session, as dropping does. The signals go on.
    pub fn close(&self) -> Call<()> {
        self.driver.handle().close()
    }

    fn call(&self, request: Request) -> Call<()> {
        self.driver.handle().call_with(request, |_| Ok(()))
    }

    fn command(&self, command: Command) -> Call<()> {
        self.call(Request::Send(command))
    }

    fn fetch<T>(
        &self,
        request: Request,
        read: impl FnOnce(Response) -> Option<T> + Send + 'static,
    ) -> Call<T> {
        let convert = |response| read(response).ok_or(Error::BadReply(BadReply::Mismatch));
        self.driver.handle().call_with(request, convert)
    }

    fn ask<T: 'static>(&self, question: Command, read: fn(Reply) -> Option<T>) -> Call<T> {
        let reply = pick!(Response::Reply(reply) => reply);
        self.fetch(Request::Send(question), move |response| reply(response).and_then(read))
    }
}

/// Makes `call`, or fails at once if there is no such channel.
fn with_channel<T>(channel: u8, call: impl FnOnce(Channel) -> Call<T>) -> Call<T> {
    Channel::new(channel).map_or_else(|cause| Call::failed(Error::Invalid(cause.into())), call)
}

/// Opens the one device with these USB ids and, if it is given, this serial number.
#[cfg(feature = "hid")]
pub fn open_hid(
    vendor_id: u16,
    product_id: u16,
    serial_number: Option<&str>,
) -> Result<transport::hid::HidLink, transport::LinkError> {
    transport::hid::HidLink::open(vendor_id, product_id, serial_number)
}

/// Opens the device at `path`, such as `/dev/hidraw0`.
#[cfg(feature = "hid")]
pub fn open_hid_path(
    path: impl AsRef<std::path::Path>,
) -> Result<transport::hid::HidLink, transport::LinkError> {
    transport::hid::HidLink::open_path(path)
}
