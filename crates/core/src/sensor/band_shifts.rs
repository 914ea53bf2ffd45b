//! Bands of the MSI that lie apart from the others, as from a camera with a lens for each.

use super::{BlurFit, Footprint, Operator, Separable};
use crate::parallel::Parallel;
use ndarray::{Array3, Axis};

/// The step at which each band's slope and bend are probed, in coarse pixels.
const PROBE: f64 = 0.1;
/// A band is moved only if that takes this share off its residual, beyond `CHANCE_PIXELS` over the number of pixels.
const LEAST_GAIN: f64 = 0.1;
const CHANCE_PIXELS: f64 = 20.0;
/// The search's first step in coarse pixels, and its last in fine ones.
const STEPS: (f64, f64) = (0.5, 0.03);
const MOST_MOVES: usize = 40;
/// Bands that lie closer than this, in fine pixels, lie together.
const TOGETHER: f64 = 0.15;
/// Bands are moved by a windowed sinc of this many lobes, which keeps their sharpness and leaves their noise white.
const LOBES: f64 = 6.0;

/// For each band, how far `[down, across]` it shows the ground from where most bands do, in fine pixels. Empty if none does.
#[derive(Clone, Debug, Default)]
pub struct BandShifts(pub Vec<[f64; 2]>);

impl BandShifts {
    /// Moves each band to where the others lie, with its outer pixels repeated.
    pub fn undo(&self, mut msi: Array3<f32>) -> Array3<f32> {
        let (_, rows, cols) = msi.dim();
        msi.axis_iter_mut(Axis(0)).zip(&self.0).filter(|(_, shift)| **shift != [0.0; 2]).par_for_each(
            |(mut image, shift)| {
                let moved =
                    Separable { rows: sampling(rows, shift[0]), cols: sampling(cols, shift[1]) }.apply_one(&image);
                image.assign(&moved);
            },
        );
        msi
    }

    /// The shifts that undo these.
    pub fn inverse(&self) -> Self {
        Self(self.0.iter().map(|shift| shift.map(|part| -part)).collect())
    }
}

/// Gives each pixel the value that lies `shift` further on.
fn sampling(size: usize, shift: f64) -> Operator {
    let sinc =
        |x: f64| if x.abs() < 1e-9 { 1.0 } else { (std::f64::consts::PI * x).sin() / (std::f64::consts::PI * x) };
    let near = (shift - LOBES).ceil() as isize..=(shift + LOBES).floor() as isize;
    let taps: Vec<(isize, f64)> =
        near.map(|at| (at, sinc(at as f64 - shift) * sinc((at as f64 - shift) / LOBES))).collect();
    let total: f64 = taps.iter().map(|tap| tap.1).sum();
    Operator::from_rows(size, size, |pixel, row| {
        row.extend(
            taps.iter().map(|&(at, weight)| (pixel.saturating_add_signed(at).min(size - 1), (weight / total) as f32)),
        )
    })
}

impl BlurFit<'_> {
    /// In the samples' own fine pixels.
    pub fn band_shifts(&self, footprint: &Footprint) -> BandShifts {
        let (base, ratio) = (self.misfit(footprint), self.samples[0].axes[0].ratio);
        let (bands, needed) = (self.telling_bands(&base), LEAST_GAIN + CHANCE_PIXELS / self.pixels() as f64);
        let costs = |shift: [f64; 2]| self.costs(&footprint.shifted(shift), &base);
        let moves = |step: f64| [[step, 0.0], [-step, 0.0], [0.0, step], [0.0, -step]];
        let probed = moves(PROBE * ratio).into_iter().par_map(costs);
        // What a parabola through the probes promises. Far from its least the cost is no parabola, but then it is steep.
        let promise = |band: usize, axis: usize| {
            let (ahead, behind) = (probed[2 * axis][band], probed[2 * axis + 1][band]);
            (ahead - behind).powi(2) / (8.0 * (ahead + behind - 2.0).max((ahead - behind).abs() / 20.0).max(1e-9))
        };
        if bands.len() < 2 || bands.iter().all(|&band| promise(band, 0) + promise(band, 1) < needed / 2.0) {
            return BandShifts::default();
        }
        let search = |&band: &usize| {
            let (mut shift, mut least, mut step) = ([0.0; 2], 1.0, STEPS.0 * ratio);
            for _ in 0..MOST_MOVES {
                let tried = moves(step)
                    .map(|[down, across]| [shift[0] + down, shift[1] + across])
                    .map(|to| (costs(to)[band], to));
                match tried.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).filter(|best| best.0 < least) {
                    Some(best) => (least, shift) = best,
                    None if step > STEPS.1 => step /= 2.0,
                    None => break,
                }
            }
            (shift, least)
        };
        let found = bands.iter().par_map(search);
        let apart = |a: [f64; 2], b: [f64; 2]| (a[0] - b[0]).hypot(a[1] - b[1]);
        let spread = |at: &[f64; 2]| found.iter().map(|other| apart(*at, other.0).sqrt()).sum::<f64>();
        let usual =
            found.iter().map(|found| found.0).min_by(|a, b| spread(a).total_cmp(&spread(b))).expect("there are bands");
        let (at_usual, mut shifts) = (costs(usual), vec![[0.0; 2]; base.residuals.len()]);
        for (&band, &(shift, least)) in bands.iter().zip(&found) {
            if apart(shift, usual) > TOGETHER && least < (1.0 - needed) * at_usual[band] {
                shifts[band] = [shift[0] - usual[0], shift[1] - usual[1]];
            }
        }
        if shifts.iter().all(|shift| *shift == [0.0; 2]) { BandShifts::default() } else { BandShifts(shifts) }
    }
}
