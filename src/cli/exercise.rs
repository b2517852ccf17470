//! `thrashlab exercise`.

use super::{
    output::terminal_width,
    replay::source::{count, values},
};
use crate::{
    analysis::{self, ExerciseOptions},
    config,
    error::Result,
    policy::PolicySpec,
    report::Sheet,
};

const EXAMPLES: &str = "\
Examples:
  thrashlab exercise --seed 7
  thrashlab exercise --seed 7 --answers
  thrashlab exercise --policy clock,enhanced-clock --frames 4 --length 16 --writes --table latex";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The policies, each with a table to fill in. `thrashlab policies` lists them
    #[arg(short, long, value_name = "LIST", default_value = "Fifo,Lru,Opt")]
    policy: Vec<String>,
    /// The memory sizes [default: 3, or none for WorkingSet, Vmin and Pff]
    #[arg(short, long, value_name = "LIST")]
    frames: Vec<String>,
    /// The references in the string [default: three for each frame, and three more]
    #[arg(long, value_name = "N", value_parser = count)]
    length: Option<u64>,
    /// The distinct pages [default: two more than the frames]
    #[arg(long, value_name = "N", value_parser = count)]
    pages: Option<u64>,
    /// Make some of the references writes
    #[arg(long)]
    writes: bool,
    /// References to a clock tick, for Nfu and Aging
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = count)]
    tick: u64,
    /// Chooses the question. The same flags and seed give the same one
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Print the answer sheet in place of the question
    #[arg(long)]
    answers: bool,
    /// Print the sheet in this format
    #[arg(long, alias = "format", value_name = "FORMAT", ignore_case = true)]
    table: Option<Markup>,
    /// Print the string and its answers as one JSON document
    #[arg(long, conflicts_with = "table")]
    json: bool,
}

#[derive(clap::ValueEnum, Clone, Copy)]
enum Markup {
    #[value(alias = "md")]
    Markdown,
    #[value(alias = "tex")]
    Latex,
}

pub fn execute(args: Args) -> Result<()> {
    const FRAMES: u64 = 3;
    let policies: Vec<PolicySpec> = values("--policy", &args.policy, config::parse_value)?;
    let mut frames = values("--frames", &args.frames, count)?;
    if frames.is_empty() && !policies.iter().all(|policy| policy.needs().variable_space) {
        frames.push(FRAMES);
    }
    let most = frames.iter().copied().max().unwrap_or(FRAMES);
    let exercise = analysis::exercise(&ExerciseOptions {
        policies,
        frames,
        length: args.length.unwrap_or(most.saturating_add(1).saturating_mul(3)),
        pages: args.pages.unwrap_or(most.saturating_add(2)),
        has_writes: args.writes,
        tick: args.tick,
        seed: args.seed,
    })?;
    let sheet = Sheet::new(&exercise, args.answers);
    super::print(&match args.table {
        _ if args.json => super::json(&exercise)?,
        Some(Markup::Markdown) => sheet.markdown(),
        Some(Markup::Latex) => sheet.latex(),
        None => sheet.terminal(terminal_width()),
    })
}
