//! How one text format fares on the first lines of a file.

use super::{
    batch::Batch,
    fields, lines,
    parser::{Fit, Format, Parser, Reading, Refusal, Sample},
    titles::{self, Likeness},
};

const MAX_TITLES: usize = 32;

pub struct Trial {
    pub format: &'static Format,
    pub parser: Box<dyn Parser>,
    /// The lines before the first that counts.
    pub skipped: usize,
    /// These three hold indices of lines.
    titles: Vec<usize>,
    pub records: Vec<usize>,
    pub damaged: Vec<usize>,
    /// The lines that were understood, with or without a record.
    pub good: usize,
    pub fit: Fit,
}

impl Trial {
    pub fn of(format: &'static Format, sample: &Sample) -> Result<Self, Refusal> {
        let Reading::Lines(open) = format.reading else {
            return Err(Refusal::NotThis("it is text".into()));
        };
        let mut parser = open(sample)?;
        let header_lines = parser.header_lines();
        // Under a header there may be a row of units, but no prose with numbers.
        let may_be_title = |line: &[u8]| {
            (header_lines == 0 || !line.iter().any(u8::is_ascii_digit)) && titles::is_title(line)
        };
        let (mut titles, mut records, mut damaged) = (Vec::new(), Vec::new(), Vec::new());
        let (mut batch, mut good) = (Batch::default(), 0);
        for (index, &line) in sample.lines.iter().enumerate().skip(header_lines) {
            let before = batch.values.len();
            if fields::is_blank(line) {
            } else if lines::parse(&mut *parser, line, &mut batch).is_some() {
                // A request's first page is enough to judge it by.
                batch.unroll(before + 1);
                batch.requests.clear();
                good += 1;
                records.extend((batch.values.len() > before).then_some(index));
            } else if before + damaged.len() == 0 && titles.len() < MAX_TITLES && may_be_title(line)
            {
                titles.push(index);
            } else {
                damaged.push(index);
                if damaged.len() * 2 > sample.lines.len() {
                    break;
                }
            }
        }
        let mut trial =
            Self { format, parser, skipped: 0, titles, records, damaged, good, fit: Fit::No };
        if let Some(at) = trial.title_like(Likeness::Damaged, sample) {
            trial.damaged.splice(..0, trial.titles.drain(at..));
        }
        trial.skipped = trial.titles.last().map_or(header_lines, |last| last + 1);
        if good > 0 {
            trial.fit = trial.parser.fit(&trial.record_lines(sample), &batch, sample);
        }
        Ok(trial)
    }

    fn record_lines<'a>(&self, sample: &Sample<'a>) -> Vec<&'a [u8]> {
        self.records.iter().map(|&index| sample.lines[index]).collect()
    }

    /// Which of the titles is the first to be so like the first record.
    fn title_like(&self, likeness: Likeness, sample: &Sample) -> Option<usize> {
        let record = sample.lines[*self.records.first()?];
        self.titles.iter().position(|&at| titles::likeness(sample.lines[at], record) == likeness)
    }

    /// What was decided on the user's behalf.
    pub fn remarks(&self, sample: &Sample) -> Vec<String> {
        let titles = self.titles.first().map(|&first| {
            let first = fields::excerpt(sample.lines[first]);
            match self.titles.len() {
                1 => format!("skipped the title `{first}`"),
                count => format!("skipped {count} title lines from `{first}`"),
            }
        });
        self.parser.remark().into_iter().chain(titles).collect()
    }

    pub fn warnings(&self, sample: &Sample) -> Vec<String> {
        let lines = self.record_lines(sample);
        let mut warnings = self.parser.warnings(&lines, sample);
        if let Some(index) = self.title_like(Likeness::Some, sample).map(|at| self.titles[at]) {
            warnings.push(format!(
                "line {number}, `{}`, is skipped as a title, but looks like a record: mend it, or \
                 confirm with --skip {number}",
                fields::excerpt(sample.lines[index]),
                number = sample.line_number(index)
            ));
        }
        warnings.extend(titles::run_together(&lines).filter(|_| !sample.options.addresses));
        warnings
    }
}
