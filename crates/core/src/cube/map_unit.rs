//! What map coordinates are counted in, from the text of their coordinate system.

use super::Georef;

pub const METRES_PER_FOOT: f64 = 0.3048;

/// What map coordinates are counted in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MapUnit {
    Degree,
    /// A length of this many metres.
    Length(f64),
    Unknown,
}

impl MapUnit {
    pub fn of(georef: &Georef) -> Self {
        georef.crs_wkt.as_deref().map_or(Self::Unknown, Self::of_wkt)
    }

    /// From WKT 1 or 2. Of a compound system only the horizontal part counts, and not the unit of its heights.
    pub fn of_wkt(wkt: &str) -> Self {
        let (keyword, inside) = node(wkt);
        let first = |keywords: &[&str]| keywords.iter().find_map(|wanted| child(inside, wanted));
        match &*keyword.to_uppercase() {
            "COMPD_CS" | "COMPOUNDCRS" | "BOUNDCRS" | "SOURCECRS" => {
                items(inside).map(Self::of_wkt).find(|unit| *unit != Self::Unknown).unwrap_or(Self::Unknown)
            }
            "PROJCS" | "PROJCRS" | "PROJECTEDCRS" | "DERIVEDPROJCRS" => {
                let unit = first(&["UNIT", "LENGTHUNIT"]).or_else(|| child(first(&["AXIS"])?, "LENGTHUNIT"));
                let metres = unit.and_then(|unit| items(unit).nth(1)?.trim().parse::<f64>().ok());
                metres.filter(|metres| metres.is_normal()).map_or(Self::Unknown, Self::Length)
            }
            "GEOGCS" | "GEOGCRS" | "GEOGRAPHICCRS" | "GEODCRS" => Self::Degree,
            _ => Self::Unknown,
        }
    }

    /// The names of x and y, with the unit.
    pub fn axis_names(self) -> [&'static str; 2] {
        match self {
            Self::Degree => ["longitude (°)", "latitude (°)"],
            Self::Length(1.0) => ["easting (m)", "northing (m)"],
            Self::Length(metres) if (metres - METRES_PER_FOOT).abs() < 1e-5 => ["easting (ft)", "northing (ft)"],
            _ => ["x (map units)", "y (map units)"],
        }
    }
}

/// The keyword and the inside of `KEYWORD[…]`.
fn node(text: &str) -> (&str, &str) {
    let (keyword, rest) = text.split_once('[').unwrap_or_default();
    (keyword.trim(), rest.trim_end().strip_suffix(']').unwrap_or(rest))
}

/// What lies between the commas that are in no inner brackets or quotes.
fn items(inside: &str) -> impl Iterator<Item = &str> {
    let (mut depth, mut is_quoted) = (0, false);
    inside.split(move |letter| {
        match letter {
            '"' => is_quoted = !is_quoted,
            '[' if !is_quoted => depth += 1,
            ']' if !is_quoted => depth -= 1,
            _ => {}
        }
        letter == ',' && depth == 0 && !is_quoted
    })
}

fn child<'a>(inside: &'a str, keyword: &str) -> Option<&'a str> {
    items(inside).map(node).find(|(own, _)| own.eq_ignore_ascii_case(keyword)).map(|(_, inside)| inside)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_horizontal_unit_counts() {
        let (degrees, heights) = (r#"GEOGCS["a",UNIT["degree",0.017]]"#, r#"VERT_CS["h",UNIT["foot",0.3048]]"#);
        let projected = |unit: &str| format!(r#"PROJCS["Foothills, [1]",{degrees},UNIT[{unit}],AXIS["E",EAST]]"#);
        let second = r#"PROJCRS["p",CONVERSION["c",PARAMETER["e",0,LENGTHUNIT["metre",1]]],AXIS["x",east,LENGTHUNIT["foot",0.3048]]]"#;
        for (wkt, unit) in [
            (projected(r#""kilometre",1000"#), MapUnit::Length(1000.0)),
            (format!(r#"COMPD_CS["both",{},{heights}]"#, projected(r#""metre",1"#)), MapUnit::Length(1.0)),
            (format!(r#"COMPD_CS["both",{degrees},{heights}]"#), MapUnit::Degree),
            (format!(r#"BOUNDCRS[SOURCECRS[{second}],TARGETCRS[{degrees}]]"#), MapUnit::Length(0.3048)),
            (heights.into(), MapUnit::Unknown),
            ("]][".into(), MapUnit::Unknown),
        ] {
            assert_eq!(MapUnit::of_wkt(&wkt), unit, "{wkt}");
        }
    }
}
