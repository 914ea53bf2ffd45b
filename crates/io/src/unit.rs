//! The units that wavelengths are given in.

use crate::text::squashed;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Unit {
    /// A length of this many nanometres.
    Length(f64),
    /// A wavenumber or frequency: nanometres are this number over the value.
    Inverse(f64),
    /// Band numbers, which are no wavelengths.
    Index,
    /// Years, hertz of a sound or anything else that is no measure of light.
    Other,
}

impl Unit {
    pub const NM: Self = Self::Length(1.0);
    pub const UM: Self = Self::Length(1e3);

    pub fn parse(text: &str) -> Option<Self> {
        // A micro sign read in the wrong code page arrives as U+FFFD, or with a stray letter before it.
        let word = squashed(&text.replace(['µ', 'μ', '\u{fffd}'], "u").replace(['Â', 'Μ'], ""));
        Some(match word.strip_suffix('s').unwrap_or(&word) {
            "nm" | "nanometer" | "nanometre" => Self::NM,
            "um" | "micrometer" | "micrometre" | "micron" => Self::UM,
            "mm" | "millimeter" | "millimetre" => Self::Length(1e6),
            "cm" | "centimeter" | "centimetre" => Self::Length(1e7),
            "m" | "meter" | "metre" => Self::Length(1e9),
            "angstrom" | "å" => Self::Length(0.1),
            "wavenumber" | "cm1" | "1cm" => Self::Inverse(1e7),
            "ghz" => Self::Inverse(299_792_458.0),
            "mhz" => Self::Inverse(299_792_458e3),
            "index" => Self::Index,
            _ => return None,
        })
    }

    /// From a field that is there to name the unit, so that any other word in it counts against the numbers.
    pub fn declared(text: &str) -> Option<Self> {
        let word = squashed(text);
        let is_open = ["", "1", "unknown", "none", "na", "undefined", "unspecified"].contains(&&*word);
        // Misspelt, translated or scaled lengths are left to the size of the numbers.
        let is_length =
            ["nan", "mic", "mik", "met", "wave"].iter().any(|part| word.contains(part)) || word.ends_with('m');
        Self::parse(text).or_else(|| Self::in_heading(text)).or((!is_open && !is_length).then_some(Self::Other))
    }

    /// The unit that a heading such as `Wavelength (µm)` or `wl_nm` names.
    pub fn in_heading(heading: &str) -> Option<Self> {
        let words = heading.split(|letter: char| " _()[],/".contains(letter));
        words.filter_map(Self::parse).find(|&unit| unit != Self::Index)
    }

    pub fn nm(self, value: f64) -> f64 {
        match self {
            Self::Length(nm) => value * nm,
            Self::Inverse(nm) => nm / value,
            Self::Index | Self::Other => f64::NAN,
        }
    }
}
