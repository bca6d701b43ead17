//! Measures the figures of `docs/performance.md`, and prints them as its tables.
//!
//!     cargo bench --bench figures                every table
//!     cargo bench --bench figures -- views       only the tables named

mod clock;
mod diameter;
mod files;
mod floor;
mod growth;
mod largest;
mod others;
mod repeaters;
mod tables;
mod timing;
mod verify;
mod views;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;
type Table = fn() -> Result<()>;

const TABLES: &[(&str, Table)] = &[
    ("largest", largest::table),
    ("diameter", diameter::table),
    ("growth", growth::table),
    ("verify", verify::table),
    ("tables", tables::table),
    ("others", others::table),
    ("clock", clock::table),
    ("repeaters", repeaters::table),
    ("files", files::table),
    ("views", views::table),
];

fn main() -> Result<()> {
    if let Ok(rounds) = std::env::var(floor::ROUNDS_VARIABLE) {
        return floor::take_part(rounds.parse()?);
    }
    let wanted: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let names: Vec<_> = TABLES.iter().map(|(name, _)| *name).collect();
    if let Some(unknown) = wanted.iter().find(|word| !names.contains(&word.as_str())) {
        return Err(format!("no table is named {unknown}; there are {}", names.join(", ")).into());
    }
    for (name, table) in TABLES {
        if wanted.is_empty() || wanted.iter().any(|word| word == name) {
            println!("\n## {name}\n");
            table()?;
        }
    }
    Ok(())
}

fn header(columns: &[&str]) {
    println!("| {} |\n|{}", columns.join(" | "), " --- |".repeat(columns.len()));
}
