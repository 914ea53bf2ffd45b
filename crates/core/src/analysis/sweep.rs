//! Trying a grid of ranks and λ. Only figures are kept, so memory does not grow with the grid.

use super::Cell;
use super::Table;
use super::held_out::{HeldOut, guide_rmse};
use super::measures::{BandSums, mean};
use crate::guide::{Guide, guide};
use crate::methods::{Estimate, Task};
use crate::parallel;
use crate::run::solve;
use crate::scene::{LARGEST_WHOLE_SIDE, Pair};
use crate::{Error, Method, Rank, Result, Scene, Settings, Stop};
use ndarray::{Array2, Array3, Axis};
use serde::{Deserialize, Serialize};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Instant;

/// The default values of R2, as shares of the scene's side, in about equal ratios.
const R2_SHARES: [f64; 6] = [0.14, 0.22, 0.35, 0.55, 0.87, 1.38];
/// A longer side counts as this one.
const LARGEST_SIDE_FOR_R2: f64 = 160.0;
/// Settings for a large scene are tried on this many pixels a side.
const TRIAL_SIDE: usize = 256;

/// A grid of settings: every combination of a method, an `[R1, R3]`, an R2 and a λ.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sweep {
    /// Ring methods.
    pub methods: Vec<Method>,
    /// The values of `[R1, R3]`.
    pub r1_r3: Vec<[usize; 2]>,
    /// The values of R2.
    pub r2: Vec<usize>,
    /// The values of λ.
    pub lambdas: Vec<f64>,
    /// Everything else.
    pub settings: Settings,
    /// Whether to score on held-out data even if there is a reference.
    pub hold_out: bool,
}

/// The figures of one combination.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SweepCell {
    /// The method.
    pub method: Method,
    /// The rank.
    pub rank: Rank,
    /// λ.
    pub lambda: f64,
    /// How many numbers the ring holds.
    pub unknowns: u64,
    /// The time that the fit took, while sharing the machine with other cells.
    pub seconds: f64,
    /// The residual against the HSI that was fitted. It always favours larger ranks.
    pub hsi_rmse: f64,
    /// The residual against the MSI.
    pub msi_rmse: f64,
    /// The error against the reference, if there is one.
    pub reference_rmse: Option<f64>,
    /// The PSNR against the reference, if there is one and the fit is not perfect.
    pub psnr: Option<f64>,
    /// The error on data that were kept from the fit, if any were: some rows and columns of the HSI, and one MSI band.
    pub held_out_rmse: Option<f64>,
    /// How far the ring, fitted to all of the data, lies from the guide. [`Scene::sweep`] does not work it out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[doc(hidden)]
    pub guide_rmse: Option<f64>,
}

/// Is shown each cell as it finishes, with its ring and the pair that it is of.
type CellObserver<'a> = &'a (dyn Fn(&SweepCell, &Estimate, &Pair) + Sync);

impl SweepCell {
    /// The figure to rank cells by: the true error if it is known, and otherwise the held-out error.
    pub fn error(&self) -> f64 {
        self.reference_rmse.or(self.held_out_rmse).unwrap_or(f64::NAN)
    }

    /// The error that can be had without a reference. Held-out data alone do not show detail that a ring has made up.
    #[doc(hidden)]
    pub fn estimated_error(&self) -> Option<f64> {
        Some(self.held_out_rmse?.hypot(self.guide_rmse.unwrap_or(0.0)))
    }

    /// The true error if it is known, and otherwise the estimated one.
    #[doc(hidden)]
    pub fn best_known_error(&self) -> f64 {
        self.reference_rmse.or(self.estimated_error()).unwrap_or(f64::INFINITY)
    }
}

impl Sweep {
    /// NCTRF at R1 = R3 from 2 to 7, against six values of R2 that suit the scene's size.
    pub fn for_scene(scene: &Scene) -> Self {
        let window = scene.trial_window();
        let side = (window.pixels() as f64).sqrt().min(LARGEST_SIDE_FOR_R2);
        let mut r2 = R2_SHARES
            .map(|share| share * side)
            .map(|r2| if r2 < 10.0 { r2.ceil() } else { (r2 / 5.0).round() * 5.0 } as usize)
            .to_vec();
        r2.dedup();
        let settings = Settings::new(Method::NCTRF);
        Self {
            methods: vec![Method::NCTRF],
            r1_r3: (2..=7).map(|r| [r, r]).collect(),
            r2,
            lambdas: vec![settings.lambda],
            settings,
            hold_out: false,
        }
    }

    /// Each R1 with each R3, or with itself if there is no R3.
    pub fn crossed(r1: &[usize], r3: &[usize]) -> Vec<[usize; 2]> {
        let with_r3 =
            |&r1: &usize| if r3.is_empty() { vec![[r1, r1]] } else { r3.iter().map(|&r3| [r1, r3]).collect() };
        r1.iter().flat_map(with_r3).collect()
    }

    /// The settings of one cell.
    pub fn settings_of(&self, method: Method, rank: Rank, lambda: f64) -> Settings {
        Settings {
            method,
            rank: Some(rank),
            lambda,
            automatic_lambda: false,
            parameters: Default::default(),
            ..self.settings.clone()
        }
    }

    /// The settings of every cell, coarse to fine: the cells that outline the grid come first.
    pub fn cells(&self) -> Vec<Settings> {
        let depth = |index: usize, count: usize| if index + 1 == count { 0 } else { 3 - index.trailing_zeros().min(3) };
        let mut cells = Vec::new();
        for (row, &[r1, r3]) in self.r1_r3.iter().enumerate() {
            for (col, &r2) in self.r2.iter().enumerate() {
                for (layer, &lambda) in self.lambdas.iter().enumerate() {
                    let depth = depth(row, self.r1_r3.len())
                        .max(depth(col, self.r2.len()))
                        .max(depth(layer, self.lambdas.len()));
                    cells.extend(
                        self.methods
                            .iter()
                            .map(|&method| (depth, self.settings_of(method, Rank { r1, r2, r3 }, lambda))),
                    );
                }
            }
        }
        cells.sort_by_key(|(depth, _)| *depth);
        cells.into_iter().map(|(_, settings)| settings).collect()
    }
}

impl Scene {
    /// The part that settings are tried on: all of a small scene, and the middle of a large one.
    pub fn trial_window(&self) -> crate::Window {
        self.middle(if self.width().max(self.height()) <= LARGEST_WHOLE_SIDE { LARGEST_WHOLE_SIDE } else { TRIAL_SIDE })
    }

    /// Runs a sweep, showing each cell to `observer` as it finishes. If `stop` is requested, the cells done so far
    /// are the result. A scene over 512 pixels a side is tried on its middle 256×256.
    pub fn sweep(&self, sweep: &Sweep, stop: &Stop, observer: impl Fn(&SweepCell) + Sync) -> Result<Vec<SweepCell>> {
        self.try_cells(&sweep.cells(), sweep.hold_out, false, stop, &|cell, _, _| observer(cell))
    }

    /// Fits a ring for each of `todo`. With `as_run`, the ring that is shown is always fitted to all of the data, and
    /// wherever data are held out it is held against the guide too.
    pub fn try_cells(
        &self,
        todo: &[Settings],
        hold_out: bool,
        as_run: bool,
        stop: &Stop,
        observer: CellObserver,
    ) -> Result<Vec<SweepCell>> {
        if let Some(Settings { method, .. }) = todo.iter().find(|settings| !settings.method.is_ring()) {
            return Err(Error::invalid(format!(
                "{method} has no rank to sweep; choose guided, local-nctrf, nctrf or ctrf"
            )));
        }
        todo.iter().try_for_each(Settings::check)?;
        let window = self.trial_window();
        let pair = self
            .pair(window)?
            .ok_or_else(|| Error::invalid("the middle of the scene is nodata; choose a window to sweep on"))?;
        let reference = self.reference_values(window)?;
        let held_out = (hold_out || reference.is_none()).then(|| HeldOut::new(&pair)).transpose()?;
        let guide = (as_run && held_out.is_some()).then(|| guide(&self.survey, &pair, stop)).transpose()?;
        let trial = Trial { scene: self, pair, reference, held_out, guide, stop };

        // Only so many cells are ever in memory.
        let (next, done) = (AtomicUsize::new(0), Mutex::new(Vec::new()));
        let work = || {
            while let Some(settings) = todo.get(next.fetch_add(1, Ordering::Relaxed)) {
                let cell = trial.run(settings, observer).inspect_err(|_| next.store(todo.len(), Ordering::Relaxed));
                done.lock().expect("no holder of the lock panics").push(cell);
            }
        };
        parallel::side_by_side(parallel::threads().min(8), &work);
        let done = done.into_inner().expect("no holder of the lock panics");
        let mut cells: Vec<SweepCell> =
            done.into_iter().filter(|cell| !matches!(cell, Err(Error::Stopped))).collect::<Result<_>>()?;
        cells.sort_by(|a, b| {
            (a.method.name(), a.rank).cmp(&(b.method.name(), b.rank)).then(a.lambda.total_cmp(&b.lambda))
        });
        Ok(cells)
    }
}

struct Trial<'a> {
    scene: &'a Scene,
    pair: Arc<Pair>,
    reference: Option<Arc<Array3<f32>>>,
    held_out: Option<HeldOut>,
    guide: Option<Arc<Guide>>,
    stop: &'a Stop,
}

impl Trial<'_> {
    fn run(&self, settings: &Settings, observer: CellObserver) -> Result<SweepCell> {
        let fit = |pair: &Arc<Pair>, reference| {
            let started = Instant::now();
            let solved = solve(&Task { scene: self.scene, pair, settings, stop: self.stop }, reference, None)?;
            self.stop.check().map(|()| ((started.elapsed() - solved.measuring).as_secs_f64(), solved))
        };
        let partial = self.held_out.as_ref().map(|held_out| fit(&held_out.training, None)).transpose()?;
        let held_out_rmse = self
            .held_out
            .as_ref()
            .zip(partial.as_ref())
            .and_then(|(held_out, (_, solved))| held_out.rmse(&solved.estimate, &self.pair));
        let (seconds, solved) = match (partial, &self.reference) {
            (Some(partial), None) if self.guide.is_none() => partial,
            _ => fit(&self.pair, self.reference.as_deref())?,
        };
        let (errors, rank, (rows, cols)) =
            (solved.history[0].errors(), settings.rank.expect("a cell has a rank"), self.pair.fine());
        let cell = SweepCell {
            method: settings.method,
            rank,
            lambda: settings.lambda,
            unknowns: (solved.estimate.patches.as_ref())
                .map_or(rank.unknowns(cols, rows, self.pair.model.bands.len()), |patches| patches.unknowns),
            seconds,
            hsi_rmse: errors.hsi_rmse,
            msi_rmse: errors.msi_rmse,
            reference_rmse: errors.reference_rmse,
            psnr: self
                .reference
                .as_ref()
                .map(|reference| self.psnr(&solved.estimate, reference))
                .filter(|psnr| psnr.is_finite()),
            held_out_rmse,
            guide_rmse: self.guide.as_ref().and_then(|guide| guide_rmse(&solved.estimate, guide, &self.pair)),
        };
        observer(&cell, &solved.estimate, &self.pair);
        Ok(cell)
    }

    fn psnr(&self, estimate: &Estimate, reference: &Array3<f32>) -> f64 {
        let (estimate, peak) =
            (estimate.densified(), f64::from(reference.fold(f32::NEG_INFINITY, |most, &value| most.max(value))));
        let (unscale, whole) =
            (Array2::from_diag(&self.pair.model.hsi_scales.recip()), self.pair.window.within(&self.pair.window));
        let holes = self.pair.valid.mapv(|valid| if valid { 0.0 } else { f32::NAN });
        let chunks = unscale.axis_chunks_iter(Axis(0), 16).zip(reference.axis_chunks_iter(Axis(0), 16));
        mean(chunks.flat_map(|(weights, truth)| {
            let ours = estimate.mixed(&weights, whole) + &holes;
            let bands =
                truth.outer_iter().zip(ours.outer_iter()).filter_map(|(truth, ours)| BandSums::new(0, &truth, &ours));
            bands.map(|sums| 10.0 * (peak * peak / sums.mse).log10()).collect::<Vec<_>>()
        }))
    }
}

pub fn sweep_table(cells: &[SweepCell]) -> Table {
    let mut headings = vec![
        "method",
        "r1",
        "r2",
        "r3",
        "lambda",
        "unknowns",
        "seconds",
        "hsi_rmse",
        "msi_rmse",
        "held_out_rmse",
        "rmse",
        "psnr",
    ];
    headings.extend(cells.iter().any(|cell| cell.guide_rmse.is_some()).then_some("guide_rmse"));
    let row = |cell: &SweepCell| {
        let known = cell.rank.sizes().into_iter().chain([
            cell.lambda,
            cell.unknowns as f64,
            cell.seconds,
            cell.hsi_rmse,
            cell.msi_rmse,
        ]);
        let optional = [cell.held_out_rmse, cell.reference_rmse, cell.psnr, cell.guide_rmse]
            .map(|figure| figure.unwrap_or(f64::NAN));
        let numbers = known.chain(optional).map(Cell::Number);
        std::iter::once(Cell::Text(cell.method.to_string())).chain(numbers).take(headings.len()).collect()
    };
    Table::new(&headings, cells.iter().map(row).collect())
}
