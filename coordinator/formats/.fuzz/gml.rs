#![no_main]

use qle_formats::{Format, read};

libfuzzer_sys::fuzz_target!(|text: &str| drop(read(text, Format::Gml)));
