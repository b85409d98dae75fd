//! What a race needs to know of each stimulator.

use transport::sim::Device;
use transport::stimulation::Limits;
use transport::{Decode, HostSession};

/// What a frame from the host does to the pulses.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Effect {
    Stimulates,
    Stops,
    Neither,
}

pub trait Stimulator: HostSession<Request: Send> {
    type Simulator: Device + Default;
    const STOP: Self::Request;

    /// A session, and the calls that connect it and start the pulses.
    fn starting() -> (Self, Vec<Self::Request>);
    fn update() -> Self::Request;
    fn effect(frame: &[u8]) -> Effect;
    fn is_running(device: &Self::Simulator) -> bool;
}

fn limits() -> Limits {
    Limits::new().current_ma(20.0).pulse_width_us(200).charge_nc(5e3).rate_hz(50.0)
}

mod rehastim {
    use sciencemode2::sim::Simulator;
    use sciencemode2::{
        ChannelList, Command, CommandDecoder, Pulse, Request, Session, StimulationMode, Update,
    };

    use super::{Decode, Effect, Stimulator, limits};

    impl Stimulator for Session {
        type Simulator = Simulator;
        const STOP: Request = Request::Stop;

        fn starting() -> (Self, Vec<Request>) {
            let list = ChannelList::at_hz(50.0).channel(1, Pulse::new(10, 200).unwrap());
            (Self::new(limits()), vec![Request::Connect, Request::Start(list.build().unwrap())])
        }

        fn update() -> Request {
            Request::Update(Update::new(&[(1, Pulse::new(12, 200).unwrap())]).unwrap())
        }

        fn effect(frame: &[u8]) -> Effect {
            match CommandDecoder::default().feed(frame).next().unwrap().unwrap().message {
                Command::StartChannelListMode { .. } => Effect::Stimulates,
                Command::StopChannelListMode => Effect::Stops,
                _ => Effect::Neither,
            }
        }

        fn is_running(device: &Simulator) -> bool {
            device.stimulation_mode() == StimulationMode::Started
        }
    }
}

mod wss {
    use wss_proto::sim::Simulator;
    use wss_proto::{
        Address, ChannelSetup, Command, CommandDecoder, Config, Pulse, Request, Session, Setup,
        Unit, Update,
    };

    use super::{Decode, Effect, Stimulator, limits};

    const UNIT: Address = Address::WSS1;

    impl Stimulator for Session {
        type Simulator = Simulator;
        const STOP: Request = Request::Stop;

        fn starting() -> (Self, Vec<Request>) {
            let setup = Setup::new(&[(1, ChannelSetup::every_ms(20).source(0).sink(1))]).unwrap();
            let calls = vec![
                Request::Connect,
                Request::SetUp(UNIT, setup),
                Request::Start(UNIT),
                Self::update(),
            ];
            (Self::new(Config::new(limits(), Unit::j03(UNIT))), calls)
        }

        fn update() -> Request {
            Request::Update(UNIT, Update::new(&[(1, Pulse::new(5.0, 200).unwrap())]).unwrap())
        }

        fn effect(frame: &[u8]) -> Effect {
            match CommandDecoder::default().feed(frame).next().unwrap().unwrap().message {
                Command::StreamChangeNoIpi { amplitudes: [0, 0, 0], .. } => Effect::Neither,
                Command::StreamChangeNoIpi { .. } => Effect::Stimulates,
                Command::StopStimulation => Effect::Stops,
                _ => Effect::Neither,
            }
        }

        fn is_running(device: &Simulator) -> bool {
            device.is_started(UNIT)
        }
    }
}
