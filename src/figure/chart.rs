//! A chart of lines, points and shaded bands.

use super::legend::Legend;
use super::svg::{Drawing, INK};
use super::{Captions, Page};
use ecolor::Color32;
use emath::{Align, Pos2, Rect, pos2, vec2};
use ringfuse_core::Band;
use ringfuse_core::analysis::{Cell, Table, figure};

#[derive(Clone, Debug, PartialEq)]
pub enum Style {
    Solid,
    Thick,
    Dashed,
    LongDashed,
    Dotted,
    Points,
    /// Shades this far above and below each point.
    Spread(Vec<f64>),
}

#[derive(Clone, Debug)]
pub struct Series {
    pub name: String,
    pub colour: Color32,
    pub style: Style,
    /// A point whose y is NaN leaves a gap.
    pub points: Vec<[f64; 2]>,
    pub in_legend: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Chart {
    pub title: String,
    pub x_label: String,
    pub y_label: String,
    /// Whether x, and y, are on a logarithmic scale.
    pub log: [bool; 2],
    /// Whether x takes only whole values.
    pub counts_x: bool,
    /// Whether x is drawn by its square root, which gives the first few of many counts more room.
    pub root_x: bool,
    /// Whether y's range reaches down to 0.
    pub from_zero: bool,
    pub series: Vec<Series>,
    /// On screen, something beside the chart already names its colours. Exports still get a legend.
    pub legend_elsewhere: bool,
    /// Vertical lines, which are not exported.
    pub markers: Vec<(f64, Color32)>,
    /// Points that have a name written beside them. Where names compete for room, the later one wins.
    pub named: Vec<([f64; 2], String, Color32)>,
}

impl Series {
    pub fn new(name: impl Into<String>, colour: Color32, style: Style, points: Vec<[f64; 2]>) -> Self {
        Self { name: name.into(), colour, style, points, in_legend: true }
    }

    pub fn unlisted(self) -> Self {
        Self { in_legend: false, ..self }
    }

    /// The width of its line, and the length of its dashes.
    pub fn stroke(&self) -> (f32, Option<f32>) {
        match self.style {
            Style::Thick => (2.4, None),
            Style::Dashed => (1.4, Some(5.0)),
            Style::LongDashed => (1.4, Some(12.0)),
            Style::Dotted => (1.1, Some(2.0)),
            _ => (1.4, None),
        }
    }
}

impl Chart {
    pub fn new(title: impl Into<String>, x_label: impl Into<String>, y_label: impl Into<String>) -> Self {
        Self { title: title.into(), x_label: x_label.into(), y_label: y_label.into(), ..Self::default() }
    }

    pub fn add(&mut self, name: impl Into<String>, colour: Color32, style: Style, points: Vec<[f64; 2]>) {
        self.series.push(Series::new(name, colour, style, points));
    }

    /// A value along an axis in the coordinates that are drawn.
    pub fn drawn(&self, axis: usize, value: f64) -> f64 {
        match self.log[axis] {
            true => value.log10(),
            false if axis == 0 && self.root_x => value.abs().sqrt().copysign(value),
            false => value,
        }
    }

    /// The inverse of [`drawn`](Self::drawn).
    pub fn value(&self, axis: usize, drawn: f64) -> f64 {
        match self.log[axis] {
            true => 10f64.powf(drawn),
            false if axis == 0 && self.root_x => drawn * drawn.abs(),
            false => drawn,
        }
    }

    /// A series' unbroken runs, in the coordinates that are drawn: `[x, y, spread]`.
    pub fn runs(&self, series: &Series) -> Vec<Vec<[f64; 3]>> {
        let drawn = |(index, point): (usize, &[f64; 2])| {
            let [x, y] = [0, 1].map(|axis| self.drawn(axis, point[axis]));
            [x, y, if let Style::Spread(spread) = &series.style { spread[index] } else { 0.0 }]
        };
        let points: Vec<[f64; 3]> = series.points.iter().enumerate().map(drawn).collect();
        points
            .split(|point| !point.iter().all(|value| value.is_finite()))
            .filter(|run| !run.is_empty())
            .map(<[_]>::to_vec)
            .collect()
    }

    /// The named points, last first, in the coordinates that are drawn.
    pub fn named_points(&self) -> impl Iterator<Item = ([f64; 2], &str, Color32)> {
        let drawn = |point: &[f64; 2]| [0, 1].map(|axis| self.drawn(axis, point[axis]));
        let all = self.named.iter().rev().map(move |(point, name, colour)| (drawn(point), &**name, *colour));
        all.filter(|(point, ..)| point.iter().all(|value| value.is_finite()))
    }

    /// Where a name of this `size` goes: inside the `frame`, near its point and clear of what is `taken`, if there is room.
    pub fn place_name(point: Pos2, size: emath::Vec2, frame: Rect, taken: &mut Vec<Rect>) -> Option<Rect> {
        const GAP: f32 = 7.0;
        let corners = [-1.0, 0.0, -2.0, 1.0, -3.0, 2.0, -4.0].into_iter().flat_map(|lines: f32| {
            [GAP, -GAP - size.x].map(|across| point + vec2(across, lines * (size.y + 1.0) + 0.6 * GAP.copysign(lines)))
        });
        let is_free = |place: &Rect| frame.contains_rect(*place) && !taken.iter().any(|other| other.intersects(*place));
        let place = corners.map(|corner| Rect::from_min_size(corner, size)).find(is_free)?;
        taken.push(place.expand2(vec2(GAP, 0.0)));
        Some(place)
    }

    /// Round values between `low` and `high` on an axis, at least about `gap` apart, all in drawn coordinates.
    pub fn ticks(&self, axis: usize, [low, high]: [f64; 2], gap: f64) -> Vec<f64> {
        let multiples = |low: f64, high: f64, gap: f64| {
            let power = 10f64.powf(gap.log10().floor());
            let step = [1.0, 2.0, 5.0].into_iter().find(|factor| factor * power >= gap).unwrap_or(10.0) * power;
            ((low / step).ceil() as i64..=(high / step).floor() as i64).take(200).map(move |index| index as f64 * step)
        };
        match self.log[axis] {
            false if axis == 0 && self.root_x => {
                let round = (0..7).flat_map(|power| [1.0, 2.0, 5.0].map(|factor| factor * 10f64.powi(power)));
                let mut ticks: Vec<f64> = std::iter::once(0.0).chain(round).map(f64::sqrt).collect();
                ticks.retain(|tick| (low..=high).contains(tick));
                // A count's label is half as wide as the usual one.
                ticks.dedup_by(|next, kept| *next - *kept < gap / 2.0);
                ticks
            }
            false if axis == 0 => multiples(low, high, if self.counts_x { gap.max(1.0) } else { gap }).collect(),
            // One tick gives no scale.
            false => [1.0, 0.5, 0.25]
                .map(|share| multiples(low, high, share * gap).collect::<Vec<_>>())
                .into_iter()
                .find(|ticks| ticks.len() > 1)
                .unwrap_or_default(),
            true if gap > 0.4 => multiples(low, high, gap.max(1.0)).collect(),
            true if high - low > 0.8 => multiples(low - 1.0, high, 1.0)
                .flat_map(|decade| [1.0, 2.0, 5.0].map(|factor: f64| decade + factor.log10()))
                .filter(|tick| (low..=high).contains(tick))
                .collect(),
            true => multiples(10f64.powf(low), 10f64.powf(high), 10f64.powf(high) - 10f64.powf(high - gap))
                .map(f64::log10)
                .collect(),
        }
    }

    /// A drawn coordinate as users read it.
    pub fn tick_text(&self, axis: usize, drawn: f64) -> String {
        let value = self.value(axis, drawn);
        let rounded: f64 = format!("{value:.4e}").parse().unwrap_or(value);
        if rounded != 0.0 && !(1e-4..1e6).contains(&rounded.abs()) {
            format!("{rounded:e}")
        } else {
            rounded.to_string()
        }
    }

    pub fn point_text(&self, [x, y]: [f64; 2]) -> String {
        let value = |axis: usize, drawn: f64| figure(self.value(axis, drawn));
        format!("{}: {}\n{}: {}", self.x_label, value(0, x), self.y_label, value(1, y))
    }

    pub fn table(&self) -> Table {
        let mut rows = Vec::new();
        for series in &self.series {
            for (index, &[x, y]) in series.points.iter().enumerate().filter(|(_, point)| !point[1].is_nan()) {
                let spread = if let Style::Spread(spread) = &series.style { spread[index] } else { f64::NAN };
                rows.push(vec![
                    Cell::Text(series.name.clone()),
                    Cell::Number(x),
                    Cell::Number(y),
                    Cell::Number(spread),
                ]);
            }
        }
        Table::new(&["series", &self.x_label, &self.y_label, "spread"], rows)
    }

    /// The listed series and, since on paper nothing else names them, one of each other colour.
    fn exported_legend(&self) -> Vec<&Series> {
        let mut legend: Vec<&Series> = self.series.iter().filter(|series| series.in_legend).collect();
        for series in self.series.iter().filter(|series| !self.runs(series).is_empty()) {
            if legend.iter().all(|listed| listed.colour != series.colour) {
                legend.push(series);
            }
        }
        legend
    }

    pub fn captions(&self) -> Captions {
        Captions::new(&self.title, [&self.x_label, &self.y_label])
    }

    pub fn drawing(&self, captions: &Captions, page: &Page) -> Drawing {
        const LEFT_MARGIN: f32 = 68.0;
        const RIGHT_MARGIN: f32 = 16.0;
        let (whole, listed) = (page.size(), self.exported_legend());
        let names = listed.iter().map(|series| &*series.name);
        let legend = Legend::new(names, whole.x - LEFT_MARGIN - RIGHT_MARGIN, whole.y);
        // A long legend makes the page taller.
        let size = vec2(whole.x, (whole.y - legend.height()).max(legend.height() / Legend::MOST_OF_FIGURE));
        let frame =
            Rect::from_min_max(pos2(LEFT_MARGIN, captions.top_margin()), (size - vec2(RIGHT_MARGIN, 46.0)).to_pos2());
        let mut drawing = Drawing::new(size + vec2(0.0, legend.height()));
        let all: Vec<[f64; 3]> = self.series.iter().flat_map(|series| self.runs(series)).flatten().collect();
        let range =
            |values: Vec<f64>| match (values.iter().copied().reduce(f64::min), values.iter().copied().reduce(f64::max))
            {
                (Some(low), Some(high)) if low < high => [low - 0.04 * (high - low), high + 0.04 * (high - low)],
                (only, _) => [only.unwrap_or(0.0) - 1.0, only.unwrap_or(0.0) + 1.0],
            };
        let heights =
            all.iter().flat_map(|[_, y, spread]| [y - spread, y + spread]).chain(self.from_zero.then_some(0.0));
        let [xs, ys] = [range(all.iter().map(|point| point[0]).collect()), range(heights.collect())];
        let place = |x: f64, y: f64| {
            frame.lerp_inside(vec2(((x - xs[0]) / (xs[1] - xs[0])) as f32, ((ys[1] - y) / (ys[1] - ys[0])) as f32))
        };

        for x in self.ticks(0, xs, (xs[1] - xs[0]) * f64::from(44.0 / frame.width())) {
            drawing.line([place(x, ys[0]), place(x, ys[1])], 0.6, Color32::from_gray(0xdd), None);
            drawing.label(place(x, ys[0]) + vec2(0.0, 13.0), Align::Center, 12.0, INK, &self.tick_text(0, x));
        }
        for y in self.ticks(1, ys, (ys[1] - ys[0]) * f64::from(30.0 / frame.height())) {
            drawing.line([place(xs[0], y), place(xs[1], y)], 0.6, Color32::from_gray(0xdd), None);
            drawing.label(place(xs[0], y) - vec2(6.0, 0.0), Align::Max, 12.0, INK, &self.tick_text(1, y));
        }
        for series in &self.series {
            for run in self.runs(series) {
                draw_run(
                    &mut drawing,
                    series,
                    &[1.0, 0.0, -1.0]
                        .map(|side| run.iter().map(|&[x, y, spread]| place(x, y + side * spread)).collect()),
                );
            }
        }
        let mut taken = Vec::new();
        for ([x, y], name, colour) in self.named_points() {
            const LETTER: emath::Vec2 = vec2(6.5, 13.0);
            let rect =
                Self::place_name(place(x, y), LETTER * vec2(name.chars().count() as f32, 1.0), frame, &mut taken);
            drawing.dot(place(x, y), 3.0, colour);
            rect.into_iter().for_each(|rect| drawing.label(rect.left_center(), Align::Min, 12.0, INK, name));
        }
        drawing.outline(frame, 1.0, INK);
        captions.draw(&mut drawing, frame);
        legend.draw(&mut drawing, pos2(LEFT_MARGIN, size.y), |drawing, index, rect| {
            let ends = if listed[index].style == Style::Points { vec![0.5] } else { vec![0.0, 1.0] };
            let lines = [0.0, 0.5, 1.0].map(|y| ends.iter().map(|&x| rect.lerp_inside(vec2(x, y))).collect());
            draw_run(drawing, listed[index], &lines);
        });
        drawing
    }
}

fn draw_run(drawing: &mut Drawing, series: &Series, [above, middle, below]: &[Vec<Pos2>; 3]) {
    let (width, dash) = series.stroke();
    match series.style {
        Style::Spread(_) => {
            drawing.polygon(above.iter().chain(below.iter().rev()).copied(), series.colour.gamma_multiply(0.18))
        }
        _ if series.style == Style::Points || middle.len() == 1 => {
            middle.iter().for_each(|&point| drawing.dot(point, 3.0, series.colour))
        }
        _ => drawing.line(middle.iter().copied(), width, series.colour, dash),
    }
}

/// What the x axis of [`spectrum_points`] holds.
pub fn wavelength_label(bands: &[Band]) -> &'static str {
    if bands.iter().all(|band| band.wavelength_nm.is_some()) { "wavelength (nm)" } else { "band" }
}

/// Where each band lies along that axis.
pub fn band_positions(bands: &[Band]) -> Vec<f64> {
    let wavelengths: Option<Vec<f64>> = bands.iter().map(|band| band.wavelength_nm).collect();
    wavelengths.unwrap_or_else(|| (1..=bands.len()).map(|number| number as f64).collect())
}

/// A spectrum against wavelength, or band number if any wavelength is unknown. The line breaks at bad bands, where
/// bands are missing, and where two detectors overlap and the wavelengths step back.
pub fn spectrum_points(bands: &[Band], value: impl Fn(usize) -> f64) -> Vec<[f64; 2]> {
    let xs = band_positions(bands);
    let steps: Vec<f64> = xs.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let mut points = Vec::new();
    for (index, band) in bands.iter().enumerate() {
        // Against the steps nearby, since a sensor's spacing may change along the spectrum; a few broad bands have no gaps.
        let usual = || {
            ringfuse_core::linalg::median(steps[index.saturating_sub(4)..steps.len().min(index + 3)].iter().copied())
        };
        if index > 0 && bands.len() > 16 && !(0.0..3.0).contains(&(steps[index - 1] / usual())) {
            points.push([xs[index], f64::NAN]);
        }
        points.push([xs[index], if band.bad { f64::NAN } else { value(index) }]);
    }
    points
}

#[cfg(test)]
mod tests {
    use super::*;
    use ringfuse_core::updated;

    #[test]
    fn spectra_break_at_bad_bands_gaps_and_overlaps() {
        let wavelengths = (0..10)
            .map(|band| 400 + 10 * band)
            .chain((0..10).map(|band| 475 + 10 * band))
            .chain((0..10).map(|band| 700 + 10 * band));
        let mut bands: Vec<Band> =
            wavelengths.map(|nm| updated!(Band { wavelength_nm: Some(f64::from(nm)), ..Band::default() })).collect();
        bands[3].bad = true;
        let series = Series::new("", Color32::RED, Style::Solid, spectrum_points(&bands, |_| 1.0));
        assert_eq!(Chart::default().runs(&series).iter().map(Vec::len).collect::<Vec<_>>(), [3, 6, 10, 10]);
    }

    #[test]
    fn names_stay_text_in_svg() {
        let mut chart = Chart::new("a < b", "x", "y");
        chart.add("</text><script>&", Color32::RED, Style::Solid, vec![[0.0, 1.0], [1.0, 2.0]]);
        let page = Page::default();
        assert!(
            chart.drawing(&chart.captions(), &page).svg(&page, "").contains("&#60;/text&#62;&#60;script&#62;&#38;")
        );
    }
}
