//! The reader of VCD files takes any bytes.
#![no_main]

mod crankhid_import;

libfuzzer_sys::fuzz_target!(|input: (crankhid_import::Setting, &[u8])| {
    crankhid_import::read("$timescale 1 ms $end $var wire 1 a a $end ", input);
});
