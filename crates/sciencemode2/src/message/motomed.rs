//! The MOTomed's settings and measurements.

use transport::{OutOfRange, coded, ranged};

use crate::wire::FrameWriter;

ranged! {
    /// The speed at which the motor turns the crank, in rpm. Only Parkinson models go past 60.
    Speed(u8): 0..=90, "speed (rpm)"
}
ranged! {
    /// The resistance in active training.
    Gear(u8): 0..=20, "gear"
}
ranged! {
    /// The simulated fly wheel. The specification gives no unit.
    FlyWheel(u8): 0..=100, "fly wheel"
}
coded! {
    /// Which crank is used.
    Trainer(u8), "trainer" {
        /// The pedals.
        Leg = 0,
        /// The handles.
        Arm = 1,
    }
}
coded! {
    /// Which way the crank turns.
    Rotation(u8), "rotation direction" {
        /// Backward.
        Backward = 0,
        /// Forward.
        Forward = 1,
    }
}
coded! {
    /// The kind of training in a phase.
    PhaseVariant(u8), "phase variant" {
        /// Standard active training.
        Active = 0,
        /// Standard passive training.
        Passive = 1,
        /// Symmetry training.
        Symmetry = 2,
        /// The MOTOmax game.
        Motomax = 3,
    }
}
coded! {
    /// Whether the MOTomed watches for spasms.
    SpasmDetection(u8), "spasm detection" {
        /// It does not.
        Off = 0,
        /// It does, without restoring the direction afterwards.
        On = 1,
        /// It does, and restores the direction afterwards.
        OnRestoringDirection = 2,
    }
}
coded! {
    /// Which side is trained.
    TrainingSide(u8), "training side" {
        /// Both.
        Both = 0,
        /// The left.
        Left = 1,
        /// The right.
        Right = 2,
    }
}
coded! {
    /// How the two cranks stand to each other.
    CrankOrientation(u8), "crank orientation" {
        /// Opposite, as on a bicycle.
        Diagonal = 0,
        /// Side by side.
        Equal = 1,
    }
}
coded! {
    /// The state of the MOTomed's mode machine.
    #[non_exhaustive]
    MotomedMode(i8), "MOTomed mode" {
        /// No training.
        Start = 0,
        /// Phase training is initialized, and no phase has begun.
        PhaseInitialized = 1,
        /// A phase is running.
        PhaseStarted = 2,
        /// Phase training is paused.
        PhaseBreak = 3,
        /// Basic training is running.
        BasicStarted = 4,
        /// Basic training is paused.
        BasicBreak = 5,
        /// The MOTomed is working on a command.
        Busy = 6,
        /// No MOTomed is connected.
        Absent = -1,
    }
}
coded! {
    /// What [`Reply::MotomedError`](crate::Reply::MotomedError) reports.
    #[non_exhaustive]
    #[derive(thiserror::Error)]
    MotomedError(i8), "MOTomed error" {
        /// The stimulator has no connection to the MOTomed.
        #[error("the stimulator lost its connection to the MOTomed")]
        Connection = -4,
        /// The MOTomed lacks the trainer that was asked for.
        #[error("this MOTomed does not have that trainer")]
        InvalidTrainer = -6,
    }
}

impl MotomedMode {
    #[cfg(feature = "std")]
    pub(crate) fn is_turning(self) -> bool {
        matches!(self, Self::PhaseStarted | Self::BasicStarted)
    }
}

/// The settings of one phase of phase training.
///
/// ```
/// use sciencemode2::{Gear, Phase, Rotation};
///
/// let phase = Phase { gear: Gear::new(5)?, direction: Rotation::Backward, ..Phase::active(20)? };
/// # Ok::<(), sciencemode2::transport::OutOfRange>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
pub struct Phase {
    /// The kind of training.
    pub variant: PhaseVariant,
    /// The motor's speed.
    pub speed_rpm: Speed,
    /// The resistance.
    pub gear: Gear,
    /// Which way the crank turns.
    pub direction: Rotation,
    /// The simulated fly wheel.
    pub fly_wheel: FlyWheel,
    /// Whether the MOTomed watches for spasms.
    pub spasm_detection: SpasmDetection,
    /// Which side is trained.
    pub side: TrainingSide,
    /// How the cranks are mounted.
    pub crank_orientation: CrankOrientation,
}

impl Phase {
    /// Passive training forward at `speed_rpm`, on both sides with diagonal cranks, in gear 0, with
    /// no fly wheel, and with spasm detection on.
    pub fn passive(speed_rpm: u8) -> Result<Self, OutOfRange> {
        Ok(Self {
            variant: PhaseVariant::Passive,
            speed_rpm: Speed::new(speed_rpm)?,
            gear: Gear::MIN,
            direction: Rotation::Forward,
            fly_wheel: FlyWheel::MIN,
            spasm_detection: SpasmDetection::On,
            side: TrainingSide::Both,
            crank_orientation: CrankOrientation::Diagonal,
        })
    }

    /// As [`passive`](Self::passive), but active training.
    pub fn active(speed_rpm: u8) -> Result<Self, OutOfRange> {
        Ok(Self { variant: PhaseVariant::Active, ..Self::passive(speed_rpm)? })
    }

    pub(crate) fn to_bytes(self) -> [u8; 8] {
        [
            self.variant.code(),
            self.speed_rpm.get(),
            self.gear.get(),
            self.direction.code(),
            self.fly_wheel.get(),
            self.spasm_detection.code(),
            self.side.code(),
            self.crank_orientation.code(),
        ]
    }

    pub(crate) fn from_bytes(bytes: [u8; 8]) -> Result<Self, OutOfRange> {
        Ok(Self {
            variant: PhaseVariant::from_code(bytes[0])?,
            speed_rpm: Speed::new(bytes[1])?,
            gear: Gear::new(bytes[2])?,
            direction: Rotation::from_code(bytes[3])?,
            fly_wheel: FlyWheel::new(bytes[4])?,
            spasm_detection: SpasmDetection::from_code(bytes[5])?,
            side: TrainingSide::from_code(bytes[6])?,
            crank_orientation: CrankOrientation::from_code(bytes[7])?,
        })
    }
}

/// What the MOTomed measures every 20 ms during training.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
pub struct ActualValues {
    /// The left crank's angle in degrees, from twelve o'clock.
    pub angle_deg: u16,
    /// The speed in rpm: positive forward, negative backward.
    pub speed_rpm: i16,
    /// The torque in tenths of a newton metre: positive when active, negative when passive.
    pub torque_dnm: i16,
}

/// The MOTomed's summary of a phase that has ended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
pub struct PhaseResult {
    /// The device's count of phases.
    pub phase_counter: u8,
    /// The distance covered by the motor, in tens of metres.
    pub passive_distance_10m: u16,
    /// The distance covered by the participant, in tens of metres.
    pub active_distance_10m: u16,
    /// In watts.
    pub average_power_w: u8,
    /// In watts.
    pub maximum_power_w: u8,
    /// The whole phase, in seconds.
    pub duration_s: u16,
    /// Its active part, in seconds.
    pub active_duration_s: u16,
    /// In joules.
    pub work_j: u16,
    /// In percent.
    pub success_percent: u8,
    /// The left side's share, in percent.
    pub symmetry_left_percent: u8,
    /// In tenths of a newton metre.
    pub average_muscle_tone_dnm: u8,
}

impl PhaseResult {
    pub(crate) fn write(&self, frame: &mut FrameWriter) {
        frame.put([self.phase_counter]);
        frame.put(self.passive_distance_10m.to_be_bytes());
        frame.put(self.active_distance_10m.to_be_bytes());
        frame.put([self.average_power_w, self.maximum_power_w]);
        frame.put(self.duration_s.to_be_bytes());
        frame.put(self.active_duration_s.to_be_bytes());
        frame.put(self.work_j.to_be_bytes());
        frame.put([self.success_percent, self.symmetry_left_percent, self.average_muscle_tone_dnm]);
    }

    pub(crate) fn from_bytes(bytes: [u8; 16]) -> Self {
        let word = |at: usize| u16::from_be_bytes([bytes[at], bytes[at + 1]]);
        Self {
            phase_counter: bytes[0],
            passive_distance_10m: word(1),
            active_distance_10m: word(3),
            average_power_w: bytes[5],
            maximum_power_w: bytes[6],
            duration_s: word(7),
            active_duration_s: word(9),
            work_j: word(11),
            success_percent: bytes[13],
            symmetry_left_percent: bytes[14],
            average_muscle_tone_dnm: bytes[15],
        }
    }
}
