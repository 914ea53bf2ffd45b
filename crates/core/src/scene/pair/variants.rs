//! Pairs made from another: under a separable blur, one scale down, in larger pixels, or with some of the HSI held out.

use super::{Masks, Pair, count_set};
use crate::Result;
use crate::geometry::{GridMap, Interpolator, Lattice, krige};
use crate::linalg::mix;
use crate::scene::{Model, by_groups};
use crate::sensor::{self, Footprint, Kernel, Operator, Separable};
use ndarray::{Array2, Array3, Axis, s};
use std::sync::Arc;

impl Pair {
    /// The pair for methods whose blur must be separable: itself if it is, and otherwise what a parallel HSI with a
    /// Gaussian blur of the same width would have measured. That is worked out by regression on the MSI, and interpolation of the rest.
    pub fn parallel(self: &Arc<Self>) -> Result<Arc<Self>> {
        if matches!(self.blur, GridMap::Separable(_)) && !self.parallel.0.is_made() {
            return Ok(self.clone());
        }
        self.parallel.0.get_or_make(|| Ok(self.resampled()))
    }

    fn resampled(&self) -> Self {
        let lattice = Lattice::Parallel(self.lattice.parallel_axes());
        let scales = [0, 1].map(|axis| lattice.ratios()[axis] / self.lattice.ratios()[axis]);
        let footprint = Footprint::from(self.footprint.kernels).scaled(scales);
        let (blur, cubic, blurred) = (lattice.footprints(&footprint), lattice.cubic(), self.blur.apply(&self.msi));
        let slopes = self.regress(&self.hsi, &blurred);
        let residual =
            by_groups(&(&self.hsi - mix(&slopes, &blurred)), |group| blur.apply(&self.interpolate.apply(group)));
        let moved = |mask: &Array2<bool>| match self.lattice {
            Lattice::Parallel(_) => mask.clone(),
            Lattice::Mesh(_) => blur.apply_one(&self.cubic.apply_one(&mask.mapv(f32::from))).mapv(|share| share > 0.5),
        };
        let (everywhere, usable) = (lattice.mostly_on_grid().mapv(|_| true), moved(&self.usable));
        let Masks { conflicting, unrelated, repaired, saturated, .. } = &self.masks;
        Self {
            hsi: residual + mix(&slopes, &blur.apply(&self.msi)),
            interpolate: Interpolator::new(&lattice, &footprint, &cubic).allowing_for(self.model.unshared()),
            usable: if count_set(&usable) > 0 { usable } else { everywhere.clone() },
            masks: Masks {
                on_grid: everywhere.clone(),
                binding: everywhere,
                conflicting: moved(conflicting),
                unrelated: moved(unrelated),
                repaired: moved(repaired),
                saturated: saturated.clone(),
                ..self.masks
            },
            lattice,
            footprint,
            blur,
            cubic,
            ..self.clone()
        }
    }

    /// The pair one octave down, whose truth is this one's HSI: that HSI with its pixels joined two by two, and the `sharp`
    /// MSI at its resolution. An odd last row or column is left out.
    pub fn halved(&self, sharp: &Array3<f32>) -> Self {
        let (rows, cols) = (self.coarse().0 / 2, self.coarse().1 / 2);
        let lattice = Lattice::spanning((2 * rows, 2 * cols), (rows, cols));
        let footprint = Footprint::from([Kernel::boxcar(2.0); 2]);
        let (blur, cubic) = (lattice.footprints(&footprint), lattice.cubic());
        let even = |mask: &Array2<bool>| mask.slice(s![..2 * rows, ..2 * cols]).to_owned();
        let all = |mask: &Array2<bool>| blur.apply_one(&even(mask).mapv(f32::from)).mapv(|share| share > 0.9);
        let any = |mask: &Array2<bool>| !all(&!mask);
        let Masks { on_grid, binding, conflicting, unrelated, repaired, .. } = &self.masks;
        let mut model = (*self.model).clone();
        model.hsi_variance /= 4.0;
        model.msi_variances.iter_mut().for_each(|variance| *variance *= self.blur.noise_gain());
        let hsi = blur.apply(&self.hsi.slice(s![.., ..2 * rows, ..2 * cols]));
        Self {
            measured: Arc::new(&hsi / super::per_band(&model.hsi_scales)),
            model: Arc::new(model),
            msi: self.blur.apply(sharp).slice(s![.., ..2 * rows, ..2 * cols]).to_owned(),
            interpolate: Interpolator::new(&lattice, &footprint, &cubic),
            masks: Masks {
                on_grid: all(on_grid),
                binding: all(binding),
                conflicting: any(conflicting),
                unrelated: any(unrelated),
                repaired: any(repaired),
                saturated: even(&self.usable).mapv(|_| false),
                spikes: 0,
            },
            usable: all(&self.usable),
            msi_valid: even(&self.usable).mapv(|_| true),
            valid: even(&self.usable),
            window: self.window,
            detectors: Vec::new(),
            dimming: None,
            carried: None,
            pass_through: None,
            memos: Default::default(),
            parallel: Default::default(),
            lattice,
            hsi,
            footprint,
            blur,
            cubic,
        }
    }

    /// The same ground with `step`×`step` fine pixels joined into one, and the map that joins them. The HSI's are joined
    /// too if there are enough. Its blur is taken for a box, so it serves only for a rough result. The grids must be parallel.
    pub(crate) fn binned(&self, step: usize) -> (Self, GridMap) {
        const FEWEST_COARSE_PIXELS: usize = 16;
        let binning = |(rows, cols): (usize, usize), step: usize| {
            let axis =
                |fine: usize| sensor::Axis { fine, coarse: fine.div_ceil(step), origin: 0.0, ratio: step as f64 };
            Lattice::Parallel([rows, cols].map(axis)).footprints(&[Kernel::boxcar(step as f64); 2].into())
        };
        let coarse_step = if self.coarse().0.min(self.coarse().1) >= FEWEST_COARSE_PIXELS * step { step } else { 1 };
        let (fine, coarse) = (binning(self.fine(), step), binning(self.coarse(), coarse_step));
        let lattice = Lattice::Parallel(self.lattice.parallel_axes().map(|axis| sensor::Axis {
            fine: axis.fine.div_ceil(step),
            coarse: axis.coarse.div_ceil(coarse_step),
            origin: axis.origin / step as f64,
            ratio: axis.ratio * coarse_step as f64 / step as f64,
        }));
        let footprint = Footprint::from(lattice.ratios().map(Kernel::boxcar));
        let (blur, cubic, hsi) = (lattice.footprints(&footprint), lattice.cubic(), coarse.apply(&self.hsi));
        let most = |map: &GridMap, mask: &Array2<bool>| map.apply_one(&mask.mapv(f32::from)).mapv(|share| share > 0.5);
        let Masks { on_grid, binding, conflicting, unrelated, repaired, saturated, .. } = &self.masks;
        let on_grid = most(&coarse, on_grid) & lattice.mostly_on_grid();
        let usable = most(&coarse, &self.usable) & &on_grid;
        let pair = Self {
            measured: Arc::new(&hsi / super::per_band(&self.model.hsi_scales)),
            model: self.model.clone(),
            msi: fine.apply(&self.msi),
            interpolate: Interpolator::new(&lattice, &footprint, &cubic),
            usable: if count_set(&usable) > 0 { usable } else { usable.mapv(|_| true) },
            masks: Masks {
                binding: most(&coarse, binding) & &on_grid,
                on_grid,
                conflicting: most(&coarse, conflicting),
                unrelated: most(&coarse, unrelated),
                repaired: most(&coarse, repaired),
                saturated: most(&fine, saturated),
                spikes: 0,
            },
            msi_valid: most(&fine, &self.msi_valid),
            valid: most(&fine, &self.valid),
            window: self.window,
            detectors: Vec::new(),
            dimming: None,
            carried: None,
            pass_through: None,
            memos: Default::default(),
            parallel: Default::default(),
            lattice,
            hsi,
            footprint,
            blur,
            cubic,
        };
        (pair, fine)
    }

    /// The same pair as if the HSI had not measured the rows and columns that are `hidden`.
    pub fn holding_out(&self, hidden: impl Fn(usize) -> bool, model: Arc<Model>) -> Result<Self> {
        let shown = Array2::from_shape_fn(self.coarse(), |(row, col)| !hidden(row) && !hidden(col));
        let masks = Masks {
            binding: &self.masks.binding & &shown,
            unrelated: &self.masks.unrelated & &shown,
            ..self.masks.clone()
        };
        let pair = Self { model, masks, usable: &self.usable & &shown, ..self.clone() };
        if count_set(&pair.usable) == 0 {
            return Ok(pair);
        }
        let pair = pair.completed(&Array2::ones(self.coarse()));
        if let (GridMap::Separable(blur), Some(axes)) = (&self.blur, self.lattice.axes()) {
            // A separable blur can do without whole rows and columns, so those methods never see what was filled in.
            let kept = [0, 1].map(|axis| (0..axes[axis].coarse).filter(|&index| !hidden(index)).collect::<Vec<_>>());
            let blur =
                Separable::from_axes(|axis| Operator::new(blur.axis(axis).matrix().select(Axis(0), &kept[axis])));
            let interpolate = Separable::from_axes(|axis| krige(blur.axis(axis), axes[axis].ratio));
            pair.parallel.0.get_or_make(|| {
                Ok(Self {
                    hsi: pair.hsi.select(Axis(1), &kept[0]).select(Axis(2), &kept[1]).as_standard_layout().into_owned(),
                    usable: pair.usable.select(Axis(0), &kept[0]).select(Axis(1), &kept[1]),
                    blur: GridMap::Separable(blur),
                    interpolate: GridMap::Separable(interpolate).into(),
                    ..pair.clone()
                })
            })?;
        }
        Ok(pair)
    }
}
