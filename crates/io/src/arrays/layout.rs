//! How an array's axes become bands, rows and columns.

use super::{Kind, Variable, bands};
use crate::{AxisOrder, Input, squashed};
use ringfuse_core::{Error, Result};

pub(super) struct Layout {
    /// The number of bands, rows and columns.
    pub lengths: [u64; 3],
    /// For bands, rows and columns: the array's axis, and how far along it each one lies from the next.
    pub steps: [Option<(usize, u64)>; 3],
    pub text: String,
}

impl Layout {
    /// Of a three-dimensional array.
    pub fn of(variable: &Variable, order: AxisOrder) -> Self {
        let axes = order.positions();
        Self {
            lengths: axes.map(|axis| variable.shape[axis]),
            steps: axes.map(|axis| Some((axis, 1))),
            text: format!("axes {order}"),
        }
    }

    /// `by_values` is asked only if nothing else shows the order.
    pub fn choose(
        input: &Input,
        kind: Kind,
        variable: &Variable,
        all: &[Variable],
        listed_bands: Option<usize>,
        by_values: impl FnOnce() -> Option<AxisOrder>,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        if let Some(layout) = folded(variable, all) {
            return Ok(layout);
        }
        match variable.shape[..] {
            [first, second] => {
                let is_transposed = |order: AxisOrder| order.positions()[1] > order.positions()[2];
                let by_name = variable.axis_names.first().is_some_and(|name| role(name) == Some('x'));
                let [y, x] = if input.axes.map_or(by_name, is_transposed) { [1, 0] } else { [0, 1] };
                if first.max(second) / 20 > first.min(second) {
                    warnings.push(
                        "this matrix was read as one band; if it is bands by pixels, save it in three dimensions"
                            .into(),
                    );
                }
                let lengths = [1, variable.shape[y], variable.shape[x]];
                Ok(Self { lengths, steps: [None, Some((y, 1)), Some((x, 1))], text: "one band".into() })
            }
            [a, b, c] => {
                let shape = [a, b, c].map(|length| length as usize);
                let listed = || listed_bands.map(|bands| bands as u64).and_then(|bands| by_length(variable, &[bands]));
                let known = input.axes.or_else(|| by_names(variable)).or_else(listed);
                let order = match known.or_else(|| by_length(variable, &bands::listed_counts(variable, all))) {
                    Some(order) => order,
                    None => {
                        let guess = AxisOrder::guess(shape, matches!(kind, Kind::Matlab | Kind::MatlabHdf));
                        let guess = match guess {
                            Some((_, true)) => guess,
                            _ => {
                                by_values().map(|order| (order, guess.is_some_and(|guess| guess.0 == order))).or(guess)
                            }
                        };
                        let (order, is_sure) = guess.ok_or(Error::WhichAxes { path: input.path.clone(), shape })?;
                        let bands = shape[order.positions()[0]];
                        warnings.extend((!is_sure).then(|| {
                            let reading = format!("the {a}×{b}×{c} array was read as {order}, with {bands} bands");
                            format!("{reading}; if that is wrong, give the axis order")
                        }));
                        order
                    }
                };
                Ok(Self::of(variable, order))
            }
            _ => {
                let (name, shape) = (&variable.name, shape_text(&variable.shape));
                Err(Error::file(
                    &input.path,
                    format!("'{name}' has the shape {shape}, and a cube has three dimensions"),
                ))
            }
        }
    }
}

pub(super) fn shape_text(shape: &[u64]) -> String {
    if shape.is_empty() { "1".into() } else { shape.iter().map(u64::to_string).collect::<Vec<_>>().join("×") }
}

/// Unmixing benchmarks keep a bands × pixels matrix beside the image's size, with the pixels in MATLAB's order.
pub(super) fn folded(variable: &Variable, all: &[Variable]) -> Option<Layout> {
    let &[_, _] = &variable.shape[..] else { return None };
    let size = |names: &[&str]| {
        let scalar = all.iter().find(|one| one.count() == 1 && names.contains(&&*squashed(one.short_name())))?;
        Some(*scalar.list()?.first()? as u64).filter(|&size| size > 1)
    };
    let (rows, cols) =
        (size(&["nrow", "nrows", "rows", "nl", "lines"])?, size(&["ncol", "ncols", "cols", "nc", "samples"])?);
    let pixels = variable.shape.iter().rposition(|&length| Some(length) == rows.checked_mul(cols))?;
    let steps = [Some((1 - pixels, 1)), Some((pixels, 1)), Some((pixels, rows))];
    let text = "pixels unfolded column by column".into();
    Some(Layout { lengths: [variable.shape[1 - pixels], rows, cols], steps, text })
}

fn role(axis_name: &str) -> Option<char> {
    let name = squashed(axis_name);
    let starts = |words: &[&str]| words.iter().any(|word| name.starts_with(word));
    if name == "x" || starts(&["lon", "east", "col", "sample", "crosstrack", "pixelsper"]) {
        Some('x')
    } else if name == "y" || starts(&["lat", "north", "row", "line", "downtrack", "alongtrack", "numberoflines"]) {
        Some('y')
    } else {
        ["band", "wave", "wvl", "channel", "spectr"].iter().any(|word| name.contains(word)).then_some('b')
    }
}

fn by_names(variable: &Variable) -> Option<AxisOrder> {
    let roles: Vec<Option<char>> = variable.axis_names.iter().map(|name| role(name)).collect();
    let spelt: String = roles.iter().map(|role| role.unwrap_or('b')).collect();
    spelt.parse().ok().or_else(|| Some(AxisOrder::with_bands_at(roles.iter().position(|&role| role == Some('b'))?)))
}

/// The order that puts the bands on the one axis whose length is among `bands`.
fn by_length(variable: &Variable, bands: &[u64]) -> Option<AxisOrder> {
    let mut axes = (0..3).filter(|&axis| bands.contains(&variable.shape[axis]));
    axes.next().filter(|_| axes.next().is_none()).map(AxisOrder::with_bands_at)
}
