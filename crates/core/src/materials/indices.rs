//! The usual spectral indices.

/// A named expression. Its name may stand for it in any other.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Index {
    /// Its usual abbreviation.
    pub name: &'static str,
    /// What it shows.
    pub summary: &'static str,
    /// How it is worked out.
    pub expression: &'static str,
    /// Whether it holds constants that are right only for reflectance from 0 to 1.
    pub needs_reflectance: bool,
}

const fn ratio(name: &'static str, summary: &'static str, expression: &'static str) -> Index {
    Index { name, summary, expression, needs_reflectance: false }
}

const fn of_reflectance(name: &'static str, summary: &'static str, expression: &'static str) -> Index {
    Index { name, summary, expression, needs_reflectance: true }
}

/// The indices that have names.
pub const INDICES: &[Index] = &[
    ratio("NDVI", "Green vegetation", "(r800 - r670) / (r800 + r670)"),
    of_reflectance("EVI", "Dense vegetation, through haze", "2.5 * (r800 - r670) / (r800 + 6 * r670 - 7.5 * r470 + 1)"),
    of_reflectance("SAVI", "Sparse vegetation, over soil", "1.5 * (r800 - r670) / (r800 + r670 + 0.5)"),
    ratio("NDRE", "Chlorophyll, from the red edge", "(r790 - r720) / (r790 + r720)"),
    ratio("PRI", "How well leaves use light", "(r531 - r570) / (r531 + r570)"),
    ratio("NDWI", "Open water", "(r560 - r860) / (r560 + r860)"),
    ratio("MNDWI", "Open water among buildings", "(r560 - r1610) / (r560 + r1610)"),
    ratio("NDMI", "Water in leaves", "(r860 - r1610) / (r860 + r1610)"),
    ratio("NBR", "Burnt ground, where it is low", "(r860 - r2200) / (r860 + r2200)"),
    ratio("NDBI", "Built-up ground", "(r1610 - r860) / (r1610 + r860)"),
    of_reflectance("CAI", "Dry plant matter", "0.5 * (r2030 + r2210) - r2100"),
    ratio("Clay", "Clay minerals", "r1650 / r2210"),
    ratio("Iron", "Iron oxides", "r660 / r480"),
];
