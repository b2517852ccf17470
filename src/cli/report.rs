//! `thrashlab report`.

use super::output::{self, SweepView, ViewArgs};
use crate::{
    error::{Error, Result},
    report::{Choice, Folder, Format, Report, Size, Stored, TableFormat},
};
use std::path::{Path, PathBuf};

const MAX_RESULTS: usize = 64;

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Folders that --out wrote, or files that --json printed
    #[arg(value_name = "DIR", required = true)]
    results: Vec<PathBuf>,
    /// What to write, separated by commas [default: html]
    #[arg(long, value_name = "LIST", value_delimiter = ',', long_help = FORMATS)]
    format: Vec<Format>,
    /// Write into this folder and not the first DIR
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Write into --out although it holds a different experiment
    #[arg(long)]
    force: bool,
    /// Print tables in this format, and write nothing unless --format or --out asks for it
    #[arg(long, value_name = "FORMAT", ignore_case = true)]
    table: Option<TableFormat>,
    #[command(flatten)]
    view: SweepView,
    /// Write only this figure, named as its file is, such as cpu-utilization [format: svg]
    #[arg(long, value_name = "NAME", conflicts_with = "table", help_heading = FIGURE)]
    figure: Option<String>,
    /// Its title, or '' for none
    #[arg(long, value_name = "TEXT", requires = "figure", help_heading = FIGURE)]
    title: Option<String>,
    /// Its size, such as 85x60mm, 7x3in or 800x500
    #[arg(long, value_name = "WxH", requires = "figure", help_heading = FIGURE)]
    size: Option<Size>,
    /// Make these of its axes logarithmic
    #[arg(long, value_name = "AXES", requires = "figure", help_heading = FIGURE)]
    #[arg(value_parser = ["x", "y", "xy"], value_delimiter = ',', ignore_case = true)]
    log: Vec<String>,
}

const FIGURE: &str = "One figure";

const FORMATS: &str = "What to write, separated by commas: html; figures as svg, png or pdf; tables as csv, markdown or latex; histograms as hgrm or hlog [default: html]";

const EXAMPLES: &str = "\
Examples:
  thrashlab report results --format svg,png,pdf     every figure, for a paper
  thrashlab report results --metric throughput      another metric, without simulating again
  thrashlab report results --figure fault-rate --log y --size 85x60mm --format pdf
  thrashlab report before after --out comparison    two results side by side
  thrashlab report results --overlay measured.csv --where start=cold";

pub fn execute(args: Args) -> Result<()> {
    if args.results.len() > MAX_RESULTS {
        return Err(Error::input(format!(
            "a report holds at most {MAX_RESULTS} results, and this names {}",
            args.results.len()
        )));
    }
    let view = args.view.view()?;
    let stored = args
        .results
        .iter()
        .zip(labels(&args.results))
        .map(|(path, label)| Stored::read(path, label));
    let stored = stored.collect::<Result<Vec<_>>>()?;
    let mut report = Report::again(&stored, &view)?;
    if args.table.is_some() && args.format.is_empty() && args.out.is_none() {
        return output::show(&report, args.table);
    }
    let usual = [if args.figure.is_some() { Format::Svg } else { Format::Html }];
    let formats = if args.format.is_empty() { &usual } else { &args.format[..] };
    if let Some(id) = &args.figure {
        if !formats.iter().all(|format| matches!(format, Format::Svg | Format::Png | Format::Pdf)) {
            return Err(Error::input("--figure writes a picture: give --format svg, png or pdf"));
        }
        let log = ['x', 'y'].map(|axis| args.log.concat().to_lowercase().contains(axis));
        let choice = Choice { id: id.clone(), title: args.title.clone(), size: args.size, log };
        choice.apply(&mut report.page)?;
    }

    let first = args.results[0].as_path();
    let target = match &args.out {
        Some(out) => out,
        None if first.is_dir() => first,
        None => {
            return Err(Error::input(format!(
                "{} is a file: add --out DIR to say where its report goes",
                first.display()
            )));
        }
    };
    let is_target = |path: &PathBuf| {
        path.canonicalize()
            .is_ok_and(|path| target.canonicalize().is_ok_and(|target| path == target))
    };
    // Even with --force, a drawing never takes the place of a result.
    let folder = match args.results.iter().any(is_target) || (args.force && Stored::is_in(target)) {
        true => Folder::of_result(target),
        false => {
            Folder::claim(target, &Stored::identity(&stored)?, output::command_line(), args.force)?
        }
    };
    let files = report.files(formats)?;
    let summary = output::written(target, &files);
    folder.extend(files)?;
    output::show(&report, args.table)?;
    super::tell(&summary);
    Ok(())
}

/// Each result's own name if those differ, and otherwise its whole path.
fn labels(paths: &[PathBuf]) -> Vec<String> {
    let name =
        |path: &Path| path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned();
    let label =
        |path: &PathBuf| match paths.iter().filter(|other| name(other) == name(path)).count() {
            1 => name(path),
            _ => path.display().to_string(),
        };
    paths.iter().map(label).collect()
}
