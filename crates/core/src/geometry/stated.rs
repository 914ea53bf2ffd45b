//! Where the files, or the user, say that the HSI lies.

use super::affine::between;
use super::{Affine, Lattice, Place, TiePoint, minus, plus};
pub use crate::cube::METRES_PER_FOOT;
use crate::cube::{ControlPoint, Geolocation, Header, MapPoints, MapUnit};
use crate::linalg::{inverse, product};
use crate::sensor::{Axis, fill_holes};
use crate::{Error, Georef, Host, Refusal, Result, Window, memory};
use ndarray::{Array2, Array3};

pub const METRES_PER_DEGREE: f64 = 111_320.0;
/// A grid in another CRS is reprojected at every so many pixels, and interpolated between them.
const NET_STEP: usize = 16;
/// Grids are parallel if they drift apart by less than this many fine pixels over the whole HSI.
const MOST_DRIFT: f64 = 0.05;
/// The share of a pixel by which map coordinates may be rounded.
const ROUNDING: f64 = 1e-3;
/// The memory that placing one HSI pixel takes.
const MESH_BYTES_PER_PIXEL: f64 = 24.0;

/// What a stated place rests on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Anchor {
    Map,
    TiePoints,
    /// Nothing: both images are taken to cover the same ground.
    None,
}

#[derive(Clone)]
pub struct Stated {
    pub lattice: Lattice,
    pub anchor: Anchor,
}

impl Stated {
    pub fn new(hsi: &Header, msi: &Header, tie_points: &[TiePoint], host: &dyn Host) -> Result<Self> {
        let (coarse, fine) = ((hsi.height, hsi.width), (msi.height, msi.width));
        let (lattice, anchor) = match (&hsi.georef, &hsi.geolocation, &msi.georef) {
            _ if !tie_points.is_empty() => (by_tie_points(hsi, msi, tie_points)?, Anchor::TiePoints),
            (Some(from), _, Some(onto)) => (by_grid(hsi, from, msi, onto, host)?, Anchor::Map),
            (None, Some(located), Some(onto)) => (by_geolocation(hsi, located, msi, onto, host)?, Anchor::Map),
            _ => (Lattice::spanning(fine, coarse), Anchor::None),
        };
        if !lattice.is_sound() || lattice.covered().pixels() == 0 {
            return Err(no_overlap(hsi, msi));
        }
        Ok(Self { lattice, anchor })
    }

    /// The part of the MSI that the HSI is said to cover. Around a mesh it reaches on to a whole number of HSI pixels.
    pub fn overlap(&self) -> Window {
        let Lattice::Mesh(_) = self.lattice else { return self.lattice.covered() };
        let (map, (rows, cols)) = (self.lattice.overall(), self.lattice.coarse());
        let net = ndarray::indices((3, 3)).into_iter();
        let net: Vec<Place> = net
            .map(|(row, col)| self.lattice.to_fine([(row * rows) as f64 / 2.0, (col * cols) as f64 / 2.0]))
            .collect();
        let [rows, cols] = [0, 1].map(|index| {
            let (ratio, fine) =
                (map.linear[index][0].hypot(map.linear[index][1]), <[usize; 2]>::from(self.lattice.fine())[index]);
            let start = tidy(net.iter().map(|place| place[index]).fold(f64::INFINITY, f64::min));
            let end = net.iter().map(|place| place[index]).fold(f64::NEG_INFINITY, f64::max).min(fine as f64);
            let origin = start + (-start / ratio).floor().max(0.0) * ratio;
            Axis { fine, coarse: ((end - origin) / ratio - ROUNDING).ceil() as usize, origin, ratio }.covered()
        });
        Window::from_ranges(rows, cols)
    }
}

/// Map coordinates carry rounding; a grid that is whole to a thousandth of a pixel is whole.
fn tidy(value: f64) -> f64 {
    if (value - value.round()).abs() < ROUNDING { value.round() } else { value }
}

/// Where only one of the two has a coordinate system, that is the likelier fault.
fn no_overlap(hsi: &Header, msi: &Header) -> Error {
    let has_crs = |image: &Header| {
        let of_points = || Some(image.geolocation.as_ref()?.crs_wkt.is_some());
        image.georef.as_ref().map(|georef| georef.crs_wkt.is_some()).or_else(of_points)
    };
    if let Some((of_hsi, _)) = has_crs(hsi).zip(has_crs(msi)).filter(|(of_hsi, of_msi)| of_hsi != of_msi) {
        let bare = if of_hsi { &msi.name } else { &hsi.name };
        let cause =
            format!("{bare} has a local or no coordinate system, so its positions cannot be converted; give it one");
        return unplaced(hsi, msi, &Error::invalid(cause));
    }
    Error::Refused(Refusal::NoOverlap { hsi: hsi.name.clone(), msi: msi.name.clone() })
}

fn unplaced(hsi: &Header, msi: &Header, cause: &Error) -> Error {
    Error::Refused(Refusal::Points(format!(
        "{} cannot be placed on {}: {cause}, or give tie points",
        hsi.name, msi.name
    )))
}

fn mesh(hsi: &Header, msi: &Header, centre: impl Fn(Place) -> Place + Sync) -> Result<Lattice> {
    if hsi.width.min(hsi.height) < 2 {
        return Err(Error::file(
            &hsi.name,
            "is not parallel to the MSI, and needs at least 2×2 pixels to be placed on it",
        ));
    }
    memory::require(MESH_BYTES_PER_PIXEL * hsi.whole().pixels() as f64, || {
        format!("placing each pixel of {}", hsi.name)
    })?;
    Ok(Lattice::mesh((hsi.height, hsi.width), (msi.height, msi.width), centre))
}

fn by_tie_points(hsi: &Header, msi: &Header, points: &[TiePoint]) -> Result<Lattice> {
    for (number, point) in (1..).zip(points) {
        for (image, [col, row]) in [(hsi, point.hsi), (msi, point.msi)] {
            let within = |at: f64, size: usize| (-1.0..=size as f64 + 1.0).contains(&at);
            if !(within(col, image.width) && within(row, image.height)) {
                return Err(Error::Refused(Refusal::Points(format!(
                    "tie point {number} lies at column {col}, row {row} of {}, which has {}×{} pixels",
                    image.name, image.width, image.height
                ))));
            }
        }
    }
    let pairs: Vec<_> =
        points.iter().map(|point| ([point.hsi[1], point.hsi[0]], [point.msi[1], point.msi[0]])).collect();
    let reversed: Vec<_> = pairs.iter().map(|&(coarse, fine)| (fine, coarse)).collect();
    match Affine::fit(&reversed).and(Affine::fit(&pairs)) {
        Some(map) => mesh(hsi, msi, |place| map.apply(place)),
        None => {
            Err(Error::Refused(Refusal::Points("give three or more tie points that do not lie on one line".into())))
        }
    }
}

/// Map positions as places on the MSI's grid. Longitudes are moved by whole turns to lie near the MSI's: each by itself,
/// or all by as much as the one at `together`.
fn onto_msi(
    mut points: Vec<[f64; 2]>,
    from: &Georef,
    (msi, onto): (&Header, &Georef),
    together: Option<usize>,
    host: &dyn Host,
) -> Result<Vec<Place>> {
    if !host.same_crs(from, onto) {
        host.reproject(from, onto, &mut points)?;
    }
    let [middle, latitude] = onto.map_position(msi.width as f64 / 2.0, msi.height as f64 / 2.0);
    let could_be_degrees = middle.abs() <= 360.0 && latitude.abs() <= 90.0 && onto.map_from_pixel[1].abs() < 0.1;
    if MapUnit::of(onto) == MapUnit::Degree || (onto.crs_wkt.is_none() && could_be_degrees) {
        let turns = |x: f64| 360.0 * ((middle - x) / 360.0).round();
        let shared = together.map(|index| turns(points[index][0]));
        points.iter_mut().for_each(|point| point[0] += shared.unwrap_or(turns(point[0])));
    }
    Ok(points.into_iter().map(|point| onto.pixel_position(point)).map(|[col, row]| [row, col]).collect())
}

fn by_grid(hsi: &Header, from: &Georef, msi: &Header, onto: &Georef, host: &dyn Host) -> Result<Lattice> {
    let (same_crs, sizes) = (host.same_crs(from, onto), [hsi.height, hsi.width]);
    let cells = sizes.map(|size| if same_crs { 2 } else { 2 * size.div_ceil(2 * NET_STEP) });
    let steps = [0, 1].map(|axis| sizes[axis] as f64 / cells[axis] as f64);
    let nodes = ndarray::indices((cells[0] + 1, cells[1] + 1)).into_iter();
    let nodes: Vec<_> =
        nodes.map(|(row, col)| from.map_position(col as f64 * steps[1], row as f64 * steps[0])).collect();
    let middle = same_crs.then_some(nodes.len() / 2);
    let net = onto_msi(nodes, from, (msi, onto), middle, host).map_err(|cause| unplaced(hsi, msi, &cause))?;
    let node = |row: usize, col: usize| net[row * (cells[1] + 1) + col];
    let (corner, down, across) =
        (node(0, 0), minus(node(cells[0], 0), node(0, 0)), minus(node(0, cells[1]), node(0, 0)));
    if same_crs && across[0].abs().max(down[1].abs()) < MOST_DRIFT && down[0] > 0.0 && across[1] > 0.0 {
        let axis = |fine, coarse: usize, origin, extent| Axis {
            fine,
            coarse,
            origin: tidy(origin),
            ratio: tidy(extent) / coarse as f64,
        };
        return Ok(Lattice::Parallel([
            axis(msi.height, hsi.height, corner[0], down[0]),
            axis(msi.width, hsi.width, corner[1], across[1]),
        ]));
    }
    mesh(hsi, msi, |place| {
        let [down, across] = [0, 1].map(|axis| place[axis] / steps[axis]);
        let (row, col) = (down as usize, across as usize);
        let along = |row: usize| between(node(row, col), node(row, col + 1), across.fract());
        between(along(row), along(row + 1), down.fract())
    })
}

fn by_geolocation(
    hsi: &Header,
    located: &Geolocation,
    msi: &Header,
    onto: &Georef,
    host: &dyn Host,
) -> Result<Lattice> {
    let from = Georef::new(onto.map_from_pixel, located.crs_wkt.clone());
    let (own, on_map): (Vec<Place>, Vec<[f64; 2]>) = match &located.points {
        MapPoints::EachPixel(points) => (points.indexed_iter())
            .filter(|(_, point)| point.iter().all(|at| at.is_finite()))
            .map(|((row, col), &point)| ([row as f64 + 0.5, col as f64 + 0.5], point))
            .unzip(),
        MapPoints::Control(points) => {
            points.iter().map(|&ControlPoint { pixel: [col, row], map }| ([row, col], map)).unzip()
        }
    };
    let on_msi = onto_msi(on_map, &from, (msi, onto), None, host).map_err(|cause| unplaced(hsi, msi, &cause))?;
    let pairs: Vec<(Place, Place)> = own.into_iter().zip(on_msi).collect();
    let overall = Affine::fit(&pairs).ok_or_else(|| {
        Error::Refused(Refusal::Points(format!(
            "{}: has too few map positions, or they lie on one line; give tie points",
            hsi.name
        )))
    })?;
    if let MapPoints::Control(_) = located.points {
        return mesh(hsi, msi, polynomial(&pairs, [hsi.height, hsi.width]));
    }
    // A pixel with no position of its own lies between its neighbours.
    let (mut bends, mut known) =
        (Array3::zeros((2, hsi.height, hsi.width)), Array2::from_elem((hsi.height, hsi.width), false));
    for (own, fine) in pairs {
        let (row, col) = (own[0] as usize, own[1] as usize);
        if let Some(known) = known.get_mut((row, col)) {
            *known = true;
            [bends[[0, row, col]], bends[[1, row, col]]] = minus(fine, overall.apply(own)).map(|bend| bend as f32);
        }
    }
    fill_holes(&mut bends, &known);
    mesh(hsi, msi, |own| {
        plus(overall.apply(own), [0, 1].map(|axis| bends[[axis, own[0] as usize, own[1] as usize]].into()))
    })
}

/// The least-squares polynomial through control points, of as high a degree as their number supports.
fn polynomial(pairs: &[(Place, Place)], sizes: [usize; 2]) -> impl Fn(Place) -> Place + Sync + use<> {
    const POWERS: [[i32; 2]; 10] = [[0, 0], [1, 0], [0, 1], [2, 0], [1, 1], [0, 2], [3, 0], [2, 1], [1, 2], [0, 3]];
    /// Keeps the higher terms at zero where the points, as in a few rows, do not fix them.
    const RIDGE: f64 = 1e-8;
    let count = match pairs.len() {
        0..9 => 3,
        9..24 => 6,
        _ => 10,
    };
    let term = move |place: Place, index: usize| {
        (0..2).map(|axis| (2.0 * place[axis] / sizes[axis] as f64 - 1.0).powi(POWERS[index][axis])).product::<f64>()
    };
    let terms = Array2::from_shape_fn((count, pairs.len()), |(index, point)| term(pairs[point].0, index));
    let targets = Array2::from_shape_fn((pairs.len(), 2), |(point, axis)| pairs[point].1[axis]);
    let mut gram = product(&terms, &terms.t());
    gram.diag_mut().iter_mut().skip(3).for_each(|entry| *entry += RIDGE * pairs.len() as f64);
    let weights = product(&inverse(&gram), &product(&terms, &targets));
    move |place| [0, 1].map(|axis| (0..count).map(|index| weights[[index, axis]] * term(place, index)).sum())
}

/// The fine grid's place on the map, from the coarse one's.
pub(crate) fn georef_through(lattice: &Lattice, coarse: &Georef) -> Georef {
    let back = lattice.overall().inverse();
    let ([row, col], t) = (back.offset, &coarse.map_from_pixel);
    let step = |[down, across]: Place| [across * t[1] + down * t[2], across * t[4] + down * t[5]];
    let ([x, y], across, down) =
        (coarse.map_position(col, row), step(back.step([0.0, 1.0])), step(back.step([1.0, 0.0])));
    Georef::new([x, across[0], down[0], y, across[1], down[1]], coarse.crs_wkt.clone())
}

/// A step in pixels as metres east and north; `None` without a coordinate system.
pub(crate) fn metres(georef: &Georef, [down, across]: Place) -> Option<[f64; 2]> {
    let t = &georef.map_from_pixel;
    let units = match MapUnit::of(georef) {
        MapUnit::Degree => [METRES_PER_DEGREE * t[3].to_radians().cos(), METRES_PER_DEGREE],
        MapUnit::Length(metres) => [metres; 2],
        MapUnit::Unknown => return None,
    };
    Some([units[0] * (across * t[1] + down * t[2]), units[1] * (across * t[4] + down * t[5])])
}
