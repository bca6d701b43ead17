//! Reads any text as a table. The first byte selects an extension or a flag.
#![no_main]

mod sound;

use qle_formats::Hints;

const EXTENSIONS: &[&str] = &["", "csv", "edgelist", "adjlist", "sif", "net", "tgf"];

const FLAGS: &[(&str, &str)] = &[
    ("columns", "2,3"),
    ("columns", "a,b,c"),
    ("format", "matrix"),
    ("format", "weighted-adjlist"),
    ("format", "paths"),
    ("separator", ": \n,\n[\n]"),
    ("separator", "→\n é "),
    ("comment", "é"),
    ("skip-rows", "2"),
    ("skip-footer", "18446744073709551615"),
    ("header", "on"),
    ("no-link", "-1,,x"),
];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    drop(qle_formats::foreign::binary(bytes));
    let [first, text @ ..] = bytes else { return };
    let Ok(text) = str::from_utf8(text) else { return };
    let choice = usize::from(*first) % (EXTENSIONS.len() + FLAGS.len());
    let mut hints = Hints::default();
    match FLAGS.get(choice) {
        Some(&(key, value)) => assert_eq!(hints.set(key, Some(value)), Ok(())),
        None => hints.extension = EXTENSIONS[choice - FLAGS.len()].into(),
    }
    sound::read(text, &hints);
});
