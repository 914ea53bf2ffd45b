//! Pairs made from another: on parallel grids, or with some of the HSI held out.

use super::{Masks, Pair, count_set, kernels_to_undo};
use crate::Result;
use crate::geometry::{GridMap, Lattice};
use crate::linalg::mix;
use crate::scene::{Model, by_groups};
use crate::sensor::{Kernel, Operator, Separable};
use ndarray::{Array2, Axis};
use std::sync::Arc;

impl Pair {
    /// The pair for methods whose blur must be separable: itself or, if its HSI is not parallel to its MSI, what an HSI
    /// that is would have measured. That is worked out by regression on the MSI, and interpolation of the rest.
    pub fn parallel(self: &Arc<Self>) -> Result<Arc<Self>> {
        if self.lattice.axes().is_some() && !self.parallel.0.is_made() {
            return Ok(self.clone());
        }
        self.parallel.0.get_or_make(|| Ok(self.resampled()))
    }

    fn resampled(&self) -> Self {
        let lattice = Lattice::Parallel(self.lattice.parallel_axes());
        let scales = [0, 1].map(|axis| lattice.ratios()[axis] / self.lattice.ratios()[axis]);
        let kernels = [0, 1].map(|axis| Kernel { shift: 0.0, ..self.model.kernels[axis].scaled(scales[axis]) });
        let (blur, cubic, blurred) = (lattice.footprints(&kernels), lattice.cubic(), self.blur.apply(&self.msi));
        let slopes = self.regress(&self.hsi, &blurred);
        let residual =
            by_groups(&(&self.hsi - mix(&slopes, &blurred)), |group| blur.apply(&self.interpolate.apply(group)));
        let moved = |mask: &Array2<bool>| {
            blur.apply_one(&self.cubic.apply_one(&mask.mapv(f32::from))).mapv(|share| share > 0.5)
        };
        let (everywhere, usable) = (lattice.mostly_on_grid().mapv(|_| true), moved(&self.usable));
        let Masks { conflicting, unrelated, repaired, saturated, .. } = &self.masks;
        Self {
            hsi: residual + mix(&slopes, &blur.apply(&self.msi)),
            interpolate: lattice.kriging(&kernels, self.model.nugget(), &cubic),
            usable: if count_set(&usable) > 0 { usable } else { everywhere.clone() },
            masks: Masks {
                on_grid: everywhere.clone(),
                binding: everywhere,
                conflicting: moved(conflicting),
                unrelated: moved(unrelated),
                repaired: moved(repaired),
                saturated: saturated.clone(),
            },
            lattice,
            blur,
            cubic,
            ..self.clone()
        }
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
        let pair = pair.completed();
        if let (GridMap::Separable(blur), Some(axes)) = (&self.blur, self.lattice.axes()) {
            // A separable blur can do without whole rows and columns, so those methods never see what was filled in.
            let kept = [0, 1].map(|axis| (0..axes[axis].coarse).filter(|&index| !hidden(index)).collect::<Vec<_>>());
            let blur =
                Separable::from_axes(|axis| Operator::new(blur.axis(axis).matrix().select(Axis(0), &kept[axis])));
            let kernels = kernels_to_undo(&self.model, &self.lattice);
            let undone = |axis: usize| {
                Kernel { shift: 0.0, ..kernels[axis] }.operator(&axes[axis]).matrix().select(Axis(0), &kept[axis])
            };
            let interpolate = Separable::from_axes(|axis| {
                crate::geometry::krige(&Operator::new(undone(axis)), axes[axis].ratio, self.model.nugget())
            });
            pair.parallel.0.get_or_make(|| {
                Ok(Self {
                    hsi: pair.hsi.select(Axis(1), &kept[0]).select(Axis(2), &kept[1]).as_standard_layout().into_owned(),
                    usable: pair.usable.select(Axis(0), &kept[0]).select(Axis(1), &kept[1]),
                    blur: GridMap::Separable(blur),
                    interpolate: GridMap::Separable(interpolate),
                    ..pair.clone()
                })
            })?;
        }
        Ok(pair)
    }
}
