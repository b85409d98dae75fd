//! The methods that an experiment calls.

use transport::Link;
use transport::driver::{Driver, Handle};
use transport::stimulation::{Run, Windows};

use crate::message::channel_list::{BrokenRule, ChannelList};
use crate::message::command::Command;
use crate::message::motomed::{Gear, MotomedMode, Phase, Rotation, Speed, Trainer};
use crate::message::pulse::{Channel, Pulse, PulseGroup};
use crate::message::reply::{ErrorCode, Reply, StimulationMode};
use crate::session::Session;
use crate::session::config::Config;
use crate::session::error::{BadReply, Error, Fault, Refusal};
use crate::session::request::{Request, Response, Update};

/// A call under way: `.wait()` for it, or `.await` it.
pub type Call<T> = transport::Call<Session, T>;
/// Reads a client's [`Event`](crate::Event)s.
pub type Events = transport::Events<Session>;

/// A connected RehaStim2, with its MOTomed if it has one.
///
/// An I/O thread keeps the connection alive. Stimulation calls are served in the order they were
/// made, and so are MOTomed calls; a stop overtakes and cancels them. Dropping the client
/// stops pulses and motor and waits for that, in a panic too. That blocks, so async code
/// should await [`close`](Self::close) first.
///
/// This example starts channel 1 at 40 Hz, and raises its current. With a real device, call
/// `transport::guard` first.
///
/// ```
/// use sciencemode2::transport::sim::Simulation;
/// use sciencemode2::{ChannelList, Client, Limits, Pulse, sim::Simulator};
///
/// let link = Simulation::new(Simulator::new()).link(); // Or: open_serial("COM3")?
/// let limits = Limits::new().current_ma(12.0).pulse_width_us(250).charge_nc(3e3).rate_hz(40.0);
/// let stim = Client::connect(link, limits).wait()?;
/// stim.start(&ChannelList::at_hz(40.0).channel(1, Pulse::new(8, 250)?).build()?).wait()?;
/// stim.update(&[(1, Pulse::new(12, 250)?)]).wait()?;
/// stim.close().wait()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Client {
    driver: Driver<Session>,
}

impl Client {
    /// Connects over `link` with the participant's [`Limits`](crate::Limits), or with a whole [`Config`].
    ///
    /// It begins by stopping whatever runs, and gives up on a silent device after 3 s.
    pub fn connect(link: impl Link, config: impl Into<Config>) -> Call<Self> {
        Driver::connect(Session::new(config), link, Request::Connect).map(|driver| Self { driver })
    }

    /// Starts a continuous list, or plays a one-shot list once.
    ///
    /// If only the pulses differ from the running list's, they change without a gap. Otherwise that
    /// list is stopped first.
    pub fn start(&self, list: &ChannelList) -> Call<()> {
        self.call(Request::Start(*list))
    }

    /// Changes the pulses of some channels (1 to 8) of the running continuous list, from its next
    /// period on. After a stop it is refused: an update never starts anything.
    pub fn update(&self, changes: &[(u8, Pulse)]) -> Call<()> {
        self.call_checked(Update::new(changes).map(Request::Update))
    }

    /// Gives one pulse on `channel` (1 to 8) while no list is set up. It is never sent twice, so
    /// after a timeout it may or may not have been given.
    pub fn single_pulse(&self, channel: u8, pulse: Pulse) -> Call<()> {
        let Pulse { current_ma, pulse_width_us, group: PulseGroup::Single } = pulse else {
            return Call::failed(BrokenRule::GroupAsSinglePulse.into());
        };
        let command = |channel| Command::SinglePulse { channel, current_ma, pulse_width_us };
        self.call_checked(Channel::new(channel).map(command).map(Request::Send))
    }

    /// Plays a timed run. It is refused while a channel list is set up, so call
    /// [`stop`](Self::stop) first. The call ends when the device has confirmed the end of the last
    /// train, and each onset and end is an [`Event::Train`](crate::Event::Train). A train that was
    /// missed does not fail the call, so read the events.
    ///
    /// Until then, other calls that change pulses are refused. A stop or a pause cancels the run.
    ///
    /// ```
    /// # use sciencemode2::{ChannelList, Client, Limits, Pulse, Run, sim::Simulator};
    /// # use std::time::Duration;
    /// # let link = sciencemode2::transport::sim::Simulation::new(Simulator::new()).link();
    /// # let limits = Limits::new().current_ma(20.0).pulse_width_us(250).charge_nc(5e3).rate_hz(40.0);
    /// # let stim = Client::connect(link, limits).wait()?;
    /// let list = ChannelList::at_hz(40.0).channel(1, Pulse::new(20, 250)?).build()?;
    /// let ms = Duration::from_millis;
    /// stim.play(Run::train(list, ms(300)).off(ms(200)).repeats(2)).wait()?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn play(&self, run: Run<ChannelList>) -> Call<()> {
        self.driver.handle().call_by(|session, now| session.play(now, run), |_| Ok(()))
    }

    /// Runs a continuous list with each channel on only inside its angle window, until a stop.
    ///
    /// Call it again to change the windows, and [`update`](Self::update) to change the pulses.
    pub fn follow(&self, list: &ChannelList, windows: &Windows) -> Call<()> {
        self.driver.handle().call_by(|session, now| session.follow(now, list, windows), |_| Ok(()))
    }

    /// Gives the crank's angle and cadence to windows that follow
    /// [`AngleSource::Supplied`](crate::AngleSource::Supplied). Without such windows it does nothing.
    pub fn set_angle(&self, angle_deg: f64, cadence_rpm: f64) -> Call<()> {
        let submit = |session: &mut Session, now| session.set_angle(now, angle_deg, cadence_rpm);
        self.driver.handle().call_by(submit, |_| Ok(()))
    }

    /// Stops the pulses as [`stop`](Self::stop) does, but keeps the continuous list and its windows.
    pub fn pause(&self) -> Call<Option<Fault>> {
        self.driver.handle().call_with(Request::Pause, earlier_fault)
    }

    /// Starts again what was paused. It is refused if a stop, a fault or other pulses came since.
    pub fn resume(&self) -> Call<()> {
        self.call(Request::Resume)
    }

    /// Stops the pulses at once, and cancels every unfinished call but `pause_training`. The motor
    /// runs on.
    ///
    /// The stop is repeated until the device confirms it, for up to 2 s. An earlier fault does not
    /// fail it, and is handed back.
    pub fn stop(&self) -> Call<Option<Fault>> {
        self.stop_handle().stop()
    }

    /// Stops pulses and then the motor, and refuses to start either until [`rearm`](Self::rearm).
    pub fn emergency_stop(&self) -> Call<()> {
        self.stop_handle().emergency_stop()
    }

    /// A way to stop from other threads or tasks.
    pub fn stop_handle(&self) -> StopHandle {
        StopHandle { handle: self.driver.handle().clone() }
    }

    /// Allows stimulation again after a fault, once the device has confirmed that nothing runs. It
    /// starts nothing.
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

    /// Whether a guardian would stop the device if this program died. See `transport::guard`.
    pub fn is_guarded(&self) -> bool {
        self.driver.handle().is_guarded()
    }

    /// Starts basic training. See [`Config::basic_training_speed_rpm`].
    pub fn start_basic_training(&self, trainer: Trainer) -> Call<()> {
        self.call(Request::StartBasicTraining(trainer))
    }

    /// Begins a phase of phase training. One that is running ends with an [`Event::PhaseResult`](crate::Event::PhaseResult).
    pub fn start_phase(&self, trainer: Trainer, phase: &Phase) -> Call<()> {
        self.call(Request::StartPhase(trainer, *phase))
    }

    /// Pauses either kind of training.
    pub fn pause_training(&self) -> Call<()> {
        self.call(Request::PauseTraining)
    }

    /// Continues after a pause. In phase training this begins a new phase with the last settings.
    pub fn continue_training(&self) -> Call<()> {
        self.call(Request::ContinueTraining)
    }

    /// As [`stop`](Self::stop), for the motor and its calls only. A busy MOTomed is given 6 s.
    pub fn stop_training(&self) -> Call<Option<Fault>> {
        self.stop_handle().stop_training()
    }

    /// Changes the motor's speed during training: 0 to 60 rpm, or 90 on Parkinson models.
    pub fn set_speed_rpm(&self, rpm: u8) -> Call<()> {
        let command = Speed::new(rpm).map(|speed_rpm| Command::SetSpeed { speed_rpm });
        self.call_checked(command.map(Request::Send))
    }

    /// Changes gear during training: 0 to 20.
    pub fn set_gear(&self, gear: u8) -> Call<()> {
        self.call_checked(Gear::new(gear).map(|gear| Request::Send(Command::SetGear { gear })))
    }

    /// Changes direction during training.
    pub fn set_direction(&self, direction: Rotation) -> Call<()> {
        self.call(Request::Send(Command::SetRotationDirection { direction }))
    }

    /// Locks or unlocks the MOTomed's keys, for later trainings too.
    pub fn lock_keyboard(&self, locked: bool) -> Call<()> {
        self.call(Request::Send(Command::SetKeyboardLock { locked }))
    }

    /// Asks the stimulator for its mode.
    pub fn stimulation_mode(&self) -> Call<StimulationMode> {
        self.ask(Command::GetStimulationMode, |reply| match reply {
            Reply::GetStimulationModeAck { result } => Some(result),
            _ => None,
        })
    }

    /// Asks for the MOTomed's mode, which also tells whether there is one.
    pub fn motomed_mode(&self) -> Call<MotomedMode> {
        self.ask(Command::GetMotomedMode, |reply| match reply {
            Reply::GetMotomedModeAck { result } => Some(result),
            _ => None,
        })
    }

    /// Sends one command as it is, under the same limits and rules as the other calls. A stop
    /// command acts as [`stop`](Self::stop) or [`stop_training`](Self::stop_training).
    pub fn send(&self, command: Command) -> Call<Response> {
        self.driver.handle().call(Request::Send(command))
    }

    /// The MOTomed's values, phase results, trains and faults, with timestamps.
    pub fn events(&self) -> Events {
        self.driver.handle().events()
    }

    /// Stops pulses and motor and ends the session, as dropping does, and tells how that went. Like
    /// [`stop`](Self::stop), it hands back an earlier fault.
    pub fn close(&self) -> Call<Option<Fault>> {
        self.driver.handle().close_with(earlier_fault)
    }

    fn call(&self, request: Request) -> Call<()> {
        self.driver.handle().call_with(request, |_| Ok(()))
    }

    fn call_checked(&self, request: Result<Request, impl Into<Error>>) -> Call<()> {
        request.map_or_else(|cause| Call::failed(cause.into()), |request| self.call(request))
    }

    fn ask<T: 'static>(
        &self,
        question: Command,
        read: fn(Reply) -> Option<Result<T, ErrorCode>>,
    ) -> Call<T> {
        self.driver.handle().call_with(Request::Send(question), move |response| {
            let answer = if let Response::Reply(reply) = response { read(reply) } else { None };
            let answer = answer.ok_or(Error::BadReply(BadReply::Mismatch))?;
            answer.map_err(|code| Error::Refused(Refusal::Code(code)))
        })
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

    /// See [`Client::stop_training`].
    pub fn stop_training(&self) -> Call<Option<Fault>> {
        self.handle.call_with(Request::StopTraining, earlier_fault)
    }

    /// See [`Client::emergency_stop`].
    pub fn emergency_stop(&self) -> Call<()> {
        self.handle.call_with(Request::EmergencyStop, |_| Ok(()))
    }
}

fn earlier_fault(response: Response) -> Result<Option<Fault>, Error> {
    Ok(if let Response::Stopped(fault) = response { fault } else { None })
}
