//! Colour scales. All of them are safe for the colour-blind.

use super::svg::{Drawing, INK};
use ecolor::Color32;
use emath::{Align, Rect, pos2};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Palette {
    Grey,
    /// Blue below zero and red above.
    Diverging,
    /// For the size of an error: dark is none.
    Heat,
    /// For a score where less is better: bright is best.
    Merit,
    /// For an index or a share: bright is most.
    Amount,
}

impl Palette {
    /// The colour at `share`, from 0 to 1, of the way along.
    pub fn at(self, share: f32) -> Color32 {
        let share = f64::from(share.clamp(0.0, 1.0));
        let colour = match self {
            Self::Grey => return Color32::from_gray((share * 255.0).round() as u8),
            Self::Diverging => colorous::RED_BLUE.eval_continuous(1.0 - share),
            Self::Heat => colorous::INFERNO.eval_continuous(share),
            Self::Amount => colorous::VIRIDIS.eval_continuous(share),
            Self::Merit => colorous::VIRIDIS.eval_continuous(1.0 - share),
        };
        Color32::from_rgb(colour.r, colour.g, colour.b)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Scale {
    pub palette: Palette,
    pub range: [f32; 2],
    /// The quantity, in a word or two.
    pub label: String,
}

impl Scale {
    pub fn new(palette: Palette, range: [f32; 2], label: impl Into<String>) -> Self {
        Self { palette, range, label: label.into() }
    }

    /// From 0, or for a diverging palette about 0, to the size that 99 % of `values` stay within.
    pub fn of_sizes<'a>(palette: Palette, values: impl IntoIterator<Item = &'a f32>, label: impl Into<String>) -> Self {
        let mut sizes: Vec<f32> = values.into_iter().filter(|value| !value.is_nan()).map(|value| value.abs()).collect();
        let most = Some(ringfuse_core::linalg::quantile(&mut sizes, 0.99)).filter(|&most| most > 0.0).unwrap_or(1.0);
        Self::new(palette, [if palette == Palette::Diverging { -most } else { 0.0 }, most], label)
    }

    pub fn colour(&self, value: f32) -> Color32 {
        self.palette.at((value - self.range[0]) / (self.range[1] - self.range[0]))
    }

    /// The two ends, to three digits.
    pub fn ends(&self) -> [String; 2] {
        self.range.map(|end| match end.abs() {
            0.0 => "0".into(),
            size if !(1e-3..1e6).contains(&size) => format!("{end:.1e}"),
            size => format!("{end:.*}", (2.0 - size.log10().floor()) as usize),
        })
    }

    /// The bar in `rect`, with its labels below.
    pub fn draw(&self, drawing: &mut Drawing, rect: Rect) {
        const STEPS: u8 = 128;
        for step in 0..STEPS {
            let share = f32::from(step) / f32::from(STEPS);
            drawing.fill(rect.split_left_right_at_fraction(share).1, self.palette.at(share));
        }
        drawing.outline(rect, 0.5, INK);
        let ([low, high], y) = (self.ends(), rect.bottom() + 11.0);
        drawing.label(pos2(rect.left(), y), Align::Min, 12.0, INK, &low);
        drawing.label(pos2(rect.center().x, y), Align::Center, 12.0, INK, &self.label);
        drawing.label(pos2(rect.right(), y), Align::Max, 12.0, INK, &high);
    }
}
