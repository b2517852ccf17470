//! `thrashlab init`: writes the examples that are built into the binary.

use crate::{
    error::{Error, Result},
    examples::{FILES, question},
    report::write_whole,
};
use std::{fs, io::ErrorKind, path::PathBuf};

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The folder that gets configs/ and workloads/ [default: the current one]
    dir: Option<PathBuf>,
    /// Replace examples that you have changed
    #[arg(long)]
    force: bool,
}

const EXAMPLES: &str = "\
Examples:
  thrashlab init            write configs/ and workloads/ here
  thrashlab init lab        write them in the folder lab
  thrashlab init --force    put back the examples that you have changed";

pub fn execute(args: Args) -> Result<()> {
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
