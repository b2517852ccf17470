//! Tells a trace's format from its first block. A file's name plays no part.
//!
//! Every text format tries the first lines. The one that fails on the fewest wins, so a damaged
//! line is refused under the right format. If the winner is in doubt, the user is asked.

use super::{
    fields,
    format::{self, FORMATS},
    input::Input,
    lines::Lines,
    offers,
    options::Options,
    parser::{Decoder, Fit, Format, Reading, Refusal, Sample, Unit},
    titles,
    trial::Trial,
};
use crate::{
    error::{Error, Result},
    ordering::Order,
    text,
};

const SAMPLE_LINES: usize = 1000;

pub struct Recognised<'a> {
    pub format: &'static Format,
    pub decoder: Box<dyn Decoder + 'a>,
    /// What else was decided on the user's behalf.
    pub remarks: Vec<String>,
    pub warnings: Vec<String>,
    /// A first record that is a lone number, which may turn out to count the others.
    pub opening: Option<Opening>,
}

pub struct Opening {
    pub line: u64,
    pub number: u64,
}

impl<'a> Recognised<'a> {
    pub fn new(format: &'static Format, decoder: Box<dyn Decoder + 'a>) -> Self {
        Self { format, decoder, remarks: Vec::new(), warnings: Vec::new(), opening: None }
    }
}

pub fn recognise<'a>(
    input: Input<'a>,
    options: &Options,
    page_size: u64,
) -> Result<Recognised<'a>> {
    let name = input.name.clone();
    if input.bytes().is_empty() {
        return Err(Error::input(format!("{name} is empty: it has no references")));
    }
    if input.bytes().starts_with(b"PERFILE2") {
        return Err(Error::input(format!(
            "{name} is perf's own data file: give the output of `perf script -F +addr`"
        )));
    }
    let chosen = chosen_format(options)?;
    let is_text = text::is_text(input.bytes());
    for &format in FORMATS {
        let Reading::Binary { fit, open } = format.reading else { continue };
        let is_evident = || !is_text && fit(&input) == Fit::Sure;
        if !chosen.map_or_else(is_evident, |chosen| chosen.name == format.name) {
            continue;
        }
        let is_misfit = fit(&input) == Fit::No;
        if is_misfit && text::is_plainly_text(input.bytes()) {
            return Err(Error::input(format!(
                "{name} is text, and {} is a binary format: leave out --format",
                format.name
            )));
        }
        if options.skip > 0 {
            return Err(Error::input(format!(
                "{name} is binary, so it has no lines for --skip to drop: leave that out"
            )));
        }
        let doubt = "its first records do not look like this format's: leave out --format to see \
                     which formats fit";
        let warnings = Vec::from_iter(is_misfit.then(|| doubt.into()));
        return Ok(Recognised { warnings, ..Recognised::new(format, open(input)?) });
    }
    match chosen {
        _ if is_text => recognise_text(input.text()?, chosen, options, page_size),
        Some(format) => Err(Error::input(format!(
            "{name} is binary, and {} is text: leave out --format",
            format.name
        ))),
        None => Err(offers::for_binary(&input, FORMATS, page_size)),
    }
}

fn recognise_text<'a>(
    mut input: Input<'a>,
    chosen: Option<&'static Format>,
    options: &Options,
    page_size: u64,
) -> Result<Recognised<'a>> {
    input.skip_lines(options.skip)?;
    if input.bytes().is_empty() && options.skip > 0 {
        return Err(Error::input(format!(
            "--skip {} leaves nothing of {}: make it smaller",
            options.skip, input.name
        )));
    }
    while !input.has_ended() && text::first_line(input.bytes()).is_none() {
        input.refill(options.skip + 1)?;
    }
    let (name, lines) = (&input.name, first_lines(&input));
    let lines: Vec<_> = lines.iter().map(String::as_bytes).collect();
    let sample = Sample { lines: &lines, options, page_size, is_chosen: chosen.is_some() };
    let refused = |refusal: Refusal| refusal.error(name, &sample);
    let trial = match chosen {
        Some(format) => Trial::of(format, &sample).map_err(refused)?,
        None => best_trial(&sample, name)?,
    };

    let (format, remarks, mut warnings) =
        (trial.format, trial.remarks(&sample), trial.warnings(&sample));
    let mut opening = trial.records.first().and_then(|&index| {
        Some(Opening {
            line: sample.line_number(index),
            number: titles::lone_number(lines[index])?,
        })
    });
    if let Some(last) = titles::last_count(&lines).filter(|_| opening.is_some()) {
        warnings.push(format!(
            "line {number} holds only `{}`, which is read as a reference. If it is a count, add \
             --skip {number}",
            fields::excerpt(lines[last]),
            number = sample.line_number(last)
        ));
        opening = None;
    }
    // The trial's parser has already counted the sample.
    let parser = match format.reading {
        Reading::Lines(open) => open(&sample).map_err(refused)?,
        Reading::Binary { .. } => trial.parser,
    };
    let decoder = Box::new(Lines::new(input, format, parser, options.skip, trial.skipped));
    Ok(Recognised { format, decoder, remarks, warnings, opening })
}

fn chosen_format(options: &Options) -> Result<Option<&'static Format>> {
    let table = &format::csv::FORMAT;
    match (options.format.as_deref().map(format::named).transpose()?, &options.columns) {
        (Some(format), Some(_)) if format.name != table.name => Err(Error::input(format!(
            "columns can be chosen in {} and not in {}: leave out the format or the columns",
            table.name, format.name
        ))),
        (_, Some(_)) => Ok(Some(table)),
        (format, None) => Ok(format),
    }
}

fn first_lines(input: &Input) -> Vec<String> {
    let (mut lines, mut rest, mut count) = (Vec::new(), input.bytes(), 0);
    while count < SAMPLE_LINES && !rest.is_empty() {
        let last = input.has_ended().then_some((rest, &rest[..0]));
        let Some((line, after)) = text::first_line(rest).or(last) else { break };
        count += usize::from(!fields::is_blank(line));
        lines.push(text::tidy(line));
        rest = after;
    }
    lines
}

fn best_trial(sample: &Sample, name: &str) -> Result<Trial> {
    let (mut trials, mut with_header) = (Vec::new(), None);
    for format in FORMATS {
        match Trial::of(format, sample) {
            Ok(trial) if trial.fit != Fit::No && trial.good >= trial.damaged.len() => {
                trials.push(trial);
            }
            Ok(trial) if trial.parser.header_lines() > 0 => with_header = Some(trial),
            Err(refusal @ Refusal::Unusable(_)) => return Err(refusal.error(name, sample)),
            _ => {}
        }
    }
    if sample.options.addresses {
        // `20500 R` is then decimal, though it would do as hexadecimal.
        let is_decimal = |trial: &Trial| trial.parser.layout().unit == Unit::Numbers;
        trials.order_by_key(|trial| trial.parser.header_lines() == 0 && !is_decimal(trial));
    }
    let fewest = trials.iter().map(|trial| trial.damaged.len()).min();
    let wins = |trial: &Trial| Some(trial.damaged.len()) == fewest && trial.fit == Fit::Sure;
    if let Some(winner) = trials.iter().position(wins) {
        return Ok(trials.swap_remove(winner));
    }
    // Reading on under a header that is understood will say just what is wrong with its rows.
    with_header.filter(|_| trials.is_empty()).ok_or_else(|| offers::for_text(name, sample, trials))
}
