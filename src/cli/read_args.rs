//! The flags that say how files are read.

use ringfuse_core::updated;
use ringfuse_io::{AxisOrder, Input, Nodata};
use std::path::PathBuf;

/// How to read the main cube.
#[derive(clap::Args)]
#[command(next_help_heading = "Reading")]
pub struct ReadArgs {
    /// The array to read, in a file that holds several; or the file to read in an archive
    #[arg(long, value_name = "NAME")]
    variable: Option<String>,
    /// The array's axes, such as yxb or byx (y: rows, x: columns, b: bands)
    #[arg(long, value_name = "ORDER")]
    axes: Option<AxisOrder>,
    /// A text file of the bands' wavelengths
    #[arg(long, value_name = "FILE")]
    wavelengths: Option<PathBuf>,
    /// The stored value that marks nodata, or none, in place of what is declared or guessed
    #[arg(long, value_name = "X|none", allow_hyphen_values = true)]
    nodata: Option<Nodata>,
    /// A dark reference to subtract from raw counts: a few lines of the cube's width, a whole frame, or one spectrum
    #[arg(long, value_name = "FILE")]
    dark: Option<PathBuf>,
    /// A white reference, in the same forms, that turns raw counts into reflectance
    #[arg(long, value_name = "FILE")]
    white: Option<PathBuf>,
}

impl ReadArgs {
    pub fn input(&self, path: &PathBuf) -> Input {
        updated!(Input {
            nodata: self.nodata,
            dark: self.dark.clone(),
            white: self.white.clone(),
            ..input(path, &self.variable, self.axes, &self.wavelengths)
        })
    }
}

fn input(path: &PathBuf, variable: &Option<String>, axes: Option<AxisOrder>, wavelengths: &Option<PathBuf>) -> Input {
    updated!(Input { variable: variable.clone(), axes, wavelengths: wavelengths.clone(), ..Input::new(path) })
}

/// How to read a pair and its reference.
#[derive(clap::Args)]
pub struct PairReadArgs {
    #[command(flatten)]
    main: ReadArgs,
    /// As --variable, for the MSI
    #[arg(long, value_name = "NAME")]
    msi_variable: Option<String>,
    /// As --axes, for the MSI
    #[arg(long, value_name = "ORDER")]
    msi_axes: Option<AxisOrder>,
    /// As --wavelengths, for the MSI
    #[arg(long, value_name = "FILE")]
    msi_wavelengths: Option<PathBuf>,
    /// As --nodata, for the MSI
    #[arg(long, value_name = "X|none", allow_hyphen_values = true)]
    msi_nodata: Option<Nodata>,
    /// As --variable, for the reference of a pair
    #[arg(long, value_name = "NAME")]
    reference_variable: Option<String>,
    /// As --axes, for the reference of a pair
    #[arg(long, value_name = "ORDER")]
    reference_axes: Option<AxisOrder>,
}

impl PairReadArgs {
    pub fn hsi(&self, path: &PathBuf) -> Input {
        self.main.input(path)
    }

    pub fn msi(&self, path: &PathBuf) -> Input {
        updated!(Input {
            nodata: self.msi_nodata,
            ..input(path, &self.msi_variable, self.msi_axes, &self.msi_wavelengths)
        })
    }

    /// That of a measured pair.
    pub fn reference(&self, path: &PathBuf) -> Input {
        input(path, &self.reference_variable, self.reference_axes, &None)
    }

    /// The cube to degrade, which takes the main cube's flags or the reference's.
    pub fn to_degrade(&self, path: &PathBuf) -> Input {
        let mut read = self.main.input(path);
        read.variable = read.variable.or(self.reference_variable.clone());
        read.axes = read.axes.or(self.reference_axes);
        read
    }
}
