//! The sensors that `--srf` knows by name.

use crate::text::squashed;

/// Lines of `sensor,band,first nm,responses at each nm`; see assets/CREDITS.md.
const MEASURED: &str = include_str!("../../assets/responses.csv");

#[derive(Debug)]
pub struct Preset {
    /// As the flag spells it.
    pub name: &'static str,
    /// As a menu shows it.
    pub label: &'static str,
    shapes: Shapes,
    /// The sets of bands that its products come with, the usual one first. No two have the same length.
    subsets: &'static [&'static str],
}

#[derive(Debug)]
enum Shapes {
    /// The curves under this name in [`MEASURED`].
    Measured(&'static str),
    /// Flat between published band edges, in nm.
    Edges(&'static [(&'static str, f64, f64)]),
    /// Gaussians of a centre and FWHM, in nm.
    Bells(&'static [(&'static str, f64, f64)]),
}

/// One band's response: straight lines through `(nm, response)` in rising order, and zero outside them.
#[derive(Clone, Debug)]
pub(super) struct Curve {
    pub name: Option<String>,
    pub points: Vec<(f64, f64)>,
}

const SENTINEL: &[&str] = &[
    "B2 B3 B4 B5 B6 B7 B8 B8A B11 B12",
    "B2 B3 B4 B8",
    "B5 B6 B7 B8A B11 B12",
    "B2 B3 B4 B5 B6 B7 B8A B11 B12",
    "B1 B2 B3 B4 B5 B6 B7 B8 B8A B9 B11 B12",
    "B1 B2 B3 B4 B5 B6 B7 B8 B8A B9 B10 B11 B12",
];
const OLI: &[&str] = &[
    "B1 B2 B3 B4 B5 B6 B7",
    "B2 B3 B4 B5 B6 B7",
    "B2 B3 B4 B5",
    "B1 B2 B3 B4 B5 B6 B7 B9",
    "B1 B2 B3 B4 B5 B6 B7 B8 B9",
    "B8",
];
const FOUR_AND_PAN: &[&str] = &["Blue Green Red NIR", "Pan"];

const fn preset(name: &'static str, label: &'static str, shapes: Shapes, subsets: &'static [&'static str]) -> Preset {
    Preset { name, label, shapes, subsets }
}

#[rustfmt::skip]
pub const SENSORS: &[Preset] = &[
    preset("sentinel-2", "Sentinel-2", Shapes::Measured("sentinel-2a"), SENTINEL),
    preset("sentinel-2-10m", "Sentinel-2, 10 m bands", Shapes::Measured("sentinel-2a"), &["B2 B3 B4 B8"]),
    preset("sentinel-2b", "Sentinel-2B", Shapes::Measured("sentinel-2b"), SENTINEL),
    preset("landsat", "Landsat 8", Shapes::Measured("landsat-8"), OLI),
    preset("landsat-9", "Landsat 9", Shapes::Measured("landsat-9"), OLI),
    preset("landsat-7", "Landsat 7", Shapes::Measured("landsat-7"), &["B1 B2 B3 B4 B5 B7", "B1 B2 B3 B4", "B8"]),
    preset("landsat-5", "Landsat 5", Shapes::Measured("landsat-5"), &["B1 B2 B3 B4 B5 B7", "B1 B2 B3 B4"]),
    preset("ikonos", "IKONOS", Shapes::Edges(&[
        ("Blue", 445.0, 516.0), ("Green", 506.0, 595.0), ("Red", 632.0, 698.0), ("NIR", 757.0, 853.0),
        ("Pan", 526.0, 929.0),
    ]), FOUR_AND_PAN),
    preset("quickbird", "QuickBird", Shapes::Edges(&[
        ("Blue", 447.0, 512.0), ("Green", 499.0, 594.0), ("Red", 620.0, 688.0), ("NIR", 756.0, 874.0),
        ("Pan", 526.0, 924.0),
    ]), FOUR_AND_PAN),
    preset("worldview-2", "WorldView-2", Shapes::Edges(&[
        ("Coastal", 400.0, 450.0), ("Blue", 450.0, 510.0), ("Green", 510.0, 580.0), ("Yellow", 585.0, 625.0),
        ("Red", 630.0, 690.0), ("Red-edge", 705.0, 745.0), ("NIR1", 770.0, 895.0), ("NIR2", 860.0, 1040.0),
        ("Pan", 450.0, 800.0),
    ]), &["Coastal Blue Green Yellow Red Red-edge NIR1 NIR2", "Blue Green Red NIR1", "Pan"]),
    preset("planetscope", "PlanetScope SuperDove", Shapes::Edges(&[
        ("Coastal-blue", 431.0, 452.0), ("Blue", 465.0, 515.0), ("Green-I", 513.0, 549.0), ("Green", 547.0, 583.0),
        ("Yellow", 600.0, 620.0), ("Red", 650.0, 680.0), ("Red-edge", 697.0, 713.0), ("NIR", 845.0, 885.0),
    ]), &["Coastal-blue Blue Green-I Green Yellow Red Red-edge NIR", "Blue Green Red NIR"]),
    preset("rapideye", "RapidEye", Shapes::Measured("rapideye"), &["B1 B2 B3 B4 B5"]),
    preset("rgb", "RGB camera", Shapes::Bells(&[
        ("Red", 605.0, 70.0), ("Green", 535.0, 85.0), ("Blue", 460.0, 75.0),
    ]), &["Red Green Blue"]),
    preset("pan", "Panchromatic, 450–900 nm", Shapes::Edges(&[("Pan", 450.0, 900.0)]), &["Pan"]),
];

impl Preset {
    /// The sensor of this name, in any case and punctuation.
    pub fn find(name: &str) -> Option<&'static Self> {
        let name = squashed(name);
        let name = match &*name {
            "s2" | "s2a" | "sentinel" | "sentinel2a" => "sentinel2",
            "s2b" => "sentinel2b",
            "oli" => "landsat",
            "wv2" | "worldview" => "worldview2",
            other => other,
        };
        SENSORS.iter().find(|sensor| squashed(sensor.name) == name || squashed(sensor.label) == name)
    }

    /// Every band that the sensor has.
    pub(super) fn curves(&self) -> Vec<Curve> {
        let curve = |name: &str, points| Curve { name: Some(name.into()), points };
        match self.shapes {
            Shapes::Edges(bands) => {
                bands.iter().map(|&(name, low, high)| curve(name, vec![(low, 1.0), (high, 1.0)])).collect()
            }
            Shapes::Bells(bands) => bands.iter().map(|&(name, centre, fwhm)| curve(name, bell(centre, fwhm))).collect(),
            Shapes::Measured(sensor) => {
                let parse = |line: &str| {
                    let mut cells = line.strip_prefix(sensor)?.strip_prefix(',')?.split(',');
                    let (name, first) = (cells.next()?, cells.next()?.parse::<u32>().ok()?);
                    let point = |(nm, cell): (u32, &str)| Some((f64::from(nm), cell.parse::<f64>().ok()? / 1e3));
                    Some(curve(name, (first..).zip(cells).map(point).collect::<Option<_>>()?))
                };
                MEASURED.lines().filter_map(parse).collect()
            }
        }
    }

    /// The names of the bands in each set that the sensor's products come with, the usual one first.
    pub(super) fn subsets(&self) -> impl Iterator<Item = Vec<&'static str>> {
        self.subsets.iter().map(|subset| subset.split(' ').collect())
    }
}

/// The points of a Gaussian, out to where it is a five-hundredth of its peak.
pub fn bell(centre: f64, fwhm: f64) -> Vec<(f64, f64)> {
    let point = |widths: f64| (centre + widths * fwhm, 0.5f64.powf(4.0 * widths * widths));
    (-30..=30).map(|step| point(f64::from(step) / 20.0)).filter(|point| point.0 > 0.0).collect()
}
