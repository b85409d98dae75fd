//! The fields of messages, each with its range.

use transport::{OutOfRange, coded, ranged};

ranged!(
    /// A pin: 0 to 19 are physical, and 20 to 29 virtual.
    Pin(u8): 0..=29, "pin"
);
ranged!(
    /// One of the two hardware UARTs. UART 0 carries the commands unless the chip is on I2C.
    UartNumber(u8): 0..=1, "UART"
);
ranged!(
    /// The most bytes that one packet takes from a queue.
    QueueReadCount(u8): 0..=6, "bytes to read from a queue"
);
ranged!(
    /// The most bytes that one packet takes from a UART's pin mode.
    UartReadCount(u8): 0..=4, "bytes to read from a UART"
);
ranged!(
    /// A PIC24 program address. The chip refuses an odd one.
    FlashAddress(u32): 0..=0xff_ffff, "flash address"
);

coded!(
    /// What a pin does to its line.
    PinState(u8), "pin state" {
        /// Drives it low.
        Low = 0,
        /// Drives it high.
        High = 1,
        /// Leaves it alone.
        Input = 2,
    }
);
coded!(
    /// Which value an analog input makes public.
    #[non_exhaustive]
    AnalogOutput(u8), "analog output" {
        /// The latest sample.
        Raw = 0,
        /// The output of the low-pass filter.
        Filtered = 1,
        /// The latest block average.
        Averaged = 2,
    }
);
coded!(
    /// Which edges of an encoder's first pin count, and how they are found.
    ///
    /// The fast modes sample at 57.6 kHz and need both pins on one port: pins 0, 5, 6 and 8 are
    /// port A, and the rest port B. The polled modes sample once a millisecond.
    EncoderMode(u8), "encoder mode" {
        /// Falling edges, fast.
        FastFalling = 0,
        /// Rising edges, fast.
        FastRising = 1,
        /// Both edges, fast.
        FastBoth = 2,
        /// Falling edges, polled.
        PolledFalling = 4,
        /// Rising edges, polled.
        PolledRising = 5,
        /// Both edges, polled.
        PolledBoth = 6,
    }
);
coded!(
    /// What a pulse timer counts in.
    TimeUnit(u8), "time unit" {
        /// Microseconds, for pulses of up to 65 ms.
        Microseconds = 0,
        /// Milliseconds, for pulses of up to 65 s.
        Milliseconds = 1,
    }
);
coded!(
    /// Which value a pulse timer makes public.
    #[non_exhaustive]
    PulseOutput(u8), "pulse timer output" {
        /// The latest high time.
        HighTime = 0,
        /// The latest low time.
        LowTime = 1,
        /// The number of pulses.
        Count = 2,
        /// The period, renewed at each rising edge.
        PeriodAtRise = 3,
        /// The period, renewed at each falling edge.
        PeriodAtFall = 4,
        /// The frequency, renewed at each rising edge.
        FrequencyAtRise = 5,
        /// The frequency, renewed at each falling edge.
        FrequencyAtFall = 6,
        /// The duty cycle, renewed at each rising edge.
        DutyAtRise = 7,
        /// The duty cycle, renewed at each falling edge.
        DutyAtFall = 8,
        /// High and low times.
        HighAndLow = 9,
    }
);
coded!(
    /// How a queue stores its bytes.
    #[non_exhaustive]
    QueueType(u8), "queue type" {
        /// First in, first out.
        Bytes = 0,
        /// Each new byte shifts the others along, as for a display. It cannot be read.
        Shifting = 1,
    }
);
coded!(
    /// How a queue command went.
    #[derive(thiserror::Error)]
    #[non_exhaustive]
    QueueResult(u8), "queue result" {
        /// It worked.
        #[error("the queue command worked")]
        Ok = 0,
        /// The queue does not fit into the user buffer.
        #[error("the queue does not fit into the user buffer")]
        NoSpace = 1,
        /// Queues begin at even addresses.
        #[error("the queue's address is odd")]
        OddAddress = 2,
        /// No queue was set up there, or it was overwritten.
        #[error("there is no queue at that address")]
        NotAQueue = 3,
        /// Not all bytes were added.
        #[error("the queue is full")]
        Full = 4,
        /// Fewer bytes were there than were asked for.
        #[error("the queue is empty")]
        Empty = 5,
        /// The address lies outside the user buffer.
        #[error("the queue's address is outside the user buffer")]
        OutsideBuffer = 6,
    }
);
coded!(
    /// Public data that belongs to no pin. Its [`code`](Self::code) is the id to read.
    #[non_exhaustive]
    DataSource(u8), "data source" {
        /// 0 at power-on, and one more at each read.
        Counter = 65,
        /// What the ADC reads for 1.024 V.
        ReferenceCounts = 66,
        /// The low word of the number of 1 ms frames that have run.
        FramesLow = 67,
        /// Its high word.
        FramesHigh = 68,
        /// Frames that took longer than 1 ms.
        OverrunFrames = 69,
        /// The chip's temperature: signed, in hundredths of a degree Celsius.
        Temperature = 70,
        /// Packets handled.
        Packets = 71,
        /// Errors raised.
        Errors = 72,
        /// Frames that were dropped.
        DroppedFrames = 73,
        /// The processor's load; 65535 is 100 %.
        Load = 74,
        /// The supply voltage in mV.
        SupplyMv = 75,
        /// The band gap, measured against Vref.
        BandGap = 76,
        /// The cause of the last reset. Reading clears it.
        ResetCause = 77,
        /// A pseudo-random number.
        Random = 78,
    }
);

/// A speed of the hardware UARTs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(try_from = "u32", into = "u32"))]
pub struct Baud(u8);

impl Baud {
    const RATES: [u32; 9] = [300, 1200, 2400, 4800, 9600, 19_200, 38_400, 57_600, 115_200];

    /// Accepts 300, 1200, 2400, 4800, 9600, 19200, 38400, 57600 and 115200 bits a second.
    pub fn new(baud: u32) -> Result<Self, OutOfRange> {
        let field = "baud rate (300, 1200, 2400, 4800, 9600, 19200, 38400, 57600 or 115200)";
        let code = Self::RATES.iter().position(|rate| *rate == baud);
        code.map(|code| Self(code as u8)).ok_or(OutOfRange::unknown_code(field, baud.into()))
    }

    /// Bits a second.
    pub fn get(self) -> u32 {
        Self::RATES[usize::from(self.0)]
    }

    pub(crate) fn from_code(code: u8) -> Result<Self, OutOfRange> {
        match usize::from(code) < Self::RATES.len() {
            true => Ok(Self(code)),
            false => Err(OutOfRange::unknown_code("baud rate", code.into())),
        }
    }

    pub(crate) fn code(self) -> u8 {
        self.0
    }
}

impl TryFrom<u32> for Baud {
    type Error = OutOfRange;

    fn try_from(baud: u32) -> Result<Self, OutOfRange> {
        Self::new(baud)
    }
}

impl From<Baud> for u32 {
    fn from(baud: Baud) -> Self {
        baud.get()
    }
}

#[cfg(feature = "arbitrary")]
impl<'a> arbitrary::Arbitrary<'a> for Baud {
    fn arbitrary(source: &mut arbitrary::Unstructured<'a>) -> arbitrary::Result<Self> {
        source.choose_index(Self::RATES.len()).map(|code| Self(code as u8))
    }
}
