//! The reader of rusEFI's triggers takes any bytes.
#![no_main]

mod crankhid_import;

libfuzzer_sys::fuzz_target!(|input: (crankhid_import::Setting, &[u8])| {
    crankhid_import::read("TRIGGERTYPE 1 2 A 0\nevent 0 0 1 ", input);
});
