//! The methods that an experiment needs.

#[cfg(feature = "serial")]
pub(crate) mod serial;

use std::time::Duration;

use transport::driver::Driver;
use transport::{Link, Stamped};

use crate::message::board::Addresses;
use crate::message::command::Command;
use crate::message::packet::Packet;
use crate::message::reply::Reply;
use crate::message::state::{State, StateChange};
use crate::message::vm::{VmControl, VmStatus};
use crate::program::Program;
use crate::program::timing::{Reaction, Trial};
use crate::session::Session;
use crate::session::config::Config;
use crate::session::error::{BadReply, Error};
use crate::session::request::{Buzzer, Press, Request, Response};
use crate::wire::address::Address;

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

/// A connected base station, and through it the buzzers.
///
/// An I/O thread answers logins and turns on each buzzer's button events. Calls to one buzzer are
/// served in the order they were made, and different buzzers take turns. Dropping the client leaves
/// lights, tones and programs as they are.
///
/// This example waits for one buzzer, and turns its colour LED green.
///
/// ```
/// use hsc2011_line::{Client, Config, sim::Simulator, transport::sim::Simulation};
/// use std::time::Duration;
///
/// let link = Simulation::new(Simulator::new().buzzers(1)).link(); // Or: open_serial("COM3")?
/// let base = Client::connect(link, Config::new()).wait()?;
/// let buzzer = base.wait_for_buzzers(1, Duration::from_secs(40)).wait()?[0];
/// base.set_rgb(buzzer, [0, 255, 0]).wait()?;
/// assert_eq!(base.state(buzzer).wait()?.rgb, [0, 255, 0]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Client {
    driver: Driver<Session>,
}

impl Client {
    /// Makes the board at the other end of `link` a base station. Gives up after 8 s.
    pub fn connect(link: impl Link, config: Config) -> Call<Self> {
        Driver::connect(Session::new(config), link, Request::Connect).map(|driver| Self { driver })
    }

    /// The buzzers that were heard in the last 35 s, in the order of their addresses. There are
    /// none once the client is closed or the link is lost.
    pub fn buzzers(&self) -> Vec<Buzzer> {
        self.driver.handle().inspect(|session| session.buzzers().collect())
    }

    /// Waits until `count` buzzers are [ready](crate::Event::Ready), and gives all that are. Fails with
    /// [`Error::Timeout`] after `timeout`.
    ///
    /// A buzzer that logged in before this client connected is found by its next ping, within 30 s,
    /// or at once by any call to its address.
    pub fn wait_for_buzzers(&self, count: usize, timeout: Duration) -> Call<Vec<Address>> {
        self.ask(Request::WaitForBuzzers { count, timeout }, pick!(Response::Buzzers(all) => all))
    }

    /// The first press of any button from now on; `None` if there is none within `timeout`.
    ///
    /// The press is among the [`events`](Self::events) too. The call fails if the base station or
    /// the link is lost meanwhile, and with [`BadReply::Missed`] if it turns out that an event was
    /// lost. A loss on the air shows only 2.2 s after the press, so let `timeout` run that much
    /// longer than the time allowed for a response, and compare the press's stamp. For
    /// reaction times, use [`time_reactions`](Self::time_reactions).
    ///
    /// Dropping the call does not end the wait, and at most 256 can be under way.
    pub fn wait_for_press(&self, timeout: Duration) -> Call<Option<Stamped<Press>>> {
        self.ask(Request::WaitForPress { timeout }, pick!(Response::Press(press) => press))
    }

    /// Switches LEDs 0 to 3.
    pub fn set_leds(&self, buzzer: Address, leds: [bool; 4]) -> Call<()> {
        self.set_state(buzzer, StateChange::new().leds(leds)).map(drop)
    }

    /// Sets the colour LED's red, green and blue.
    pub fn set_rgb(&self, buzzer: Address, rgb: [u8; 3]) -> Call<()> {
        self.set_state(buzzer, StateChange::new().rgb(rgb)).map(drop)
    }

    /// Sounds a tone until the next is set; 0 Hz is silence.
    pub fn set_tone_hz(&self, buzzer: Address, tone_hz: u16) -> Call<()> {
        self.set_state(buzzer, StateChange::new().tone_hz(tone_hz)).map(drop)
    }

    /// Makes several changes with one packet, and gives the state, which is checked to have them.
    /// A changed event mask is given back to the buzzer after each login.
    pub fn set_state(&self, buzzer: Address, change: StateChange) -> Call<State> {
        let state = pick!(Response::Reply(Reply::SetStateAck { packet, .. }) => packet.message);
        self.ask(Request::Send(Command::SetState(Packet::to(buzzer, 0, change))), state)
    }

    /// Asks for a buzzer's lights, tone, buttons and event mask.
    pub fn state(&self, buzzer: Address) -> Call<State> {
        self.set_state(buzzer, StateChange::new())
    }

    /// Resets a buzzer: lights, tone and program go off, and it logs in again. Its memory stays.
    pub fn reset(&self, buzzer: Address) -> Call<()> {
        self.send(Command::Reset(Packet::to(buzzer, 0, ()))).map(drop)
    }

    /// Controls a buzzer's VM, and gives its status afterwards.
    pub fn control_vm(&self, buzzer: Address, control: VmControl) -> Call<VmStatus> {
        self.ask(Request::Send(Command::SetVm(Packet::to(buzzer, 0, control))), vm_status)
    }

    /// Asks for the status of a buzzer's VM.
    pub fn vm_status(&self, buzzer: Address) -> Call<VmStatus> {
        self.control_vm(buzzer, VmControl::new())
    }

    /// Reads `length` bytes from VM address `addr` on. Progress is in bytes.
    ///
    /// The firmware acknowledges a failed access, so the VM's error is looked at before and after.
    /// An error that this call caused is cleared again if the VM was idle; a running program stays
    /// halted by it.
    pub fn read_memory(&self, buzzer: Address, addr: u16, length: u16) -> Call<Vec<u8>> {
        self.ask(Request::ReadMemory { buzzer, addr, length }, pick!(Response::Memory(it) => it))
    }

    /// Writes `data` from VM address `addr` on, checked as in [`read_memory`](Self::read_memory).
    pub fn write_memory(&self, buzzer: Address, addr: u16, data: &[u8]) -> Call<()> {
        self.ask(Request::WriteMemory { buzzer, addr, data: data.to_vec() }, |_| Some(()))
    }

    /// Resets the VM, loads `program`, checks for an error and starts it. Progress is in bytes.
    ///
    /// A buzzer is deaf while it reports, so **no command reaches a program that sends user events
    /// without a pause**. Let it sleep for 20 ms between them. [`recover`](Self::recover) ends one
    /// that does not.
    pub fn upload(&self, buzzer: Address, program: &Program) -> Call<VmStatus> {
        self.ask(Request::Upload { buzzer, program: program.clone() }, vm_status)
    }

    /// [Resets](Self::reset) a buzzer even if its program keeps it deaf. This takes about 3 s, and
    /// cancels the calls that were made to that buzzer before.
    ///
    /// The base station takes another address for 2.5 s, so that the buzzer's event goes unanswered
    /// and it gives up. **Every other buzzer that has something to report meanwhile may reset too.**
    pub fn recover(&self, buzzer: Address) -> Call<()> {
        self.ask(Request::Recover { buzzer }, |_| Some(()))
    }

    /// Shows a cue on 1 to 32 buzzers at once, and gives each participant's reaction as timed on
    /// their own buzzer, in the order of `buzzers`. The resolution is [`Trial::POLL_PERIOD`].
    ///
    /// Lights, tone and program are replaced, and presses are not among the [`events`](Self::events)
    /// meanwhile. The trial's delay begins after a preparation of about 1 s, and 0.5 s for each buzzer.
    /// From then until the deadline no command goes to any buzzer, so other calls wait, and this one
    /// never ends early. A buzzer that fails gives [`Reaction::Lost`]; if all do, the call fails.
    pub fn time_reactions(&self, buzzers: &[Address], trial: Trial) -> Call<Vec<Reaction>> {
        let request = Request::TimeReactions { buzzers: buzzers.to_vec(), trial };
        self.ask(request, pick!(Response::Reactions(reactions) => reactions))
    }

    /// Measures how often a buzzer looks at its buttons, against this computer's clock. Give the result
    /// to [`Trial::poll_period`]. It takes about 9 s, and occupies the buzzer and the radio as a trial
    /// does.
    pub fn calibrate(&self, buzzer: Address) -> Call<Duration> {
        self.ask(Request::Calibrate { buzzer }, pick!(Response::PollPeriod(period) => period))
    }

    /// Asks for the attached board's addresses.
    pub fn addresses(&self) -> Call<Addresses> {
        self.manage(Command::ListAddresses)
    }

    /// Changes the board's own address until power-off. Buzzers that have another for their base
    /// station are no longer heard.
    pub fn set_own_address(&self, address: Address) -> Call<Addresses> {
        self.manage(Command::SetOwnAddress { address: address.into() })
    }

    /// Changes the address that the board has for its base station, until power-off.
    pub fn set_base_address(&self, address: Address) -> Call<Addresses> {
        self.manage(Command::SetBaseAddress { address: address.into() })
    }

    /// Stores the board's own address in its EEPROM. Connecting has made that the base address, so
    /// unless it was changed since, the board will power up as a base station.
    pub fn store_own_address(&self) -> Call<Addresses> {
        self.manage(Command::StoreOwnAddress)
    }

    /// Stores the base address in the board's EEPROM.
    pub fn store_base_address(&self) -> Call<Addresses> {
        self.manage(Command::StoreBaseAddress)
    }

    /// Sends one command, and repeats it until it is confirmed.
    ///
    /// Of the packets it takes `S`, `V`, `W`, `R` and `X`, and numbers them itself. A failed `W` or
    /// `R` is not noticed. A sync or comment may have 100 bytes of text.
    pub fn send(&self, command: Command) -> Call<Response> {
        self.driver.handle().call(Request::Send(command))
    }

    /// Presses, releases, logins and the rest, with timestamps.
    pub fn events(&self) -> Events {
        self.driver.handle().events()
    }

    /// Cancels all calls and ends the session, as dropping does.
    pub fn close(&self) -> Call<()> {
        self.driver.handle().close()
    }

    fn manage(&self, command: Command) -> Call<Addresses> {
        self.ask(Request::Send(command), pick!(Response::Addresses(addresses) => addresses))
    }

    fn ask<T: 'static>(&self, request: Request, read: fn(Response) -> Option<T>) -> Call<T> {
        let convert = move |response| read(response).ok_or(Error::BadReply(BadReply::Mismatch));
        self.driver.handle().call_with(request, convert)
    }
}

fn vm_status(response: Response) -> Option<VmStatus> {
    if let Response::Reply(Reply::SetVmAck(ack)) = response { Some(ack.message) } else { None }
}
