//! The methods of an experiment.

use transport::Link;
use transport::driver::{Driver, Handle};
use transport::stimulation::{Run, Windows};

use crate::message::calibration::Calibration;
use crate::message::command::Command;
use crate::message::fields::{Shape, Shapes};
use crate::message::pulses::{Pulses, Update};
use crate::message::rule::BrokenRule;
use crate::message::setup::{Edit, Pulse, Setup};
use crate::message::waveform::Waveform;
use crate::session::Session;
use crate::session::config::Config;
use crate::session::error::{Error, Fault};
use crate::session::request::{Request, Response};
use crate::wire::Address;

/// A call under way: `.wait()` for it, or `.await` it.
pub type Call<T> = transport::Call<Session, T>;
/// Reads a client's [`Event`](crate::Event)s.
pub type Events = transport::Events<Session>;

/// One to three connected units.
///
/// An I/O thread does the streaming. Calls are served in the order they were made, except that an
/// update waits for none of them and a stop cancels all of them. Dropping the client stops every
/// unit and waits for that, in a panic too. That blocks, so async code
/// should await [`close`](Self::close) first.
///
/// Where a call takes a `unit`, the broadcast address stands for each configured unit in turn.
///
/// This example starts one unit, and gives 1 mA on its channel 1. With a real unit, call
/// `transport::guard` first.
///
/// ```
/// use wss_proto::transport::sim::Simulation;
/// use wss_proto::{Address, Client, Config, Limits, Pulse, Setup, Unit, sim::Simulator};
///
/// let link = Simulation::new(Simulator::new()).link(); // Or: open_serial("COM3")?
/// let limits = Limits::new().current_ma(1.5).pulse_width_us(250).charge_nc(400.0).rate_hz(100.0);
/// let stim = Client::connect(link, Config::new(limits, Unit::j03(Address::WSS1))).wait()?;
/// stim.set_up(Address::WSS1, &Setup::standard()).wait()?;
/// stim.start(Address::WSS1).wait()?;
/// stim.update_channels(&[(1, Pulse::new(1.0, 200)?)]).wait()?;
/// stim.close().wait()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Client {
    driver: Driver<Session>,
    first_unit: Address,
}

impl Client {
    /// Connects over `link`. It stops and clears each unit, which a killed program may have left
    /// running, and gives up on a silent one after [`Config::connect_timeout`].
    pub fn connect(link: impl Link, config: Config) -> Call<Self> {
        let first_unit = config.units.first().map_or(config.broadcast, |unit| unit.address);
        Driver::connect(Session::new(config), link, Request::Connect)
            .map(move |driver| Self { driver, first_unit })
    }

    /// Checks `setup` against the limits, and uploads it in place of whatever the stopped `unit`
    /// holds. It starts nothing.
    pub fn set_up(&self, unit: Address, setup: &Setup) -> Call<()> {
        self.call(Request::SetUp(unit, *setup))
    }

    /// Starts `unit` with the pulses of its set-up, and never with those of an earlier update.
    ///
    /// A stop zeroes the unit, so the first start after one uploads the set-up again. If raw
    /// commands have changed the set-up, that start begins with no current instead.
    pub fn start(&self, unit: Address) -> Call<()> {
        self.call(Request::Start(unit))
    }

    /// Changes the current and width (255 µs at most) of some channels (1 to 3) of a running unit.
    /// Before a start has ended and after a stop it is refused: an update never starts anything.
    ///
    /// The call ends when its stream frame has left, which is every 10 ms, shared among the units.
    /// A newer update replaces one that has not left yet. The unit does not answer, so the newest
    /// values are repeated until the stop.
    pub fn update(&self, unit: Address, changes: &[(u8, Pulse)]) -> Call<()> {
        self.call_checked(Update::new(changes).map(|update| Request::Update(unit, update)))
    }

    /// As [`update`](Self::update), for channels 1 to 9 across the units: see [`Pulses`]. While
    /// windows are [followed](Self::follow), it changes their pulses.
    pub fn update_channels(&self, changes: &[(u8, Pulse)]) -> Call<()> {
        self.call_checked(Pulses::new(changes).map(Request::UpdateChannels))
    }

    /// Updates one of channels 1 to 9, and its period too. Both are checked before either is sent.
    ///
    /// A period that differs is changed as by [`set_period_ms`](Self::set_period_ms). The call ends
    /// when the unit has confirmed it and the pulse has left. A newer call replaces one that is still
    /// waiting. If the period then fails, the pulse may have been streamed all the same.
    pub fn update_with_period(&self, channel: u8, pulse: Pulse, period_ms: u8) -> Call<()> {
        self.call(Request::UpdateWithPeriod { channel, pulse, period_ms })
    }

    /// Plays a timed run on units that are set up and stopped. Channels that it leaves out get no
    /// current. The call ends when every unit has confirmed the end of the last train, and each
    /// onset and end is an [`Event::Train`](crate::Event::Train).
    ///
    /// Until then, other calls to the units are refused. A stop or a pause cancels the run.
    ///
    /// ```
    /// # use std::time::Duration;
    /// # use wss_proto::{Address, Client, Config, Limits, Pulse, Pulses, Run, Setup, Unit};
    /// # let link = wss_proto::transport::sim::Simulation::new(wss_proto::sim::Simulator::new()).link();
    /// # let limits = Limits::new().current_ma(1.5).pulse_width_us(250).charge_nc(400.0).rate_hz(100.0);
    /// # let stim = Client::connect(link, Config::new(limits, Unit::j03(Address::WSS1))).wait()?;
    /// stim.set_up(Address::WSS1, &Setup::standard()).wait()?;
    /// let touch = Pulses::new(&[(1, Pulse::new(1.0, 200)?)])?;
    /// let ms = Duration::from_millis;
    /// stim.play(Run::train(touch, ms(300)).rise(ms(100))).wait()?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn play(&self, run: Run<Pulses>) -> Call<()> {
        self.driver.handle().call_by(|session, now| session.play(now, run), |_| Ok(()))
    }

    /// Starts units that are set up and stopped, with each channel of `pulses` on only inside its
    /// angle window, until a stop.
    ///
    /// Call it again to change the windows, and [`update_channels`](Self::update_channels) to change
    /// the pulses. Other calls to the units are refused meanwhile.
    pub fn follow(&self, pulses: &Pulses, windows: &Windows) -> Call<()> {
        self.driver
            .handle()
            .call_by(|session, now| session.follow(now, pulses, windows), |_| Ok(()))
    }

    /// Gives the crank's angle and cadence to the windows. Without windows it does nothing.
    pub fn set_angle(&self, angle_deg: f64, cadence_rpm: f64) -> Call<()> {
        let submit = |session: &mut Session, now| session.set_angle(now, angle_deg, cadence_rpm);
        self.driver.handle().call_by(submit, |_| Ok(()))
    }

    /// Stops as [`stop`](Self::stop) does, but keeps what the running units were last sent, and any
    /// windows. A timed run is not kept, nor a set-up that raw commands have changed.
    pub fn pause(&self) -> Call<Option<Fault>> {
        self.driver.handle().call_with(Request::Pause, earlier_fault)
    }

    /// Starts again what was paused. It is refused after a stop, a fault, or a call that starts or
    /// changes a unit.
    pub fn resume(&self) -> Call<()> {
        self.call(Request::Resume)
    }

    /// Changes the set-up's pulse for `channel`, running or not, and waits for the unit to confirm
    /// it. This is the way to widths over 255 µs. It is refused between an update and the next stop.
    pub fn set_pulse(&self, unit: Address, channel: u8, pulse: Pulse) -> Call<()> {
        self.call(Request::Edit(unit, channel, Edit::Pulse(pulse)))
    }

    /// Changes the period of `channel`, running or not. Periods over 255 ms need a new set-up.
    pub fn set_period_ms(&self, unit: Address, channel: u8, period_ms: u8) -> Call<()> {
        self.call(Request::Edit(unit, channel, Edit::PeriodMs(period_ms)))
    }

    /// Changes the pause between the phases of `channel`, running or not: 0 to 1000 µs.
    pub fn set_ipd_us(&self, unit: Address, channel: u8, ipd_us: u16) -> Call<()> {
        self.call(Request::Edit(unit, channel, Edit::IpdUs(ipd_us)))
    }

    /// Changes the shape of both phases of `channel`, or of each, running or not.
    pub fn set_shape(&self, unit: Address, channel: u8, shapes: impl Into<Shapes>) -> Call<()> {
        self.call(Request::Edit(unit, channel, Edit::Shapes(shapes.into())))
    }

    /// Loads `samples`, each 0 to 2000, as `shape`: [`Shape::User1`] to [`Shape::User3`].
    /// [`Waveform::balancing_samples`] makes the samples for the recharge phase.
    pub fn load_waveform(&self, unit: Address, shape: Shape, samples: &[u16; 32]) -> Call<()> {
        self.call_checked(Waveform::new(shape, samples).map(|it| Request::LoadWaveform(unit, it)))
    }

    /// Sends zeros and a stop to every unit at once, and cancels every unfinished call.
    ///
    /// It fails if a unit has not confirmed after 2 s, and is repeated even then. An earlier fault
    /// does not fail it, and is handed back.
    pub fn stop(&self) -> Call<Option<Fault>> {
        self.stop_handle().stop()
    }

    /// Stops, and refuses to start until [`rearm`](Self::rearm).
    pub fn emergency_stop(&self) -> Call<()> {
        self.stop_handle().emergency_stop()
    }

    /// A way to stop from other threads or tasks.
    pub fn stop_handle(&self) -> StopHandle {
        StopHandle { handle: self.driver.handle().clone() }
    }

    /// Allows stimulation again after a fault, once every unit has confirmed a stop. It starts
    /// nothing.
    pub fn rearm(&self) -> Call<()> {
        self.call(Request::Rearm)
    }

    /// Shows the [dead-man timer](Config::dead_man) that the program is alive, as every call does,
    /// and fails if there has been a fault. It sends nothing.
    pub fn heartbeat(&self) -> Call<()> {
        self.call(Request::Heartbeat)
    }

    /// Why the client is disarmed, if it is.
    pub fn fault(&self) -> Option<Fault> {
        self.driver.handle().inspect(Session::fault)
    }

    /// Whether a guardian would stop the units if this program died. See `transport::guard`.
    pub fn is_guarded(&self) -> bool {
        self.driver.handle().is_guarded()
    }

    /// The range and curve in use for `unit`, if it is one of the configured units.
    pub fn calibration(&self, unit: Address) -> Option<Calibration> {
        self.driver.handle().inspect(|session| session.calibration(unit).cloned())
    }

    /// As [`send_to`](Self::send_to), for the first unit of the configuration.
    pub fn send(&self, command: Command) -> Call<Response> {
        self.send_to(self.first_unit, command)
    }

    /// Sends one command, under the same limits and rules as the other calls.
    ///
    /// A stop command acts as [`stop`](Self::stop), a start command as [`start`](Self::start), and a
    /// stream message as [`update`](Self::update). Only a command that changes nothing is really
    /// broadcast, and the first reply ends it.
    pub fn send_to(&self, unit: Address, command: Command) -> Call<Response> {
        self.driver.handle().call(Request::Send(unit, command))
    }

    /// Faults, trains and unexpected frames, with timestamps.
    pub fn events(&self) -> Events {
        self.driver.handle().events()
    }

    /// Stops every unit and ends the session, as dropping does, and tells how that went. Like
    /// [`stop`](Self::stop), it hands back an earlier fault.
    pub fn close(&self) -> Call<Option<Fault>> {
        self.driver.handle().close_with(earlier_fault)
    }

    fn call(&self, request: Request) -> Call<()> {
        self.driver.handle().call_with(request, |_| Ok(()))
    }

    fn call_checked(&self, request: Result<Request, BrokenRule>) -> Call<()> {
        request.map_or_else(|rule| Call::failed(rule.into()), |request| self.call(request))
    }
}

/// Stops a [`Client`] from any thread. It can do nothing else, and does not keep the client open.
#[derive(Clone, Debug)]
pub struct StopHandle {
    handle: Handle<Session>,
}

impl StopHandle {
    /// See [`Client::stop`].
    pub fn stop(&self) -> Call<Option<Fault>> {
        self.handle.call_with(Request::Stop, earlier_fault)
    }

    /// See [`Client::emergency_stop`].
    pub fn emergency_stop(&self) -> Call<()> {
        self.handle.call_with(Request::EmergencyStop, |_| Ok(()))
    }
}

fn earlier_fault(response: Response) -> Result<Option<Fault>, Error> {
    Ok(if let Response::Stopped(fault) = response { fault } else { None })
}
