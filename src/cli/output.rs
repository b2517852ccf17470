//! Where a result goes and what is shown of it: the flags that commands with a result share.

use crate::{
    config,
    error::Result,
    metrics::MetricKey,
    playback::Playback,
    report::{
        self, Condition, Document, File, Folder, Format, Measured, Report, Selection, Stored,
        TableFormat, View,
    },
};
use clap::builder::PossibleValue;
use indexmap::IndexSet;
use std::path::{Path, PathBuf};

/// `V` holds the flags that suit the command's kind of result.
#[derive(clap::Args, Debug, Clone, Default)]
#[command(next_help_heading = "Output")]
pub struct OutputArgs<V: ViewArgs = SweepView> {
    /// Print one JSON document in place of tables and charts
    #[arg(long)]
    pub json: bool,
    /// Print tables in this format in place of the usual output
    #[arg(long, value_name = "FORMAT", conflicts_with = "json", ignore_case = true)]
    pub table: Option<TableFormat>,
    /// Store the result, its config, a report and its tables in this folder
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Replace a different experiment in the --out folder
    #[arg(long)]
    pub force: bool,
    #[command(flatten)]
    view: V,
}

impl clap::ValueEnum for TableFormat {
    fn value_variants<'a>() -> &'a [Self] {
        &[Self::Csv, Self::Markdown, Self::Latex]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(match self {
            Self::Csv => PossibleValue::new("csv"),
            Self::Markdown => PossibleValue::new("markdown").alias("md"),
            Self::Latex => PossibleValue::new("latex").alias("tex"),
        })
    }
}

pub trait ViewArgs: clap::Args {
    fn view(&self) -> Result<View>;

    fn metrics(&self) -> &[MetricKey] {
        &[]
    }
}

// For a replay or an analysis, which has one view.
#[derive(clap::Args, Debug, Clone, Default)]
pub struct TraceView {}

impl ViewArgs for TraceView {
    fn view(&self) -> Result<View> {
        Ok(View::default())
    }
}

#[derive(clap::Args, Debug, Clone, Default)]
pub struct RunView {
    /// Show these metrics, such as throughput, or classes.NAME.faults for one class
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    metric: Vec<MetricKey>,
    /// Draw these histograms in the terminal, such as fault_latency, or all
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    histogram: Vec<String>,
}

impl ViewArgs for RunView {
    fn view(&self) -> Result<View> {
        let metrics = self.metric.clone();
        let histograms: Vec<_> =
            self.histogram.iter().map(|name| View::histograms(name)).collect::<Result<_>>()?;
        Ok(View { metrics, histograms: histograms.concat(), ..View::default() })
    }

    fn metrics(&self) -> &[MetricKey] {
        &self.metric
    }
}

#[derive(clap::Args, Debug, Clone, Default)]
pub struct SweepView {
    #[command(flatten)]
    run: RunView,
    /// The varied setting that curves run along [default: the numeric one with the most values]
    #[arg(long, value_name = "PATH")]
    x: Option<String>,
    /// Show the histograms of the points that match, such as mpl=24 (repeatable)
    #[arg(long, value_name = "PATH=VALUE,…")]
    point: Vec<String>,
    /// Lay the points of this CSV file over the simulated curves
    #[arg(long, value_name = "CSV", help_heading = MEASURED)]
    overlay: Option<PathBuf>,
    /// Its column for the x axis [default: named as the setting, or `processes` for mpl]
    #[arg(long, value_name = "COLUMN", requires = "overlay", help_heading = MEASURED)]
    overlay_x: Option<String>,
    /// Its column of measurements [default: named as the metric, or `references_per_s` for throughput]
    #[arg(long, value_name = "COLUMN", requires = "overlay", help_heading = MEASURED)]
    overlay_y: Option<String>,
    /// A column that tells its series apart, and the setting that it stands for (repeatable)
    /// [default: those named as a varied setting]
    #[arg(long, value_name = "COLUMN[=PATH]", requires = "overlay", help_heading = MEASURED)]
    overlay_series: Vec<String>,
    /// Use only its rows with this value (repeatable)
    #[arg(long = "where", value_name = "COLUMN=VALUE", requires = "overlay", help_heading = MEASURED)]
    conditions: Vec<String>,
}

const MEASURED: &str = "Measured points";

impl ViewArgs for SweepView {
    fn view(&self) -> Result<View> {
        let conditions = |texts: &[String], flag| {
            texts.iter().map(|text| Condition::parse(text, flag)).collect::<Result<Vec<_>>>()
        };
        let selection = Selection {
            x: self.overlay_x.clone(),
            y: self.overlay_y.clone(),
            series: self.overlay_series.clone(),
            conditions: conditions(&self.conditions, "--where")?,
        };
        let points =
            self.point.iter().map(|text| conditions(&config::expand_list(text)?, "--point"));
        Ok(View {
            x: self.x.clone(),
            points: points.collect::<Result<_>>()?,
            measured: self
                .overlay
                .as_ref()
                .map(|path| Measured::load(path, &selection))
                .transpose()?,
            ..self.run.view()?
        })
    }

    fn metrics(&self) -> &[MetricKey] {
        self.run.metrics()
    }
}

impl<V: ViewArgs> OutputArgs<V> {
    pub fn metrics(&self) -> Vec<MetricKey> {
        self.view.metrics().to_vec()
    }

    /// To be called before the long work, so that a bad flag or folder fails at once. `identity`
    /// tells this experiment from others.
    pub fn open(&self, identity: &str) -> Result<Output> {
        let view = View { brief: self.out.is_none(), ..self.view.view()? };
        let claim = |path: &Path| Folder::claim(path, identity, command_line(), self.force);
        let folder = self.out.as_deref().map(claim).transpose()?;
        Ok(Output { folder, view, json: self.json, table: self.table, playback: None })
    }
}

pub struct Output {
    folder: Option<Folder>,
    view: View,
    json: bool,
    table: Option<TableFormat>,
    playback: Option<Playback>,
}

impl Output {
    pub fn with_playback(self, playback: Option<Playback>) -> Self {
        Self { playback, ..self }
    }

    pub fn folder(&self) -> Option<&Path> {
        self.folder.as_ref().map(Folder::path)
    }

    /// Whether all of the result is printed or stored, and not only what a terminal shows.
    pub fn is_whole(&self) -> bool {
        self.json || self.folder.is_some()
    }

    /// Prints the result, and stores it under `--out`. Neither is skipped because the other failed.
    pub fn finish(self, result: impl Into<Document>) -> Result<()> {
        let document = result.into();
        if self.json && self.folder.is_none() {
            return super::print(&document.to_json()?);
        }
        let manifest = self.folder.as_ref().and_then(Folder::manifest).cloned();
        let stored = [Stored { manifest, playback: self.playback, ..document.into() }];
        // A view that does not fit the result must not cost the user the result.
        let (report, viewed) = match Report::new(&stored, &self.view) {
            Ok(report) => (report, Ok(())),
            Err(error) => (
                Report::new(&stored, &View { brief: self.view.brief, ..View::default() })?,
                Err(error),
            ),
        };
        let Some(mut folder) = self.folder else {
            return show(&report, self.table).and(viewed);
        };
        if viewed.is_ok() {
            folder.remember(self.view.remembered());
        }
        let json = stored[0].document.to_json()?;
        let mut files = stored[0].files(json.clone());
        files.extend(report.files(&Format::QUICK)?);
        let summary = written(folder.path(), &files);
        let saved = folder.replace(files);
        let printed = if self.json { super::print(&json) } else { show(&report, self.table) };
        saved.map(|()| super::tell(&summary)).and(printed).and(viewed)
    }

    /// Ends a command that has only part of a result, such as a shard. The folder gets `files`
    /// and no report.
    pub fn finish_part(self, files: Vec<File>) -> Result<()> {
        self.folder.map_or(Ok(()), |folder| folder.replace(files))
    }
}

/// Prints a report for the terminal, or only its tables in `format`.
pub fn show(report: &Report, format: Option<TableFormat>) -> Result<()> {
    let Some(format) = format else {
        return super::print(&report::terminal(&report.page, terminal_width()));
    };
    report.warnings().for_each(|warning| super::tell(&format!("note: {warning}")));
    super::print(&report.tables(format))
}

/// A pipe gets the same text whatever window it runs in, unless `COLUMNS` says otherwise.
pub fn terminal_width() -> usize {
    let asked = std::env::var("COLUMNS").ok().and_then(|text| text.parse().ok());
    let actual =
        || terminal_size::terminal_size_of(std::io::stdout()).map(|(width, _)| width.0.into());
    asked.or_else(actual).filter(|&width| width > 0).unwrap_or(80).clamp(40, 1000)
}

/// Says what a folder has been given.
pub fn written(folder: &Path, files: &[File]) -> String {
    let names: IndexSet<&str> =
        files.iter().filter_map(|file| file.name.split_inclusive('/').next()).collect();
    let names = if let [only] = files {
        only.name.clone()
    } else if names.is_empty() {
        "nothing, as this result has nothing in that format".into()
    } else {
        Vec::from_iter(names).join(", ")
    };
    format!("Wrote to {}: {names}", folder.display())
}

/// This process's command line, as a user would type it.
pub fn command_line() -> String {
    let plain = |c: char| c.is_ascii_alphanumeric() || "-_./=,:+@%".contains(c);
    let quoted = std::env::args_os().skip(1).map(|word| match word.to_string_lossy() {
        word if !word.is_empty() && word.chars().all(plain) => format!(" {word}"),
        word => format!(" '{}'", word.replace('\'', r"'\''")),
    });
    quoted.fold("thrashlab".into(), |line, word| line + &word)
}
