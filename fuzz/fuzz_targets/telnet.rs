#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| bustap::internals::fuzz::telnet(data));
