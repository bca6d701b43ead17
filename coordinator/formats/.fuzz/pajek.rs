#![no_main]

mod sound;

libfuzzer_sys::fuzz_target!(|text: &str| sound::read_as(text, qle_formats::Format::Pajek));
