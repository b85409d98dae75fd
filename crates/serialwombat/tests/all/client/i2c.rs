use std::cell::Cell;
use std::io::Read;

use embedded_hal::digital::{InputPin, OutputPin};
use embedded_hal::i2c::{ErrorKind, ErrorType, I2c, NoAcknowledgeSource, Operation};
use embedded_hal::pwm::SetDutyCycle;
use serialwombat::sim::{I2cDevice, Simulator};
use serialwombat::*;

use crate::rig::*;

/// Fails the read that comes after so many good ones.
struct Flaky<'a>(I2cDevice, &'a Cell<Option<u32>>);

impl ErrorType for Flaky<'_> {
    type Error = ErrorKind;
}

impl I2c for Flaky<'_> {
    fn transaction(&mut self, address: u8, steps: &mut [Operation<'_>]) -> Result<(), ErrorKind> {
        if let ([Operation::Read(_)], Some(good)) = (&*steps, self.1.get()) {
            self.1.set(good.checked_sub(1));
            self.1.get().ok_or(ErrorKind::Bus)?;
        }
        self.0.transaction(address, steps)
    }
}

#[test]
fn pins_are_embedded_hal_pins() {
    fn follow<E>(from: &mut impl InputPin<Error = E>, to: &mut impl OutputPin<Error = E>) -> bool {
        from.is_high().and_then(|is_high| to.set_state(is_high.into())).is_ok()
    }
    let (device, port) = on_i2c();
    let mut button = port.chip().digital_input(7, Pull::None).unwrap();
    let mut led = port.chip().digital_output(9, false).unwrap();
    for is_high in [true, false] {
        device.with(|chip| chip.set_level(7, is_high));
        assert!(follow(&mut button, &mut led));
        assert_eq!(device.with(|chip| chip.driven_level(9)), Some(is_high));
        assert_eq!(button.is_low(), Ok(!is_high));
    }
    port.chip().pwm(5, 1000).unwrap().set_duty_cycle_percent(20).unwrap();
    assert_eq!(device.with(|chip| chip.public_data(5)), 13107);
}

#[test]
fn the_bus_pins_are_refused_and_a_reset_works() {
    let (device, port) = on_i2c();
    let refused = port.chip().digital_output(3, true).err();
    assert_eq!(refused, Some(I2cError::Refused(Refusal::Code(ErrorCode::new(23)))));
    port.chip().digital_output(6, true).unwrap();
    assert_eq!(port.chip().reset().unwrap().as_str(), "S18B223");
    assert_eq!(device.with(|chip| chip.driven_level(6)), None);
}

#[test]
fn a_wrong_address_is_the_buss_error() {
    let device = I2cDevice::new(Simulator::new(), 0x68);
    let connect = |at| I2cPort::connect(device.clone(), device.clone(), at, Config::new()).err();
    let no_answer = ErrorKind::NoAcknowledge(NoAcknowledgeSource::Address);
    assert_eq!(connect(0x6b), Some(I2cError::Bus(no_answer)));
    assert!(matches!(connect(0xd0), Some(I2cError::Invalid(_))));
}

#[test]
fn the_simulated_bus_holds_a_driver_to_the_chips_rules() {
    let (mut bus, mut reply) = (I2cDevice::new(Simulator::new(), 0x6b), [0; 8]);
    assert_eq!(bus.write_read(0x6b, b"VUUUUUUU", &mut reply), Err(ErrorKind::Other));
    bus.write(0x6b, b"UUUUUUUU").unwrap();
    assert_eq!(bus.read(0x6b, &mut reply), Err(ErrorKind::Other));
    bus.run_for(ms(1));
    bus.write(0x6b, b"VUU").unwrap();
    bus.run_for(ms(1));
    bus.read(0x6b, &mut reply).unwrap();
    assert_eq!(&reply, b"E00005UU");
}

#[test]
fn a_bus_error_is_retried_only_where_that_is_safe_and_loses_no_confirmed_byte() {
    let (device, good_reads) = (I2cDevice::new(Simulator::new(), 0x6b), Cell::new(None));
    let bus = Flaky(device.clone(), &good_reads);
    let port = I2cPort::connect(bus, device, 0x6b, Config::new()).unwrap();
    good_reads.set(Some(0));
    assert_eq!(port.chip().supply_mv(), Ok(3300));
    good_reads.set(Some(0));
    assert_eq!(port.chip().read_source(DataSource::Counter), Err(I2cError::Bus(ErrorKind::Bus)));
    assert_eq!(port.chip().read_source(DataSource::Counter), Ok(1));

    let (mut queue, mut buffer) = (port.chip().queue(0, 32).unwrap(), [0; 32]);
    queue.write_bytes(b"first lost. last").unwrap();
    good_reads.set(Some(1));
    assert_eq!((queue.read(&mut buffer).unwrap(), &buffer[..6]), (6, &b"first "[..]));
    let error = queue.read(&mut buffer).unwrap_err();
    assert!(
        error.to_string().contains("after 6 bytes") && error.kind() == std::io::ErrorKind::Other
    );
    assert_eq!((queue.read(&mut buffer).unwrap(), &buffer[..4]), (4, &b"last"[..]));
}

/// A chip that has taken no sample between any two reads of the extremes.
struct Hasty(I2cDevice);

impl ErrorType for Hasty {
    type Error = ErrorKind;
}

impl I2c for Hasty {
    fn transaction(&mut self, address: u8, steps: &mut [Operation<'_>]) -> Result<(), ErrorKind> {
        self.0.transaction(address, steps)?;
        if let [Operation::Read([0xcb, _, _, extremes @ .., _])] = steps {
            extremes.copy_from_slice(&[0xff, 0xff, 0, 0]);
        }
        Ok(())
    }
}

#[test]
fn without_a_sample_there_are_no_extremes() {
    let device = I2cDevice::new(Simulator::new(), 0x6b);
    let port = I2cPort::connect(Hasty(device.clone()), device, 0x6b, Config::new()).unwrap();
    assert_eq!(port.chip().analog_input(0).unwrap().take_extremes(), Ok(None));
}
