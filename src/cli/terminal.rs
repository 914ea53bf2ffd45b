//! Warnings and progress on standard error, and tables for standard output or a file.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use ringfuse_core::Result;
use ringfuse_core::analysis::{Table, TableFormat};
use ringfuse_io::{Destination, PlacedClasses};
use std::io::Write;
use std::path::{Path, PathBuf};

/// Unlike `eprintln!`, it does not panic if standard error is closed.
pub fn say(line: &str) {
    let _ = writeln!(std::io::stderr(), "{line}");
}

pub fn warn(warnings: &[String]) {
    warnings.iter().for_each(|warning| say(&format!("warning: {warning}")));
}

/// Warns of what is doubtful in a file of classes, and of an attribute that was guessed among several.
pub fn warn_of_classes(path: &Path, placed: &PlacedClasses, attribute_is_given: bool) {
    let guessed = placed.attribute.as_ref().filter(|_| !attribute_is_given && placed.attributes.len() > 1);
    let guess = guessed.map(|name| {
        format!("the classes are by '{name}'; --labels-attribute chooses among {}", placed.attributes.join(", "))
    });
    warn(
        &placed
            .warnings
            .iter()
            .chain(&guess)
            .map(|warning| format!("{}: {warning}", path.display()))
            .collect::<Vec<_>>(),
    );
}

/// A bar that shows only on a terminal, and goes when it is dropped.
pub fn progress_bar(steps: usize) -> ProgressBar {
    let style =
        ProgressStyle::with_template("{bar:32} {percent:>3}%  {eta} left  {msg}").expect("the template is valid");
    ProgressBar::new(steps as u64).with_style(style).with_finish(ProgressFinish::AndClear)
}

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct TableArgs {
    /// Write the table to this file: .csv, .md or .tex [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The table's format [default: by the file's extension, or csv]
    #[arg(long, value_parser = ["csv", "markdown", "latex"])]
    format: Option<String>,
    /// Replace files that exist
    #[arg(long)]
    pub overwrite: bool,
}

impl TableArgs {
    /// Checks the path now, and gives the function that delivers the table later.
    pub fn prepare(&self, inputs: &[PathBuf]) -> Result<impl FnOnce(&Table) -> Result<String> + use<>> {
        let destination =
            self.output.as_ref().map(|path| Destination::file(path, inputs, self.overwrite)).transpose()?;
        let format = match self.format.as_deref() {
            Some("markdown") => TableFormat::Markdown,
            Some("latex") => TableFormat::Latex,
            Some(_) => TableFormat::Csv,
            None => self.output.as_deref().map_or(TableFormat::Csv, TableFormat::of),
        };
        let wrote = self.output.as_ref().map(|path| format!("wrote {}", path.display())).unwrap_or_default();
        Ok(move |table: &Table| match destination {
            Some(destination) => {
                destination.write_bytes(table.text(format).as_bytes())?;
                say(&wrote);
                Ok(String::new())
            }
            None => Ok(table.text(format)),
        })
    }
}
