//! The reader of JimStim files takes any bytes.
#![no_main]

mod crankhid_import;

libfuzzer_sys::fuzz_target!(|input: (crankhid_import::Setting, &[u8])| {
    crankhid_import::read("01,30,\n", input);
});
