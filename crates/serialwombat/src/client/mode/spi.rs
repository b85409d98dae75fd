//! SPI controller.

use crate::client::Chip;
use crate::client::port::{Port, handle};
use crate::message::field::Pin;
use crate::message::mode::spi;
use crate::message::reply::Reply;
use crate::session::request::Request;

/// With more bytes in a packet, the firmware overruns its buffers.
const BYTES_PER_PACKET: usize = 3;

/// The two of SPI's four modes that the chip gets right. In both, data is taken at the rising edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SpiMode {
    /// The clock idles low.
    Mode0 = 0,
    /// The clock idles high.
    Mode3 = 3,
}

impl<P: Port> Chip<P> {
    /// Makes `clock` and up to three more pins an SPI bus with one device. The chip clocks the bits
    /// by software, the highest first, at no settable rate, and pauses after every three bytes.
    pub fn spi(
        &self,
        mode: SpiMode,
        clock: u8,
        mosi: Option<u8>,
        miso: Option<u8>,
        cs: Option<u8>,
    ) -> P::Call<Spi<P>> {
        self.set_up(clock, |pin| {
            let [mosi_pin, miso_pin, cs_pin] = [mosi, miso, cs].map(Pin::optional);
            let (mosi_pin, miso_pin, cs_pin) = (mosi_pin?, miso_pin?, cs_pin?);
            let config =
                spi::Command::Config { pin, spi_mode: mode as u8, mosi_pin, miso_pin, cs_pin };
            Ok((Request::run([config]), (pin, config)))
        })
    }
}

handle!(
    /// A bus from [`Chip::spi`]. With the feature `embedded-hal` it is an `SpiDevice`.
    Spi { pin: Pin, config: spi::Command }
);

impl<P: Port> Spi<P> {
    /// Sends `data` with chip select low, and replaces it by what came in. It blocks. No packet is
    /// sent twice.
    pub fn transfer(&mut self, data: &mut [u8]) -> Result<(), P::Error> {
        self.exchange(data, true)
    }

    /// With `is_last`, chip select rises after the last byte. It also rises after an error.
    fn exchange(&self, data: &mut [u8], is_last: bool) -> Result<(), P::Error> {
        let packets = data.len().div_ceil(BYTES_PER_PACKET);
        for (chunk, number) in data.chunks_mut(BYTES_PER_PACKET).zip(1..) {
            let (pin, bits) = (self.pin, 8 * chunk.len() as u8);
            let data = core::array::from_fn(|at| chunk.get(at).copied().unwrap_or(0));
            let command = match is_last && number == packets {
                true => spi::Command::Transfer { pin, bits, data },
                false => spi::Command::TransferHold { pin, bits, data },
            };
            let received = P::wait(self.port.ask(command, |reply| match reply {
                Reply::Spi(
                    spi::Reply::Received { data, .. } | spi::Reply::ReceivedHold { data, .. },
                ) => Some(data),
                _ => None,
            }));
            chunk.copy_from_slice(&received.inspect_err(|_| drop(self.deselect()))?[..chunk.len()]);
        }
        Ok(())
    }

    /// Firmware 2.2.3 has no other packet that only raises chip select.
    fn deselect(&self) -> Result<(), P::Error> {
        P::wait(self.port.tell(self.config))
    }
}

#[cfg(feature = "embedded-hal")]
pub(crate) mod hal {
    use embedded_hal::spi::{Error, ErrorKind, ErrorType, Operation, SpiDevice};

    use crate::client::mode::spi::{BYTES_PER_PACKET, Spi};
    use crate::client::port::Port;

    /// A port's error, as that of an `SpiDevice`.
    #[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
    #[error(transparent)]
    pub struct SpiError<E: core::error::Error>(pub E);

    impl<E: core::error::Error> Error for SpiError<E> {
        fn kind(&self) -> ErrorKind {
            ErrorKind::Other
        }
    }

    impl<P: Port> ErrorType for Spi<P> {
        type Error = SpiError<P::Error>;
    }

    impl<P: Port> SpiDevice for Spi<P> {
        fn transaction(&mut self, operations: &mut [Operation<'_, u8>]) -> Result<(), Self::Error> {
            let (count, mut is_selected) = (operations.len(), false);
            for (operation, number) in operations.iter_mut().zip(1..) {
                let is_last = number == count;
                let moved = match operation {
                    Operation::Read(read) => self.duplex(read, &[], is_last),
                    Operation::Write(write) => self.duplex(&mut [], write, is_last),
                    Operation::Transfer(read, write) => self.duplex(read, write, is_last),
                    Operation::TransferInPlace(data) => {
                        self.exchange(data, is_last).map(|()| data.len())
                    }
                    Operation::DelayNs(ns) => self.delay(*ns).map(|()| 0),
                };
                if moved.map_err(SpiError)? > 0 {
                    is_selected = !is_last;
                }
            }
            if is_selected { self.deselect().map_err(SpiError) } else { Ok(()) }
        }
    }

    impl<P: Port> Spi<P> {
        /// Exchanges as many bytes as the longer of the two has, and says how many.
        fn duplex(&self, read: &mut [u8], write: &[u8], is_last: bool) -> Result<usize, P::Error> {
            let len = read.len().max(write.len());
            for start in (0..len).step_by(BYTES_PER_PACKET) {
                let mut chunk: [u8; BYTES_PER_PACKET] =
                    core::array::from_fn(|at| write.get(start + at).copied().unwrap_or(0));
                let chunk = &mut chunk[..BYTES_PER_PACKET.min(len - start)];
                self.exchange(chunk, is_last && start + BYTES_PER_PACKET >= len)?;
                read.iter_mut().skip(start).zip(chunk).for_each(|(to, from)| *to = *from);
            }
            Ok(len)
        }

        fn delay(&self, ns: u32) -> Result<(), P::Error> {
            (0..ns.div_ceil(1_000_000)).try_for_each(|_| self.port.pause(1))
        }
    }
}
