//! The reader of Ardu-Stim arrays takes any bytes.
#![no_main]

mod crankhid_import;

libfuzzer_sys::fuzz_target!(|input: (crankhid_import::Setting, &[u8])| {
    crankhid_import::read("char a[] = {1", input);
});
