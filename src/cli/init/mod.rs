//! `thrashlab init`: writes the examples that are built into the binary, or describes the machine.

mod machine;

use crate::{
    error::{Error, Result},
    examples::{FILES, question},
    host::Host,
    report::write_whole,
};
use std::{fs, io::ErrorKind, path::PathBuf};

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The folder that gets configs/ and workloads/ [default: the current one]
    dir: Option<PathBuf>,
    /// Write machine.ron, which describes this Linux machine, in place of the examples
    #[arg(long)]
    this_machine: bool,
    /// Describe another machine, from a folder with copies of its proc/ and sys/ files
    #[arg(long, value_name = "DIR", requires = "this_machine")]
    from: Option<PathBuf>,
    /// Replace files that you have changed
    #[arg(long)]
    force: bool,
}

const EXAMPLES: &str = "\
Examples:
  thrashlab init                   write configs/ and workloads/ here
  thrashlab init lab               write them in the folder lab
  thrashlab init --force           put back the examples that you have changed
  thrashlab init --this-machine    write machine.ron, from /proc and /sys";

pub fn execute(args: Args) -> Result<()> {
    if args.this_machine { describe_machine(args) } else { write_examples(args) }
}

fn describe_machine(args: Args) -> Result<()> {
    if args.from.is_none() && !cfg!(target_os = "linux") {
        return Err(Error::input(
            "--this-machine reads Linux's /proc and /sys, and this is not Linux: run it on the \
             server, or bring copies of those files and name their folder with --from",
        ));
    }
    let root = args.from.unwrap_or("/".into());
    let machine = machine::describe(&Host::at(&root)).ok_or_else(|| {
        Error::input(format!(
            "{} does not give the size of memory (MemTotal): --this-machine needs a Linux machine's /proc",
            root.join("proc/meminfo").display()
        ))
    })?;
    let dir = args.dir.unwrap_or_default();
    let path = dir.join("machine.ron");
    let is_same = fs::read(&path).is_ok_and(|found| found == machine.config.as_bytes());
    if path.exists() && !is_same && !args.force {
        return Err(Error::input(format!(
            "{} exists, and may hold your workload: name another folder, or replace it with --force",
            path.display()
        )));
    }
    fs::create_dir_all(&dir).map_err(|cause| Error::writing(&dir, &cause))?;
    write_whole(&path, machine.config.as_bytes())?;

    let mut text = format!("Wrote {}: {}.\n", path.display(), machine.summary);
    for (title, items) in [("Guessed", machine.guesses), ("Not modelled", machine.omissions)] {
        text.extend((!items.is_empty()).then(|| format!("\n{title}:\n")));
        text.extend(items.iter().map(|item| format!("  {item}\n")));
    }
    let name = path.to_string_lossy();
    let name = shlex::try_quote(&name).unwrap_or_default();
    text += &format!(
        "\nIts workload is an example. Put your own in its place, and then:\n  thrashlab check {name}\n  \
         thrashlab tune {name} --most mpl\n"
    );
    super::print(&text)
}

fn write_examples(args: Args) -> Result<()> {
    let dir = args.dir.unwrap_or_default();
    for folder in [dir.clone(), dir.join("configs"), dir.join("workloads")] {
        if folder.exists() && !folder.is_dir() {
            let folder = folder.display();
            return Err(Error::input(format!(
                "{folder} is a file: move it, or name another folder"
            )));
        }
    }
    let (mut text, mut any_kept) = (String::new(), false);
    for &(name, content) in FILES {
        let path = dir.join(name);
        let outcome = match fs::read(&path) {
            Ok(found) if found == content => "same",
            Ok(_) if !args.force => "kept",
            Err(cause) if cause.kind() != ErrorKind::NotFound && !args.force => {
                return Err(Error::reading(&path, &cause));
            }
            _ => {
                let folder = path.parent().unwrap_or(&dir);
                fs::create_dir_all(folder).map_err(|cause| Error::writing(folder, &cause))?;
                write_whole(&path, content)?;
                "wrote"
            }
        };
        any_kept |= outcome == "kept";
        text += &format!("{outcome:5} {name}\n");
        text.extend(question(content).map(|question| format!("{:8}{question}\n", "")));
    }
    if any_kept {
        text += "\nThe files marked `kept` differ from the examples. --force replaces them.\n";
    }
    text += "\nNext:\n";
    if !dir.as_os_str().is_empty() {
        let dir = dir.to_string_lossy();
        text += &format!("  cd {}\n", shlex::try_quote(&dir).unwrap_or_default());
    }
    text += "  thrashlab sweep configs/thrashing.ron    draw the thrashing curve\n";
    text += "  thrashlab check configs/desktop.ron      explain a config that you can copy\n";
    super::print(&text)
}
