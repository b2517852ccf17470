//! Reports of any result.

use super::{Analysis, Outcome, SweepOutcome, TuningOutcome};
use crate::{
    error::{Error, ErrorKind, Result},
    report::{self, Document, Folder, Format, Stored, View},
};
use std::{fmt, path::Path};

/// The findings, figures and tables of one result or of several, as `--out` and `thrashlab report`
/// give them. Make one with [`From`], from a reference to any outcome or to an [`Analysis`].
///
/// Displaying it gives what a pipe gets of the command: plain text, 80 columns wide.
pub struct Report {
    results: Vec<Stored>,
    view: View,
}

impl Report {
    fn of(document: Document) -> Self {
        Self { results: vec![document.into()], view: View::default() }
    }

    /// Reads a stored result: its folder, or its JSON.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Ok(Self {
            results: vec![Stored::read(path.as_ref(), String::new())?],
            view: View::default(),
        })
    }

    /// Several results side by side, each under its name. The first is the baseline.
    pub fn compare<'a>(reports: impl IntoIterator<Item = (&'a str, Self)>) -> Self {
        let named = reports.into_iter().flat_map(|(name, report)| {
            report.results.into_iter().map(move |result| Stored {
                label: format!("{name} {}", result.label).trim_end().into(),
                ..result
            })
        });
        Self { results: named.collect(), view: View::default() }
    }

    /// Shows this metric, as `--metric` does. Call it again for more.
    pub fn metric(&mut self, name: &str) -> Result<&mut Self> {
        let mut view = self.view.clone();
        view.metrics.push(name.parse().map_err(Error::input)?);
        report::Report::new(&self.results, &View { brief: true, ..view.clone() })?;
        self.view = view;
        Ok(self)
    }

    /// Stores the result, `report.html` and the tables in `folder`, and also the figures in each of
    /// `formats`: `"svg"`, or with the feature `images`, `"png"` and `"pdf"`.
    ///
    /// It replaces what an earlier call stored there, and refuses a folder with any other result.
    pub fn save(&self, folder: impl AsRef<Path>, formats: &[&str]) -> Result<()> {
        const MAKER: &str = "a Rust program, through thrashlab::Report::save";
        let formats =
            Format::QUICK.map(Ok).into_iter().chain(formats.iter().map(|name| name.parse()));
        let formats = formats.collect::<Result<Vec<_>>>()?;
        let mut files = match &self.results[..] {
            [only] => only.files(only.document.to_json()?),
            _ => Vec::new(),
        };
        files.extend(report::Report::again(&self.results, &self.view)?.files(&formats)?);
        let path = folder.as_ref();
        let mut folder = Folder::claim(path, MAKER, MAKER.into(), false).map_err(|error| {
            let taken = format!("{} holds another result: choose another folder", path.display());
            if error.kind() == ErrorKind::Input { Error::input(taken) } else { error }
        })?;
        folder.remember(self.view.remembered());
        folder.replace(files)
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match report::Report::again(&self.results, &View { brief: true, ..self.view.clone() }) {
            Ok(report) => f.write_str(&report::plain(&report.page, 80)),
            Err(error) => error.fmt(f),
        }
    }
}

impl fmt::Debug for Report {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Report").finish_non_exhaustive()
    }
}

impl From<&Outcome> for Report {
    fn from(outcome: &Outcome) -> Self {
        Self::of(outcome.document())
    }
}

impl From<&SweepOutcome> for Report {
    fn from(outcome: &SweepOutcome) -> Self {
        Self::of(outcome.0.clone().into())
    }
}

impl From<&TuningOutcome> for Report {
    fn from(outcome: &TuningOutcome) -> Self {
        Self::of(outcome.0.clone().into())
    }
}

impl From<&Analysis> for Report {
    fn from(analysis: &Analysis) -> Self {
        Self::of(analysis.0.clone().into())
    }
}
