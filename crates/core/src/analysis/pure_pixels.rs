//! Without a reference, the nearest thing to a class's true spectrum: the HSI's pixels that lie wholly inside it.

use super::{angle_degrees, strips};
use crate::{Labels, Result, Scene, Stop};
use ndarray::{Array2, s};

/// A class's mean fused spectrum against the mean of its pure pixels.
#[derive(Clone, Copy, Debug)]
pub struct AgainstPure {
    pub pixels: usize,
    /// NaN if there is no pure pixel, as is the angle.
    pub rmse: f64,
    pub sam_degrees: f64,
}

/// A class's pure pixels that have every good band.
#[derive(Clone)]
pub(super) struct PureSums {
    pixels: usize,
    /// For each good band.
    sums: Vec<f64>,
}

impl PureSums {
    /// `fused` has a value for each good band.
    pub fn against(&self, fused: &[f64]) -> AgainstPure {
        let mean = || self.sums.iter().map(|sum| sum / self.pixels as f64);
        let squares: f64 = mean().zip(fused).map(|(pure, fused)| (pure - fused).powi(2)).sum();
        let sam_degrees = angle_degrees(mean(), fused.iter().copied());
        AgainstPure { pixels: self.pixels, rmse: (squares / fused.len() as f64).sqrt(), sam_degrees }
    }
}

impl Scene {
    pub(super) fn pure_pixels(&self, labels: &Labels, stop: &Stop) -> Result<Vec<PureSums>> {
        let (hsi, good) = (&self.aligned.measured, self.header().good_bands());
        let lattice = self.aligned.lattice.centred(&self.survey.model.footprint);
        // The one class under each coarse pixel, or 0 if there are several.
        let (mut owners, held) = (Array2::from_elem(lattice.coarse(), None), lattice.mostly_on_grid());
        for (&label, pixel) in
            labels.map.iter().zip(lattice.owners()).filter_map(|(label, pixel)| Some((label, pixel?)))
        {
            let owner = &mut owners[pixel];
            *owner = Some(if owner.is_none_or(|owner| owner == label) { label } else { 0 });
        }
        let mut classes = vec![PureSums { pixels: 0, sums: vec![0.0; good.len()] }; labels.classes.len()];
        for strip in strips(hsi.header()) {
            stop.check()?;
            let values = hsi.read_bands(strip, &good)?;
            for ((row, col), owner) in owners.slice(s![strip.rows(), ..]).indexed_iter() {
                let (spectrum, inside) = (values.slice(s![.., row, col]), held[[strip.row + row, col]]);
                if let Some(label) = owner.filter(|&label| label > 0 && inside && !spectrum.sum().is_nan()) {
                    let class = &mut classes[usize::from(label) - 1];
                    class.pixels += 1;
                    class.sums.iter_mut().zip(spectrum).for_each(|(sum, &value)| *sum += f64::from(value));
                }
            }
        }
        Ok(classes)
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::{degradation, landscape};
    use crate::{Blur, Class, Labels, Scene, SceneOptions, Stop};
    use ndarray::{Array2, s};

    #[test]
    fn only_coarse_pixels_wholly_inside_a_class_are_pure() {
        let truth = landscape(32, 32);
        let (hsi, msi) = crate::simulate(&truth, &degradation(&truth, None)).unwrap();
        let options = SceneOptions { blur: Blur::Footprint, ..Default::default() };
        let scene = Scene::new(hsi, msi, None, &options).unwrap();
        let mut map = Array2::zeros((32, 32));
        map.slice_mut(s![4..12, 4..16]).fill(1);
        map.slice_mut(s![19..25, 19..25]).fill(2);
        map.slice_mut(s![29..31, 1..9]).fill(3);
        let labels = Labels::new(map, ["a", "b", "c"].map(|name| Class::new(name, 0)).into());
        let classes = scene.statistics_of(&truth, &labels, &Stop::default()).unwrap();
        let [whole, ragged, thin] = [0, 1, 2].map(|class| classes[class].pure.unwrap());
        assert_eq!([whole.pixels, ragged.pixels, thin.pixels], [6, 1, 0]);
        assert!(whole.rmse < 1e-6 && whole.sam_degrees < 1e-3 && thin.rmse.is_nan());
        let mean = |band: usize, from: usize, to: usize| {
            f64::from(truth.values().slice(s![band, from..to, from..to]).mean().unwrap())
        };
        let squares: f64 = (0..40).map(|band| (mean(band, 19, 25) - mean(band, 20, 24)).powi(2)).sum();
        assert!((ragged.rmse - (squares / 40.0).sqrt()).abs() < 1e-6);
    }
}
