//! `make bench`: libdynmis beside a bare `rtree`, and beside `rtree` with triggers.
//!
//! It prints the tables of `docs/performance.md`. Arguments select the lines whose names hold
//! them: `make bench ONLY="100000,piled bulk"`. Each line is measured in a process of its own,
//! so that its peak memory is its own.

mod capacity;
mod features;
mod inputs;
mod labels;
mod measure;
mod rules;
mod writes;

use std::process::Command;

use inputs::{Shape, Spread};
use writes::Subject;

/// A line of a table: its leading cells, joined by commas, and what measures the others.
type Line = (String, Box<dyn Fn() -> rusqlite::Result<String>>);

fn tables() -> [(&'static str, Vec<Line>); 2] {
    let mut comparisons: Vec<Line> = Vec::new();
    for rows in [100_000, 1_000_000] {
        for spread in [Spread::Scattered, Spread::Clustered, Spread::Piled] {
            for shape in [Shape::Boxes, Shape::Disks] {
                for subject in [Subject::Dynmis, Subject::Rtree, Subject::Triggers] {
                    let name = format!("{rows},{spread:?},{shape:?},{subject:?}").to_lowercase();
                    let input = inputs::Input { rows, spread, shape };
                    comparisons.push((name, Box::new(move || writes::measure(subject, input))));
                }
            }
        }
    }
    let features = features::ALL
        .iter()
        .chain(rules::ALL)
        .chain(capacity::ALL)
        .chain(labels::ALL)
        .map(|&(name, job)| (name.into(), Box::new(job) as _));
    [(writes::HEADING, comparisons), ("job,result", features.collect())]
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let wanted: Vec<_> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    if let [flag, line] = &wanted[..]
        && flag == "--line"
    {
        let mut lines = tables().into_iter().flat_map(|(_, lines)| lines);
        let (_, job) = lines.find(|(name, _)| name == line).ok_or("no such line")?;
        println!("| {} | {} |", line.replace(',', " | "), job()?);
        return Ok(());
    }
    println!("SQLite {}", rusqlite::version());
    for (heading, mut lines) in tables() {
        lines
            .retain(|(name, _)| wanted.is_empty() || wanted.iter().any(|word| name.contains(word)));
        if !lines.is_empty() {
            let rule = "---|".repeat(heading.split(',').count());
            println!("\n| {} |\n|{rule}", heading.replace(',', " | "));
        }
        for (name, _) in lines {
            if !Command::new(std::env::current_exe()?).args(["--line", &name]).status()?.success() {
                return Err(format!("{name} failed").into());
            }
        }
    }
    Ok(())
}
