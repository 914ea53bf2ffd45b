//! The legend under an exported figure. It wraps names and never cuts one.

use super::svg::{Drawing, INK};
use emath::{Align, Pos2, Rect, vec2};

/// The sizes of type to try, in turn.
const SIZES: [f32; 3] = [12.0, 10.5, 9.0];
const MOST_COLUMNS: usize = 6;
/// These are in units of the type's size. A letter's width is a generous mean.
const LINE_HEIGHT: f32 = 1.15;
const ENTRY_GAP: f32 = 0.27;
const LETTER_WIDTH: f32 = 0.52;
const SAMPLE_WIDTH: f32 = 24.0;
const COLUMN_GAP: f32 = 10.0;

/// Names in columns, which are filled downwards.
pub struct Legend {
    /// Each name's place, and its lines.
    entries: Vec<(Pos2, Vec<String>)>,
    size: f32,
    height: f32,
}

impl Legend {
    /// A legend should be no higher than this share of the figure above it, which is a third of the whole.
    pub const MOST_OF_FIGURE: f32 = 0.5;

    /// The lowest layout in this `width`, in the largest type that suits a figure of this height.
    pub fn new<'a>(names: impl Iterator<Item = &'a str>, width: f32, figure_height: f32) -> Self {
        let names: Vec<&str> = names.collect();
        let lowest = |size: f32| {
            let layouts = (1..=MOST_COLUMNS).filter_map(|columns| Self::laid_out(&names, width, columns, size));
            layouts.min_by(|a, b| a.height.total_cmp(&b.height)).expect("one column always fits")
        };
        let mut layouts = SIZES.into_iter().map(lowest);
        layouts.find(|legend| legend.height <= Self::MOST_OF_FIGURE * figure_height).unwrap_or_else(|| lowest(SIZES[2]))
    }

    /// `None` if there are several `columns`, and they would break a word.
    fn laid_out(names: &[&str], width: f32, columns: usize, size: f32) -> Option<Self> {
        let column_width = width / columns as f32;
        let letters = (((column_width - SAMPLE_WIDTH - COLUMN_GAP) / (LETTER_WIDTH * size)) as usize).max(1);
        if columns > 1 && names.iter().flat_map(|name| name.split(' ')).any(|word| word.chars().count() > letters) {
            return None;
        }
        let (mut entries, mut height) = (Vec::new(), 0.0_f32);
        for (column, names) in names.chunks(names.len().div_ceil(columns).max(1)).enumerate() {
            let mut top = 3.0;
            for lines in names.iter().map(|name| wrapped(name, letters)) {
                let own = size * (LINE_HEIGHT * lines.len() as f32 + ENTRY_GAP);
                entries.push((Pos2::new(column as f32 * column_width, top), lines));
                top += own;
            }
            height = height.max(top);
        }
        Some(Self { entries, size, height: height + 3.0 })
    }

    pub fn height(&self) -> f32 {
        self.height
    }

    /// `sample` draws what the name at an index stands for, inside a rectangle.
    pub fn draw(&self, drawing: &mut Drawing, corner: Pos2, sample: impl Fn(&mut Drawing, usize, Rect)) {
        for (index, (place, lines)) in self.entries.iter().enumerate() {
            let rect = Rect::from_min_size(corner + place.to_vec2(), vec2(SAMPLE_WIDTH - 5.0, self.size - 2.0));
            sample(drawing, index, rect);
            for (line, text) in lines.iter().enumerate() {
                let at = rect.right_center() + vec2(5.0, line as f32 * LINE_HEIGHT * self.size);
                drawing.label(at, Align::Min, self.size, INK, text);
            }
        }
    }
}

/// Lines of at most so many `letters`, broken at spaces where that is enough.
fn wrapped(name: &str, letters: usize) -> Vec<String> {
    let (mut lines, mut rest): (Vec<String>, Vec<char>) = (Vec::new(), name.chars().collect());
    while rest.len() > letters {
        let space = rest[..=letters].iter().rposition(|&letter| letter == ' ').filter(|&at| at > 0);
        lines.push(rest.drain(..space.unwrap_or(letters)).collect());
        rest.drain(..usize::from(space.is_some()));
    }
    lines.push(rest.into_iter().collect());
    lines
}

#[cfg(test)]
mod tests {
    use crate::figure::{Chart, Page, Style};
    use ecolor::Color32;

    #[test]
    fn long_names_are_whole_and_leave_the_chart_most_of_the_page() {
        let names: Vec<String> = (0..24)
            .map(|class| format!("Class {class} of mown grass, 3.1° from Lawn_Grass_GDS91_green_BECKa_AREF"))
            .collect();
        let mut chart = Chart::new("Mean spectra", "x", "y");
        names.iter().for_each(|name| chart.add(name, Color32::RED, Style::Solid, vec![[0.0, 1.0], [1.0, 2.0]]));
        for width_mm in [50.0, 85.0, 170.0] {
            let page = Page { width_mm, ..Page::default() };
            let drawing = chart.drawing(&chart.captions(), &page);
            let svg = drawing.svg(&page, "");
            let document = roxmltree::Document::parse(&svg).unwrap();
            let labels = || document.descendants().filter(|node| node.has_tag_name("text"));
            let all: String = labels().filter_map(|node| node.text()).collect::<String>().replace(' ', "");
            assert!(names.iter().all(|name| all.contains(&name.replace(' ', ""))), "{width_mm}");
            let first = labels().find(|node| node.text().unwrap().starts_with("Class 0")).unwrap();
            let top: f32 = first.attribute("transform").unwrap().split([' ', ')']).nth(1).unwrap().parse().unwrap();
            assert!(top > 0.65 * drawing.size.y, "{width_mm}: {top} of {}", drawing.size.y);
        }
    }
}
