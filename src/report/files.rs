//! Results with their page, and the files that a folder gets of them.

use super::{
    Document, File, Manifest, TableFormat, View,
    export::{
        hdr::{self, Tagged},
        html::{self, Origin},
        svg::{self, Lettering},
    },
    folder,
    model::{Figure, Page, Role, Table, printable, slug},
    pages::{
        self,
        histograms::{self, Sampled},
    },
    view::position,
};
use crate::{
    config, digest,
    error::{Error, Result},
    experiment::tune::SYSCTL_FILE,
    metrics::{Distribution, Histograms},
    playback::Playback,
};
use std::{path::Path, str::FromStr, time::Duration};

const RESULT: &str = "result.json";
const PLAYBACK: &str = "playback.json";
const MAX_RESULT_BYTES: u64 = 1 << 30;
/// A longer table is of use only as CSV.
const MAX_READABLE_ROWS: usize = 10_000;
/// The table that stands beside result.json, as result.csv.
const MAIN_TABLE: &str = "result";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Html,
    Svg,
    Png,
    Pdf,
    Csv,
    Markdown,
    Latex,
    /// Percentile tables
    Hgrm,
    /// Interval logs
    Hlog,
}

impl Format {
    /// With the names that each is asked for by.
    const ALL: [(Self, &[&str]); 9] = [
        (Self::Html, &["html"]),
        (Self::Svg, &["svg"]),
        (Self::Png, &["png"]),
        (Self::Pdf, &["pdf"]),
        (Self::Csv, &["csv"]),
        (Self::Markdown, &["markdown", "md"]),
        (Self::Latex, &["latex", "tex"]),
        (Self::Hgrm, &["hgrm"]),
        (Self::Hlog, &["hlog"]),
    ];

    /// Those that are quick enough to write after every run.
    pub const QUICK: [Self; 6] =
        [Self::Html, Self::Csv, Self::Markdown, Self::Latex, Self::Hgrm, Self::Hlog];
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let is_named = |names: &[&str]| names.iter().any(|name| name.eq_ignore_ascii_case(text));
        let at = match Self::ALL.iter().position(|(_, names)| is_named(names)) {
            Some(at) => at,
            None => position(text, &Self::ALL.map(|(_, names)| names[0]), "report", "format")?,
        };
        Ok(Self::ALL[at].0)
    }
}

/// A result, and what is known of how it was made.
pub struct Stored {
    /// Tells it from others beside it.
    pub label: String,
    pub document: Document,
    pub manifest: Option<Manifest>,
    /// Of a run whose events were followed.
    pub playback: Option<Playback>,
}

impl From<Document> for Stored {
    fn from(document: Document) -> Self {
        Self { label: String::new(), document, manifest: None, playback: None }
    }
}

impl Stored {
    /// `path` is a folder, or a JSON document itself.
    pub fn read(path: &Path, label: String) -> Result<Self> {
        let file = if path.is_dir() { path.join(RESULT) } else { path.into() };
        if path.is_dir() && !Self::is_in(path) {
            return Err(Error::input(format!(
                "{} holds no {RESULT}: name a folder that --out wrote. Shards must go through `thrashlab merge` first, and an interrupted sweep must be run again",
                path.display()
            )));
        }
        let document = Document::from_bytes(
            &folder::read(&file, MAX_RESULT_BYTES)?,
            &file.display().to_string(),
        )?;
        let is_run = matches!(document, Document::Run(_));
        let playback = Some(path.join(PLAYBACK)).filter(|file| is_run && file.is_file());
        let playback = playback.as_deref().map(Self::read_playback).transpose()?;
        Ok(Self { label, document, manifest: Manifest::read(path), playback })
    }

    fn read_playback(file: &Path) -> Result<Playback> {
        serde_json::from_slice(&folder::read(file, MAX_RESULT_BYTES)?).map_err(|cause| {
            Error::input(format!(
                "{}:{}: this is damaged: run its command again, or delete the file to draw the rest",
                file.display(),
                cause.line()
            ))
        })
    }

    pub fn is_in(folder: &Path) -> bool {
        folder.join(RESULT).exists()
    }

    /// Tells a report of these results from a report of others.
    pub fn identity(results: &[Self]) -> Result<String> {
        let each = results.iter().map(|result| result.document.to_json());
        Ok(digest::sha256(each.collect::<Result<Vec<_>>>()?))
    }

    /// The result itself, and the configs that give it again.
    pub fn files(&self, json: String) -> Vec<File> {
        let mut files = vec![File::new(RESULT, json)];
        files.extend(
            self.document.config().map(|config| File::new("config.ron", config::to_ron(config))),
        );
        let playback = self.playback.as_ref().and_then(|all| serde_json::to_string(all).ok());
        files.extend(playback.map(|json| File::new(PLAYBACK, json + "\n")));
        if let Document::Tune(tune) = &self.document {
            files.push(File::new("tuned.ron", config::to_ron(&tune.tuned)));
            files.extend(tune.sysctl.clone().map(|text| File::new(SYSCTL_FILE, text)));
        }
        files
    }
}

/// One result or several, ready for any medium.
pub struct Report {
    pub page: Page,
    origins: Vec<Origin>,
    /// Each with the folder that its files go in.
    sampled: Vec<(String, Sampled)>,
    /// Keeps a comparison's files apart from those of the result whose folder it is drawn in.
    prefix: &'static str,
}

impl Report {
    pub fn new(results: &[Stored], view: &View) -> Result<Self> {
        let several = results.len() > 1;
        let (mut pages, mut origins, mut sampled) = (Vec::new(), Vec::new(), Vec::new());
        for Stored { label, document, manifest, playback } in results {
            let (mut page, histograms) = pages::page(document, view)?;
            playback.iter().for_each(|playback| pages::playback::add(&mut page, playback));
            pages.push(page);
            origins.push(Origin {
                label: if several { label.clone() } else { String::new() },
                made_by: manifest.clone().map(|manifest| (manifest.version, manifest.command)),
                config: document.config().map(config::to_ron),
            });
            // Each result's own folder has its histograms.
            sampled.extend(histograms.into_iter().filter(|_| !several).zip(1..).map(
                |(one, number)| match one.name.is_empty() {
                    true => ("histograms".into(), one),
                    false => (format!("histograms/{number}-{}", slug(&one.name)), one),
                },
            ));
        }
        let labels: Vec<String> = results.iter().map(|result| result.label.clone()).collect();
        let page = if several {
            let documents = results.iter().map(|result| (&result.label[..], &result.document));
            let lead = pages::ratios(&Vec::from_iter(documents), view);
            Page { lead, ..pages::side_by_side(&labels, pages) }
        } else {
            pages.pop().unwrap_or_default()
        };
        Ok(Self { page, origins, sampled, prefix: if several { "comparison/" } else { "" } })
    }

    /// As [`Self::new`], and shows what `view` leaves open as the results' own commands showed it.
    pub fn again(results: &[Stored], view: &View) -> Result<Self> {
        let manifests = results.iter().map(|result| result.manifest.as_ref());
        let earlier =
            manifests.map(|manifest| manifest.map(|it| it.view.clone()).unwrap_or_default());
        // One result's metric may be of a class that another lacks.
        Self::new(results, &view.or(&Vec::from_iter(earlier))).or_else(|_| Self::new(results, view))
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.page.warnings.iter().map(|warning| printable(warning))
    }

    /// What `--table` prints: the tables that were asked for by name, or else the main one as CSV,
    /// or the terminal's in another format.
    pub fn tables(&self, format: TableFormat) -> String {
        let tests: [&dyn Fn(&Table) -> bool; 3] = [
            &|table| table.role == Role::Requested,
            &|table| format == TableFormat::Csv && table.id == MAIN_TABLE,
            &|table| table.role == Role::Summary,
        ];
        let chosen = tests.into_iter().find(|test| self.page.tables.iter().any(test));
        let tables = self.page.tables.iter().filter(|table| chosen.is_some_and(|test| test(table)));
        tables.map(|table| format.render(table)).collect::<Vec<_>>().join("\n")
    }

    pub fn files(&self, formats: &[Format]) -> Result<Vec<File>> {
        let mut files = Vec::new();
        for (index, format) in formats.iter().enumerate() {
            files.extend(match format {
                _ if formats[..index].contains(format) => continue,
                Format::Html => {
                    vec![File::new("report.html", html::render(&self.page, &self.origins))]
                }
                Format::Svg => self.figures("svg", |figure| {
                    Ok(svg::draw(figure, Lettering::Outlines).svg.into())
                })?,
                #[cfg(feature = "images")]
                Format::Png => self.figures("png", super::export::image::png)?,
                #[cfg(feature = "images")]
                Format::Pdf => self.figures("pdf", super::export::image::pdf)?,
                #[cfg(not(feature = "images"))]
                Format::Png | Format::Pdf => {
                    return Err(Error::input(
                        "this build draws no PNG or PDF: ask for svg, or build with the feature `images`",
                    ));
                }
                Format::Csv => self.table_files(TableFormat::Csv),
                Format::Markdown => self.table_files(TableFormat::Markdown),
                Format::Latex => self.table_files(TableFormat::Latex),
                Format::Hgrm => self.percentile_files(),
                Format::Hlog => self.logs()?,
            });
        }
        Ok(files)
    }

    fn figures(&self, extension: &str, draw: fn(&Figure) -> Result<Vec<u8>>) -> Result<Vec<File>> {
        let file = |figure: &Figure| {
            Ok(File::new(
                format!("{}figures/{}.{extension}", self.prefix, figure.id),
                draw(figure)?,
            ))
        };
        self.page.figures.iter().filter(|figure| !figure.is_empty()).map(file).collect()
    }

    fn table_files(&self, format: TableFormat) -> Vec<File> {
        let csv = format == TableFormat::Csv;
        let tables = self.page.tables.iter().filter(|table| {
            csv || (table.role != Role::Data && table.rows.len() <= MAX_READABLE_ROWS)
        });
        let file = |table: &Table| {
            let folder = if csv && table.id == MAIN_TABLE { "" } else { "tables/" };
            File::new(
                format!("{}{folder}{}.{}", self.prefix, table.id, format.extension()),
                format.render(table),
            )
        };
        tables.map(file).collect()
    }

    fn percentile_files(&self) -> Vec<File> {
        let all = self
            .sampled
            .iter()
            .flat_map(|(folder, one)| tagged(one).into_iter().map(move |tagged| (folder, tagged)));
        all.map(|(folder, tagged)| {
            File::new(format!("{folder}/{}.hgrm", tagged.tag), hdr::percentiles(&tagged))
        })
        .collect()
    }

    fn logs(&self) -> Result<Vec<File>> {
        self.sampled
            .iter()
            .map(|(folder, one)| Ok(File::new(format!("{folder}/histograms.hlog"), log(one)?)))
            .collect()
    }
}

/// In order of time, as HdrHistogram's readers expect.
fn log(sampled: &Sampled) -> Result<Vec<u8>> {
    let parts: Vec<_> = sampled.intervals.iter().map(|part| part.histograms.unpack()).collect();
    if parts.is_empty() {
        return hdr::log(&tagged(sampled));
    }
    let over_time = sampled.intervals.iter().zip(&parts).flat_map(|(part, histograms)| {
        tags(histograms, "", [part.start_ns, part.end_ns.saturating_sub(part.start_ns)])
    });
    hdr::log(&Vec::from_iter(of_classes(sampled).chain(over_time)))
}

fn tagged(sampled: &Sampled) -> Vec<Tagged<'_>> {
    tags(&sampled.overall, "", sampled.interval).into_iter().chain(of_classes(sampled)).collect()
}

/// A class's number keeps apart names that differ only in what a tag cannot hold.
fn of_classes(sampled: &Sampled) -> impl Iterator<Item = Tagged<'_>> {
    let classes = sampled.classes.iter().enumerate().filter(|_| sampled.classes.len() > 1);
    classes.flat_map(|(number, (name, all))| {
        tags(all, &format!(".{}", slug(&format!("{number} {name}"))), sampled.interval)
    })
}

fn tags<'a>(all: &'a Histograms, suffix: &str, interval: [u64; 2]) -> Vec<Tagged<'a>> {
    let filled = all.0.iter().filter(|(_, histogram)| !histogram.0.is_empty());
    let tag = |(&distribution, histogram)| Tagged {
        tag: format!("{}{suffix}", histograms::names(distribution).0),
        histogram,
        // HdrHistogram's plotters expect milliseconds.
        divisor: if distribution == Distribution::ResidentSet { 1.0 } else { 1e6 },
        interval: interval.map(Duration::from_nanos),
    };
    filled.map(tag).collect()
}
