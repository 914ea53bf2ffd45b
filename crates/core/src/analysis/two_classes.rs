//! The paper's two-class experiment: do a ring's spectra separate two classes better than Tucker's?
//!
//! Fifty pixels of each class make a 10×10 cube. Each class's own SVD gives its two signatures. The cores of a ring,
//! and Tucker's factors, are fixed only up to an invertible mixing, so spectra cannot be compared one by one: what is
//! compared is how close each signature lies to a subspace.

use crate::cube::Raster;
use crate::linalg::{Split, orthonormal, seeded};
use crate::{Cube, Degradation, Error, Labels, Method, Rank, Result, Scene, SceneOptions, Settings};
use ndarray::{Array1, Array2, ArrayRef1, ArrayRef2, Axis, s};

pub const PIXELS_PER_CLASS: usize = 50;

/// One signature of one class, over the good bands.
pub struct Signature {
    /// From the class's own SVD; a unit vector.
    pub own: Array1<f32>,
    /// Its projections on the span of all four of the ring's spectra, and of Tucker's.
    pub projections: [Array1<f32>; 2],
    /// Its angles to those spans, in degrees.
    pub span_degrees: [f32; 2],
    /// Its angles to the two spectra that the paper assigns to the class: one slice of the ring's core, and
    /// two of Tucker's factors.
    pub slice_degrees: [f32; 2],
}

/// The labels of the classes that have enough pixels for the experiment, largest first.
pub fn large_classes(labels: &Labels) -> Vec<u16> {
    let size = |label: &u16| labels.map.iter().filter(|own| *own == label).count();
    let mut large: Vec<u16> =
        (1..=labels.classes.len() as u16).filter(|label| size(label) >= PIXELS_PER_CLASS).collect();
    large.sort_by_cached_key(|label| std::cmp::Reverse(size(label)));
    large
}

/// The first and second signatures of the first class, then those of the second. `classes` are labels in the map.
pub fn two_classes(cube: &dyn Raster, labels: &Labels, classes: [u16; 2]) -> Result<Vec<Signature>> {
    let values = cube.read_bands(cube.header().whole(), &cube.header().good_bands())?;
    let mut spectra = Array2::zeros((values.dim().0, 2 * PIXELS_PER_CLASS));
    for (class, mut part) in classes.into_iter().zip(spectra.axis_chunks_iter_mut(Axis(1), PIXELS_PER_CLASS)) {
        let members = labels
            .map
            .indexed_iter()
            .filter(|(_, label)| **label == class)
            .map(|((row, col), _)| values.slice(s![.., row, col]));
        let members: Vec<_> = members.filter(|spectrum| !spectrum.sum().is_nan()).collect();
        if members.len() < PIXELS_PER_CLASS || values.dim().0 < 4 {
            return Err(Error::invalid(format!(
                "the experiment needs {PIXELS_PER_CLASS} pixels of each class, in at least 4 bands"
            )));
        }
        (0..PIXELS_PER_CLASS)
            .for_each(|index| part.column_mut(index).assign(&members[index * members.len() / PIXELS_PER_CLASS]));
    }
    let leading =
        |spectra: &ArrayRef2<f32>, count: usize| orthonormal(&Split::new(spectra, count, &mut seeded(0)).left);
    let own: Vec<Array2<f32>> =
        spectra.axis_chunks_iter(Axis(1), PIXELS_PER_CLASS).map(|part| leading(&part, 2)).collect();
    // The ring weighs the bands by their noise, so Tucker is given the same weights.
    let (ring, scales) = ring_spectra(&spectra)?;
    let models = [ring / &scales, leading(&(&spectra * &scales), 4) / &scales];

    let project = |signature: &ArrayRef1<f32>, spectra: &ArrayRef2<f32>| {
        let basis = orthonormal(spectra);
        basis.dot(&basis.t().dot(signature))
    };
    let degrees = |signature: &ArrayRef1<f32>, spectra: &ArrayRef2<f32>| {
        (&signature.view() - &project(signature, spectra)).pow2().sum().sqrt().min(1.0).asin().to_degrees()
    };
    // Each model gets the assignment of its spectra to the classes that suits it best.
    let slices = models.each_ref().map(|spectra| {
        let assignments = [[[0, 1], [2, 3]], [[2, 3], [0, 1]], [[0, 2], [1, 3]], [[1, 3], [0, 2]]]
            .map(|columns| columns.map(|columns| spectra.select(Axis(1), &columns)));
        let total = |slices: &[Array2<f32>; 2]| {
            own.iter()
                .zip(slices)
                .flat_map(|(own, slice)| own.columns().into_iter().map(|signature| degrees(&signature, slice)))
                .sum::<f32>()
        };
        assignments.into_iter().min_by(|a, b| total(a).total_cmp(&total(b))).expect("there are four assignments")
    });
    let signature = |(class, index): (usize, usize)| {
        let own = &own[class].column(index) * own[class].column(index).sum().signum();
        Signature {
            projections: models.each_ref().map(|spectra| project(&own, spectra)),
            span_degrees: models.each_ref().map(|spectra| degrees(&own, spectra)),
            slice_degrees: slices.each_ref().map(|slices| degrees(&own, &slices[class])),
            own,
        }
    };
    Ok([(0, 0), (0, 1), (1, 0), (1, 1)].map(signature).into())
}

/// The four spectra of a `[2, 6, 2]` ring that is fitted to the 10×10 cube itself, which is a pair at ratio 1;
/// and, as a column, the weight of each band in that fit and in those spectra.
fn ring_spectra(spectra: &Array2<f32>) -> Result<(Array2<f32>, Array2<f32>)> {
    let cube = Cube::new(crate::linalg::unflat(spectra.clone(), (10, 10)));
    let scene = Scene::simulated(cube, &Degradation { ratio: 1, ..Degradation::default() }, &SceneOptions::default())?;
    let settings = Settings {
        rank: Some(Rank::new(2, 6, 2)),
        decay: Some(0.1),
        iterations: Some(150),
        tolerance: Some(1e-5),
        ..Settings::new(Method::CTRF)
    };
    let fusion = scene.fuse(&settings)?;
    let piece = &fusion.fused.pieces()[0];
    let (mut ring, mut scales) =
        (Array2::zeros((spectra.nrows(), 4)), Array2::from_elem((spectra.nrows(), 1), piece.scales[0]));
    for ((&band, &scale), row) in piece.bands.iter().zip(&piece.scales).zip(piece.estimate.spectra.outer_iter()) {
        ring.row_mut(band).assign(&row);
        scales[[band, 0]] = scale;
    }
    Ok((ring, scales))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Class;
    use crate::linalg::{mix, normal};

    #[test]
    fn two_flat_classes_lie_in_both_spans() {
        let mut shares = 0.3 * normal((4, 12, 12), &mut seeded(0)) + 1.0;
        shares.slice_mut(s![..2, 6.., ..]).fill(0.0);
        shares.slice_mut(s![2.., ..6, ..]).fill(0.0);
        let cube = Cube::new(mix(&crate::testing::smooth_spectra(30, 4), &shares));
        let labels = Labels::new(
            Array2::from_shape_fn((12, 12), |(row, _)| 1 + u16::from(row >= 6)),
            vec![Class::new("a", 0), Class::new("b", 1)],
        );
        for signature in two_classes(&cube, &labels, [1, 2]).unwrap() {
            assert!(signature.span_degrees.iter().all(|&degrees| degrees < 1.0), "{:?}", signature.span_degrees);
            assert!((0..2).all(|model| signature.slice_degrees[model] >= signature.span_degrees[model] - 0.1));
        }
    }
}
