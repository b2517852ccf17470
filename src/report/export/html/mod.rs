//! A page as one HTML file that works offline. All of it is there without the script, which adds
//! only the controls.

use super::{
    svg::{self, Frame, Lettering, escape},
    tables::TableFormat,
};
use crate::{
    playback::Clip,
    report::{
        PLAYER,
        model::{Axis, Figure, Page, Plot, Role, Scale, Spacing, Table},
    },
};
use indexmap::IndexMap;
use serde_json::json;

/// A longer table starts folded.
const OPEN_ROWS: usize = 40;
/// The rest of a longer or wider table is only in its files.
const MAX_ROWS: usize = 1000;
const MAX_BLOCKS: usize = 25;
/// Nothing may be fetched, whatever a later edit or a user's text might ask for.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data: blob:";

/// What reproduces a result.
#[derive(Debug, Clone, Default)]
pub struct Origin {
    /// Tells it from the others on the page.
    pub label: String,
    /// The version and the command line, if they were stored.
    pub made_by: Option<(String, String)>,
    pub config: Option<String>,
}

pub fn render(page: &Page, origins: &[Origin]) -> String {
    let paragraphs = |texts: &[String], class: &str| -> String {
        texts.iter().map(|text| format!("<p class=\"{class}\">{}</p>\n", escape(text))).collect()
    };
    let mut groups: IndexMap<&str, String> = IndexMap::from([("", String::new())]);
    for shown in &page.figures {
        *groups.entry(&shown.group).or_default() += &figure(shown);
    }
    let group = |(name, figures): (&&str, &String)| match *name {
        "" => format!("<div class=\"figures main\">\n{figures}</div>\n"),
        name => format!(
            "<details><summary>{}</summary><div class=\"figures\">\n{figures}</div></details>\n",
            escape(name)
        ),
    };
    format!(
        r#"<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<link rel="icon" href="data:,">
<title>{title} · thrashlab</title>
<style>
{css}</style>
</head>
<body>
<main>
<header>
<h1>{title}</h1>
{findings}{warnings}<p class="subject">{subject}</p>
</header>
<section id="figures"><h2>Figures</h2>
{figures}</section>
{player}<section id="tables"><h2>Tables</h2>
{tables}</section>
<section id="reproduce"><h2>To reproduce it</h2>
{origins}</section>
</main>
<script type="module">
{script}</script>
</body>
</html>
"#,
        title = escape(&page.title),
        css = include_str!("report.css"),
        findings = paragraphs(&[&page.lead[..], &page.findings].concat(), "finding"),
        warnings = paragraphs(&page.warnings, "warning"),
        subject = escape(&page.subject),
        figures = groups.iter().map(group).collect::<String>(),
        player = page.clip.as_ref().map(player).unwrap_or_default(),
        tables = page
            .tables
            .iter()
            .filter(|shown| shown.role != Role::Data)
            .map(table)
            .collect::<String>(),
        origins = origins.iter().map(origin).collect::<String>(),
        script = include_str!("report.js"),
    )
}

/// The section is hidden until its script has filled it.
fn player(clip: &Clip) -> String {
    // One script, since a page that is a file cannot import another.
    let modules = PLAYER.iter().filter(|(name, _)| name.ends_with(".js"));
    let lines =
        modules.flat_map(|(_, text)| text.lines()).filter(|line| !line.starts_with("import "));
    let script: String =
        lines.flat_map(|line| [line.trim_start_matches("export "), "\n"]).collect();
    format!(
        r##"<section id="playback" hidden><h2>Playback</h2><div></div></section>
<style>
{css}</style>
<script type="application/json" id="clip">{clip}</script>
<script type="module">
{script}document.getElementById("playback").hidden = false;
new Player(document.querySelector("#playback div")).load(JSON.parse(document.getElementById("clip").text));
</script>
"##,
        css = PLAYER[0].1,
        // No name can then end the element.
        clip = json!(clip).to_string().replace('<', "\\u003c"),
    )
}

fn figure(figure: &Figure) -> String {
    let svg::Drawing { svg, frame, .. } = svg::draw(figure, Lettering::Text);
    let caption = escape(&figure.caption);
    let Some(frame) = frame else {
        return format!(
            "<figure id=\"{}\">{svg}<figcaption>{caption}</figcaption></figure>\n",
            figure.id
        );
    };
    format!(
        "<figure id=\"{}\" data-layout=\"{}\">{svg}<figcaption>{caption}<span class=\"tools\">{}</span></figcaption></figure>\n",
        figure.id,
        escape(&layout(figure, &frame).to_string()),
        download(&figure.data())
    )
}

/// What the script needs to find the value under the pointer. It reads the values themselves from
/// the figure's CSV link, so the page holds them once.
fn layout(figure: &Figure, frame: &Frame) -> serde_json::Value {
    let axis = |axis: &Axis, scale: &Scale, pixels: [f64; 2]| {
        let warp = match axis.spacing {
            Spacing::Log => "log",
            Spacing::RootFromZero => "root",
            Spacing::Tail => "tail",
            _ => "linear",
        };
        let measure = format!("{:?}", axis.measure);
        json!({"label": axis.label, "measure": measure, "names": axis.names(), "warp": warp,
               "range": scale.range, "divisor": scale.divisor, "pixels": pixels})
    };
    let (across, up) =
        (|of| axis(of, &frame.horizontal, frame.across), |of| axis(of, &frame.vertical, frame.up));
    let (kind, x, y, value) = match &figure.plot {
        Plot::Curves(_) => ("curves", across(&figure.x), up(&figure.y), &figure.y),
        Plot::Bars { .. } => ("bars", across(&figure.y), up(&figure.x), &figure.y),
        Plot::Heat { value, .. } => ("heat", across(&figure.x), up(&figure.y), value),
        Plot::Spans(_) => ("spans", across(&figure.x), up(&figure.y), &figure.x),
        Plot::Bands { .. } => ("bands", across(&figure.x), up(&figure.y), &figure.y),
    };
    let value = json!({"label": value.label, "measure": format!("{:?}", value.measure)});
    let series: Vec<_> =
        figure.series().iter().map(|series| json!([series.name, series.data.len()])).collect();
    json!({"kind": kind, "x": x, "y": y, "value": value, "series": series, "zoom": svg::is_zoomable(figure)})
}

fn download(table: &Table) -> String {
    let mut link = String::new();
    for byte in TableFormat::Csv.render(table).bytes() {
        match byte {
            b',' | b'.' | b'-' | b'_' | b'0'..=b'9' | b'a'..=b'z' | b'A'..=b'Z' => {
                link.push(char::from(byte))
            }
            _ => link += &format!("%{byte:02X}"),
        }
    }
    format!(r#"<a download="{}.csv" href="data:text/csv;charset=utf-8,{link}">CSV</a>"#, table.id)
}

fn table(table: &Table) -> String {
    let block = |columns: &Vec<usize>| {
        let class = |&at: &usize| if table.is_numeric(at) { " class=\"n\"" } else { "" };
        let classes: Vec<_> = columns.iter().map(class).collect();
        let row = |tag: &str, text: &dyn Fn(usize) -> String| {
            let cells = columns
                .iter()
                .zip(&classes)
                .map(|(&at, class)| format!("<{tag}{class}>{}</{tag}>", escape(&text(at))));
            format!("<tr>{}</tr>\n", cells.collect::<String>())
        };
        let head = row("th", &|at| table.columns[at].label.clone());
        let body: String = table
            .rows
            .iter()
            .take(MAX_ROWS)
            .map(|values| row("td", &|at| values[at].show()))
            .collect();
        format!(
            "<div class=\"scroll\" tabindex=\"0\"><table>\n<thead>{head}</thead>\n<tbody>\n{body}</tbody></table></div>"
        )
    };
    let blocks = table.blocks();
    let end = match table.rows.len() <= MAX_ROWS && blocks.len() <= MAX_BLOCKS {
        true => format!("<span class=\"tools\">{}</span>", download(table)),
        false => " This is only the start of the table; its CSV file has all of it.".into(),
    };
    format!(
        "<details{}><summary>{}</summary>{}<p class=\"note\">{}{end}</p></details>\n",
        if table.rows.len() * blocks.len() <= OPEN_ROWS { " open" } else { "" },
        escape(&table.title),
        blocks.iter().take(MAX_BLOCKS).map(block).collect::<String>(),
        escape(&table.note),
    )
}

fn origin(origin: &Origin) -> String {
    let block = |text: &str| {
        format!("<pre>{}</pre>\n", text.lines().map(escape).collect::<Vec<_>>().join("\n"))
    };
    let mut html = String::new();
    if !origin.label.is_empty() {
        html += &format!("<h3>{}</h3>\n", escape(&origin.label));
    }
    html += &match &origin.made_by {
        Some((version, command)) => {
            format!("<p>Made by thrashlab {} with:</p>\n{}", escape(version), block(command))
        }
        None => "<p>The command was not stored with this result.</p>\n".into(),
    };
    if let Some(config) = &origin.config {
        html += &format!(
            "<details><summary>The config, with every default filled in</summary>{}</details>\n",
            block(config)
        );
    }
    html
}
