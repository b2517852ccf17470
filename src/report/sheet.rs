//! An exercise as a question with blank tables, or as its answer sheet.

use super::{
    export::{
        latex,
        tables::{self, markdown_text},
        terminal,
    },
    model::{Page, Table, Value, counted},
    pages::steps,
};
use crate::{analysis::Exercise, policy::PolicySpec};

/// The characters that fit across a page of LaTeX, in its small type.
const PAGE_WIDTH: usize = 100;

pub struct Sheet {
    title: String,
    task: String,
    refs: String,
    /// Each with the rule that fills it, and the characters of its longest answer.
    tables: Vec<(Table, usize)>,
    shows_answers: bool,
}

impl Sheet {
    pub fn new(exercise: &Exercise, shows_answers: bool) -> Self {
        let Exercise { refs, policies, answers } = exercise;
        let sizes = answers.results.len() / policies.len();
        let table = |(index, result)| {
            let mut table = steps::table(index, result, answers)?;
            let cells = table.rows.iter().flat_map(|row| &row[1..]);
            let widest = cells.map(|cell| cell.show().chars().count()).fold(3, usize::max);
            if !shows_answers {
                steps::erase_answers(&mut table, result);
            }
            table.note =
                format!("{} {}", rule(&policies[index / sizes]), table.note).trim_end().into();
            Some((table, widest))
        };
        let mut task = format!(
            "Memory starts empty, and a new page takes the lowest free frame, or else its victim's. \
             For each of these {}, show the frames after it, mark it if it faults, and name the \
             page that is evicted. Then count the faults.",
            counted(answers.trace.references, "reference", "references")
        );
        if answers.trace.writes > 0 {
            task +=
                " A reference with :w writes its page: name each dirty page as it is written back.";
        }
        if !answers.ticks_after.is_empty() {
            task += " Each | is a clock tick: show the frames as it leaves them.";
        }
        Self {
            title: format!(
                "{} {}",
                if shows_answers { "Answers to exercise" } else { "Exercise" },
                answers.seed
            ),
            task,
            refs: refs.clone(),
            tables: answers.results.iter().enumerate().filter_map(table).collect(),
            shows_answers,
        }
    }

    pub fn terminal(&self, width: usize) -> String {
        let mut tables = Vec::from_iter(self.tables.iter().map(|(table, _)| table.clone()));
        if !self.shows_answers {
            // Nothing else shows where a cell is.
            let asked = tables
                .iter_mut()
                .flat_map(|table| &mut table.rows)
                .filter(|row| !steps::is_given(row));
            asked.for_each(|row| row[1..].fill(Value::text("__")));
        }
        let head =
            Page { title: self.title.clone(), subject: self.task.clone(), ..Page::default() };
        let [head, tables] =
            [head, Page { tables, ..Page::default() }].map(|page| terminal::render(&page, width));
        format!("{head}\n    {}\n\n{tables}", self.refs)
    }

    pub fn markdown(&self) -> String {
        let tables: Vec<_> = self.tables.iter().map(|(table, _)| tables::markdown(table)).collect();
        format!(
            "## {}\n\n{}\n\n    {}\n\n{}",
            self.title,
            markdown_text(&self.task),
            self.refs,
            tables.join("\n")
        )
    }

    /// A whole document.
    pub fn latex(&self) -> String {
        let tables: String = self.tables.iter().map(grid).collect();
        format!(
            "\\documentclass{{article}}\n\\usepackage[margin=2cm]{{geometry}}\n\\pagestyle{{empty}}\n\
             \\setlength{{\\parindent}}{{0pt}}\n\\renewcommand{{\\arraystretch}}{{1.3}}\n\
             \\begin{{document}}\n\\section*{{{}}}\n{}\n\n\\begin{{center}}\\ttfamily {}\\end{{center}}\n\
             {tables}\\end{{document}}\n",
            self.title,
            latex::escape(&self.task),
            latex::escape(&self.refs)
        )
    }
}

/// All that a student needs to arrive at our answer, where textbooks differ.
fn rule(policy: &PolicySpec) -> String {
    let settings = policy.parameters().into_iter().filter(|setting| !setting.value.is_null());
    let settings = settings.map(|setting| {
        let value = match setting.value.as_bool() {
            Some(is_so) => if is_so { "yes" } else { "no" }.into(),
            None => setting.value.to_string().replace('"', ""),
        };
        let meaning = setting.meaning.split(". ").next().unwrap_or_default();
        format!(" {meaning} ({}): {value}.", setting.name)
    });
    format!("{}. {}", policy.summary(), policy.ties()).trim_end().to_owned()
        + &settings.collect::<String>()
}

/// A ruled table with room to write in, continued below where it is wider than the page.
fn grid(&(ref table, widest): &(Table, usize)) -> String {
    let head = Vec::from_iter(table.columns.iter().map(|column| latex::escape(&column.label)));
    let text =
        |row: &Vec<Value>| Vec::from_iter(row.iter().map(|cell| latex::escape(&cell.show())));
    let rows: Vec<_> = [head].into_iter().chain(table.rows.iter().map(text)).collect();
    let block = |columns: &[usize]| {
        let line = |row: &Vec<String>| {
            let cells: String = columns.iter().map(|&at| format!(" & {}", row[at])).collect();
            format!("{}{cells} \\\\ \\hline\n", row[0])
        };
        format!(
            "{{\\small\\begin{{tabular}}{{|l|*{{{}}}{{p{{{:.1}em}}|}}}}\n\\hline\n{}\\end{{tabular}}}}\\par\\smallskip\n",
            columns.len(),
            widest as f64 * 0.55,
            rows.iter().map(line).collect::<String>()
        )
    };
    let times = Vec::from_iter(1..table.columns.len());
    let blocks: String =
        times.chunks(((PAGE_WIDTH - 16) / (widest + 2)).max(1)).map(block).collect();
    format!(
        "\n\\subsection*{{{}}}\n{}\\par\\nopagebreak\\smallskip\n{blocks}",
        latex::escape(&table.title),
        latex::escape(&table.note)
    )
}
