//! The packets of the pin modes. Most programs need only the handles that `Chip` gives.
//!
//! The basic modes (digital, analog, servo, encoder, watchdog, debounce, PWM, pulse timer and the
//! hardware UARTs) are variants of [`Command`](crate::Command) itself. Each other mode has a module
//! here, whose `Command` turns into that one with `into()`. In JSON all are flat alike.
//!
//! A pin's *word* is its one 16-bit value, and an *id* is the number by which a value is read: 0 to
//! 29 are the pins' words, 100 to 119 are pins 0 to 19 in mV, and
//! [`DataSource`](crate::DataSource) names others.

pub(crate) mod analog;
pub(crate) mod debounce;
pub(crate) mod digital;
pub(crate) mod encoder;
pub(crate) mod pulse_timer;
pub(crate) mod pwm;
pub(crate) mod servo;
pub(crate) mod uart;
pub(crate) mod watchdog;

pub mod blink;
pub mod change;
pub mod clock;
pub mod counter;
pub mod extras;
pub mod fast_servo;
pub mod frequency;
pub mod h_bridge;
pub mod i2c_controller;
pub mod ir_in;
pub mod ir_out;
pub mod keypad;
pub mod lcd;
pub mod load;
pub mod logger;
pub mod max7219;
pub mod processing;
pub mod processor;
pub mod protected;
pub mod ps2;
pub mod pulses;
pub mod resistance;
pub mod scaling;
pub mod soft_uart;
pub mod spi;
pub mod tm1637;
pub mod touch;
pub mod ultrasonic;
pub mod vga;
pub mod ws2812;
