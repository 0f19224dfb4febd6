//! Measures how large the live set is, through SQL. `make quality` runs it on the example cities.
//!
//! The arguments are folders of instances to measure instead, as in `make quality INSTANCES=folder`.
//! `docs/performance.md` describes their files and the method.

mod instances;
mod measure;

use std::error::Error;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use measure::Sizes;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> ExitCode {
    let folders: Vec<_> = std::env::args_os().skip(1).map(PathBuf::from).collect();
    match report(&folders, &mut std::io::stdout()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("quality: {error}");
            ExitCode::FAILURE
        }
    }
}

/// Writes Markdown: a table of the sizes for each instance, and then their summary.
pub fn report(folders: &[PathBuf], out: &mut impl Write) -> Result<()> {
    if cfg!(feature = "loadable") {
        return Err("this build has no SQLite of its own: run `make quality`".into());
    }
    let mut instances = if folders.is_empty() { instances::cities()? } else { Vec::new() };
    for folder in folders {
        instances.extend(instances::read_folder(folder)?);
    }

    writeln!(out, "| Instance | Objects | First come | Live | `optimize` | Bound | Best known |")?;
    writeln!(out, "|---|---|---|---|---|---|---|")?;
    let mut all = Vec::new();
    for instance in &instances {
        let name = &instance.name;
        let sizes = measure::sizes(&instance.boxes).map_err(|error| format!("{name}: {error}"))?;
        let Sizes { first_come: [a, b], live: [c, d], optimized, bound } = sizes;
        let objects = instance.boxes.len();
        let best = instance.best_known.map_or("–".into(), |best| best.to_string());
        writeln!(
            out,
            "| {name} | {objects} | {a}, {b} | {c}, {d} | {optimized} | {bound} | {best} |"
        )?;
        all.push(sizes);
    }
    writeln!(out, "\nA pair is for plain inserts, and for shuffled inserts with deletes.")?;

    let best_known: Option<Vec<u32>> = instances.iter().map(|each| each.best_known).collect();
    if let Some(best_known) = best_known {
        return summarize(out, "the best known", &all, &best_known);
    }
    summarize(out, "the proved bound", &all, &Vec::from_iter(all.iter().map(|it| it.bound)))?;
    summarize(out, "`optimize`", &all, &Vec::from_iter(all.iter().map(|it| it.optimized)))
}

/// Writes each size as a share of its instance's `reference`.
fn summarize(out: &mut impl Write, title: &str, all: &[Sizes], reference: &[u32]) -> Result<()> {
    let shares = |pick: fn(&Sizes) -> Vec<u32>| {
        let mut shares = Vec::new();
        for (sizes, &whole) in all.iter().zip(reference) {
            shares.extend(pick(sizes).into_iter().map(|size| f64::from(size) / f64::from(whole)));
        }
        shares
    };
    // The worst set is the smallest, but the worst bound is the largest.
    let [least, greatest]: [fn(f64, f64) -> f64; 2] = [f64::min, f64::max];
    writeln!(out, "\n| As a share of {title} | Mean | Worst |\n|---|---|---|")?;
    for (name, shares, worse) in [
        ("First come, first served", shares(|it| it.first_come.into()), least),
        ("Live", shares(|it| it.live.into()), least),
        ("After `optimize`", shares(|it| vec![it.optimized]), least),
        ("`opt_upper_bound` after `optimize`", shares(|it| vec![it.bound]), greatest),
    ] {
        let mean = shares.iter().sum::<f64>() / shares.len() as f64;
        let worst = shares.into_iter().reduce(worse).unwrap_or(mean);
        writeln!(out, "| {name} | {mean:.3} | {worst:.3} |")?;
    }
    Ok(())
}
