//! Which axis of a bare array holds the rows, the columns and the bands.

use ringfuse_core::{Error, Result};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::str::FromStr;

/// The meaning of an array's three axes, in the order that the program which saved it shows them.
///
/// As text it is the letters `y` (rows), `x` (columns) and `b` (bands) in any order, such as `yxb`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct AxisOrder([u8; 3]);

impl AxisOrder {
    pub(super) const YXB: Self = Self(*b"yxb");
    pub(super) const BYX: Self = Self(*b"byx");
    pub(super) const YBX: Self = Self(*b"ybx");
    /// Every order, the usual ones first.
    #[doc(hidden)]
    pub const ALL: [Self; 6] = [Self::YXB, Self::BYX, Self::YBX, Self(*b"xyb"), Self(*b"bxy"), Self(*b"xby")];

    /// The positions of the band, row and column axes.
    pub(super) fn positions(self) -> [usize; 3] {
        b"byx".map(|letter| self.0.iter().position(|&own| own == letter).unwrap_or_default())
    }

    /// What each axis holds, in words.
    #[doc(hidden)]
    pub fn meanings(self) -> [&'static str; 3] {
        self.0.map(|letter| match letter {
            b'y' => "rows",
            b'x' => "columns",
            _ => "bands",
        })
    }

    /// Rows before columns, with the bands at `position`.
    pub(super) fn with_bands_at(position: usize) -> Self {
        [Self::BYX, Self::YBX, Self::YXB][position]
    }

    /// The order that a shape suggests and whether it is certain, or nothing if two orders are as likely.
    /// `bands_last` says that the format's users nearly always put the bands last.
    pub(super) fn guess([a, b, c]: [usize; 3], bands_last: bool) -> Option<(Self, bool)> {
        // A multispectral image has few bands, and hardly any cube has more than `MANY`.
        const FEW: usize = 16;
        const MANY: usize = 512;
        let far_shortest = |one: usize, others: [usize; 2]| others.iter().all(|&other| one.saturating_mul(2) <= other);
        if a == b && (a > FEW || c <= MANY) {
            Some((Self::YXB, true))
        } else if b == c {
            Some((Self::BYX, false))
        } else if c < a.min(b) {
            Some((Self::YXB, bands_last || c <= FEW || a > MANY))
        } else if far_shortest(a, [b, c]) && (a <= FEW && b > 2 * FEW || c > MANY) {
            Some((Self::BYX, false))
        } else if far_shortest(b, [a, c]) && c > MANY {
            Some((Self::YBX, false))
        } else if !bands_last && c > 2 * FEW && (far_shortest(a, [b, c]) || far_shortest(b, [a, c])) && b.max(a) > 256 {
            None
        } else {
            Some((Self::YXB, false))
        }
    }
}

impl fmt::Display for AxisOrder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&String::from_utf8_lossy(&self.0))
    }
}

impl FromStr for AxisOrder {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let letters = super::squashed(text);
        Self::ALL.into_iter().find(|order| order.0 == letters.as_bytes()).ok_or_else(|| {
            Error::invalid(format!("'{text}' is no axis order; arrange y (rows), x (columns) and b (bands), as in yxb"))
        })
    }
}

impl TryFrom<String> for AxisOrder {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

impl From<AxisOrder> for String {
    fn from(order: AxisOrder) -> Self {
        order.to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shapes_of_well_known_scenes_are_understood() {
        let guess = |shape| AxisOrder::guess(shape, false).map(|(order, _)| order.to_string());
        for shape in [[145, 145, 200], [610, 340, 103], [36, 40, 200], [512, 512, 31], [5, 7, 6], [300, 200, 4]] {
            assert_eq!(guess(shape).as_deref(), Some("yxb"), "{shape:?}");
        }
        for shape in [[200, 145, 145], [31, 512, 512], [4, 300, 200], [144, 349, 1905]] {
            assert_eq!(guess(shape).as_deref(), Some("byx"), "{shape:?}");
        }
        assert_eq!(guess([1000, 66, 1000]).as_deref(), Some("ybx"));
        assert_eq!(guess([103, 610, 340]), None);
    }

    #[test]
    fn orders_round_trip_as_text() {
        for order in AxisOrder::ALL {
            assert_eq!(order.to_string().to_uppercase().parse::<AxisOrder>().unwrap(), order);
        }
        assert!("yyb".parse::<AxisOrder>().is_err());
    }
}
