//! The reader of composite logs takes any bytes.
#![no_main]

mod crankhid_import;

libfuzzer_sys::fuzz_target!(|input: (crankhid_import::Setting, &[u8])| {
    crankhid_import::read("PriLevel,SecLevel,Time\n,,ms\n", input);
});
