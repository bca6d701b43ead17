//! Any text, with no format named. The first byte picks an extension, or columns.
#![no_main]

mod sound;

use qle_formats::{Columns, Hints};

const CHOICES: &[&str] = &["", "csv", "edgelist", "adjlist", "sif", "net", "tgf", "2,3", "a,b"];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    drop(qle_formats::foreign::binary(bytes));
    let [first, text @ ..] = bytes else { return };
    let Ok(text) = str::from_utf8(text) else { return };
    let choice = CHOICES[usize::from(*first) % CHOICES.len()];
    let (columns, extension) = (Columns::parse(choice), choice.into());
    sound::read(text, &Hints { columns, extension, ..Hints::default() });
});
