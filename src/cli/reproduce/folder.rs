//! The folder that tables and figures are written to.

use super::Subject;
use crate::figure::{Chart, HeatMap, Page};
use ringfuse_core::analysis::{Table, TableFormat};
use ringfuse_core::{Error, Result};
use ringfuse_io::Destination;
use std::path::{Path, PathBuf};

pub struct Folder {
    path: PathBuf,
    inputs: Vec<PathBuf>,
    overwrite: bool,
}

impl Folder {
    /// Refuses one that holds files now, rather than after minutes of work.
    pub fn new(path: &Path, subjects: &[Subject], overwrite: bool) -> Result<Self> {
        let mut entries = std::fs::create_dir_all(path)
            .and_then(|()| std::fs::read_dir(path))
            .map_err(|error| Error::file(path, error))?;
        if !overwrite && entries.next().is_some() {
            return Err(Error::file(path, "is not empty; name another folder, or replace its files with --overwrite"));
        }
        Ok(Self {
            path: path.into(),
            inputs: subjects.iter().flat_map(|subject| subject.files.clone()).collect(),
            overwrite,
        })
    }

    fn write(&self, name: String, text: String) -> Result<()> {
        Destination::file(&self.path.join(name), &self.inputs, self.overwrite)?.write_bytes(text.as_bytes())
    }

    /// As CSV and as Markdown.
    pub fn table(&self, stem: &str, table: &Table) -> Result<()> {
        self.write(format!("{stem}.csv"), table.text(TableFormat::Csv))?;
        self.write(format!("{stem}.md"), table.text(TableFormat::Markdown))
    }

    /// As SVG, and its points as CSV.
    pub fn chart(&self, stem: &str, chart: &Chart) -> Result<()> {
        let page = Page::default();
        self.write(format!("{stem}.svg"), chart.drawing(&chart.captions(), &page).svg(&page, ""))?;
        self.write(format!("{stem}.csv"), chart.table().text(TableFormat::Csv))
    }

    /// As SVG, and its cells as CSV.
    pub fn heat_map(&self, stem: &str, map: &HeatMap) -> Result<()> {
        self.write(format!("{stem}.svg"), map.drawing(&map.captions()).svg(&Page::default(), ""))?;
        self.write(format!("{stem}.csv"), map.table.text(TableFormat::Csv))
    }
}
