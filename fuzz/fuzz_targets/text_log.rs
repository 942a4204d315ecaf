#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| bustap::internals::fuzz::text_log(data));
