//! Class maps on a scene's grid: placed there from a file, or found by k-means.

use super::strips;
use crate::cluster::{k_means, nearest};
use crate::cube::{Header, Raster};
use crate::linalg::{eigen, flat, product, seeded, side_by_side, to_f32};
use crate::sensor::Moments;
use crate::{Class, Error, Fusion, Host, Labels, Result, Scene, Stop};
use ndarray::{Array2, Axis, s};

/// Spectra are clustered on this many principal components.
const COMPONENTS: usize = 12;
/// The steps of k-means that cluster them.
const K_MEANS_STEPS: usize = 25;
/// Labels are placed on this many pixels at a time, whose map positions are held meanwhile.
const PLACED_PIXELS: usize = 1 << 18;

impl Scene {
    /// The map on the fused cube's grid. It is placed by its map coordinates if both have them, and otherwise must
    /// have the size of the MSI, the HSI or the fused cube.
    pub fn place_labels(&self, labels: &Labels) -> Result<Labels> {
        let (header, window, frame) = (self.header(), self.aligned.msi_window, &self.aligned.frame);
        let (shape, given) = ((header.height, header.width), labels.map.dim());
        let at = |row: usize, col: usize| labels.at(row, col);
        let like_msi = |axis: usize, size: usize| {
            size.checked_sub(frame[axis].fine).is_some_and(|extra| (extra as f64) < frame[axis].ratio)
        };
        let map = if (header.georef.is_some() && labels.georef.is_some()) || given == shape {
            return labels.placed_on(header, self.host);
        } else if like_msi(0, given.0) && like_msi(1, given.1) {
            Array2::from_shape_fn(shape, |(row, col)| at(window.row + row, window.col + col))
        } else if given == (frame[0].coarse, frame[1].coarse) {
            Array2::from_shape_fn(shape, |(row, col)| {
                at(frame[0].nearest(window.row + row), frame[1].nearest(window.col + col))
            })
        } else {
            let sizes = format!(
                "the MSI's {}×{} or the HSI's {}×{}",
                frame[1].fine, frame[0].fine, frame[1].coarse, frame[0].coarse
            );
            return Err(Error::invalid(format!(
                "the class map is {}×{} pixels, but must have {sizes}, or map coordinates",
                given.1, given.0
            )));
        };
        labels.with_map(map)
    }
}

impl Labels {
    /// The map on a cube's grid. It is placed by its map coordinates if both have them, and otherwise must have the
    /// cube's size.
    #[doc(hidden)]
    pub fn placed_on(&self, cube: &Header, host: &dyn Host) -> Result<Self> {
        let (shape, (rows, cols)) = ((cube.height, cube.width), self.map.dim());
        let (Some(from), Some(onto)) = (&cube.georef, &self.georef) else {
            if (rows, cols) != shape {
                return Err(Error::invalid(format!(
                    "the class map is {cols}×{rows} pixels, but must have the cube's {}×{}, or both need map coordinates",
                    cube.width, cube.height
                )));
            }
            return self.with_map(Array2::from_shape_fn(shape, |(row, col)| self.at(row, col)));
        };
        let (mut map, is_same_crs) = (Array2::zeros(shape), host.same_crs(from, onto));
        let strip_rows = (PLACED_PIXELS / cube.width).max(1);
        for (index, mut strip) in map.axis_chunks_iter_mut(Axis(0), strip_rows).enumerate() {
            let centre = |(row, col)| from.map_position(col as f64 + 0.5, (index * strip_rows + row) as f64 + 0.5);
            let mut points: Vec<[f64; 2]> = ndarray::indices(strip.dim()).into_iter().map(centre).collect();
            if !is_same_crs {
                host.reproject(from, onto, &mut points)?;
            }
            for (label, point) in strip.iter_mut().zip(points) {
                *label = match onto.pixel_position(point) {
                    [col, row] if col >= 0.0 && row >= 0.0 => self.at(row as usize, col as usize),
                    _ => 0,
                };
            }
        }
        self.with_map(map)
    }

    /// The same map as a file should hold it: with each class at its own number, and unnamed classes in between.
    #[doc(hidden)]
    pub fn at_their_numbers(mut self) -> Result<Self> {
        let Some(&highest) = self.numbers.iter().max() else { return Ok(self) };
        if highest > u16::MAX.into() || self.numbers.contains(&0) {
            let cause = format!("a GeoTIFF of classes holds numbers from 1 to {}, and these reach {highest}", u16::MAX);
            return Err(Error::invalid(format!("{cause}; write ENVI (.img) instead")));
        }
        let mut classes = vec![Class { name: String::new(), colour: [0; 3] }; highest as usize];
        self.classes.into_iter().zip(&self.numbers).for_each(|(class, &number)| classes[number as usize - 1] = class);
        let number = |label: u16| self.numbers.get(usize::from(label).checked_sub(1)?).map(|&number| number as u16);
        self.map.mapv_inplace(|label| number(label).unwrap_or(0));
        Ok(Self { georef: self.georef, ..Self::new(self.map, classes) })
    }

    /// 0 outside the map, and for a label that has no class.
    fn at(&self, row: usize, col: usize) -> u16 {
        self.map.get((row, col)).copied().filter(|&label| usize::from(label) <= self.classes.len()).unwrap_or(0)
    }

    /// The same classes on another grid.
    fn with_map(&self, map: Array2<u16>) -> Result<Self> {
        if map.iter().all(|&label| label == 0) {
            return Err(Error::invalid("the class map labels no pixel of this scene"));
        }
        Ok(Self { numbers: self.numbers.clone(), ..Self::new(map, self.classes.clone()) })
    }
}

impl Fusion {
    /// Groups the fused cube's pixels into at most `count` classes by k-means, numbered from dark to bright.
    pub fn cluster(&self, count: usize) -> Result<Labels> {
        cluster_labels(&*self.fused, count, &Stop::default())
    }
}

pub fn cluster_labels(cube: &dyn Raster, count: usize, stop: &Stop) -> Result<Labels> {
    const MOST_PIXELS: usize = 12_000;
    if !(1..=255).contains(&count) {
        return Err(Error::invalid("the number of classes must be from 1 to 255"));
    }
    let (header, bands) = (cube.header(), cube.header().good_bands());
    let (stride, mut parts) = ((header.whole().pixels() / MOST_PIXELS) | 1, Vec::new());
    for strip in strips(header) {
        stop.check()?;
        let values = cube.read_bands(strip, &bands)?;
        let spectra = flat(&values);
        let whole: Vec<usize> =
            (0..strip.pixels()).step_by(stride).filter(|&pixel| !spectra.column(pixel).sum().is_nan()).collect();
        parts.push(spectra.select(Axis(1), &whole));
    }
    let spectra = side_by_side(&parts);
    if spectra.ncols() == 0 {
        return Err(Error::invalid("no pixel has all of its bands, so there is nothing to cluster"));
    }
    let axes = to_f32(&eigen(&Moments::of(&spectra).covariance).vectors.slice(s![.., ..bands.len().min(COMPONENTS)]));
    let centres = k_means(&product(&spectra.t(), &axes), count, K_MEANS_STEPS, &mut seeded(0));
    let brightness = centres.dot(&axes.sum_axis(Axis(0)));
    let mut order: Vec<usize> = (0..centres.nrows()).collect();
    order.sort_by(|&a, &b| brightness[a].total_cmp(&brightness[b]));
    let centres = centres.select(Axis(0), &order);

    let mut map = Vec::with_capacity(header.whole().pixels());
    for strip in strips(header) {
        stop.check()?;
        let points = product(&flat(&cube.read_bands(strip, &bands)?).t(), &axes);
        map.extend(
            nearest(&points, &centres)
                .into_iter()
                .zip(points.column(0))
                .map(|(label, first)| if first.is_nan() { 0 } else { label as u16 + 1 }),
        );
    }
    let classes = (0..centres.nrows()).map(|index| Class::new(format!("Cluster {}", index + 1), index)).collect();
    Ok(Labels::new(
        Array2::from_shape_vec((header.height, header.width), map).expect("a label for each pixel"),
        classes,
    ))
}
