//! A scene, as the library's users have it: the core's, with files and coordinate systems behind it.

use crate::{Fusion, Progress, Sweep};
use ndarray::Array2;
use ringfuse_core::run::Request;
use ringfuse_core::sensor::simulate_raster;
use ringfuse_core::{
    Action, Check, ClassStatistics, Cube, Degradation, Entry, Error, Labels, LoadProgress, Loading, Registration,
    Report, Result, SceneOptions, Scores, SensorFit, Settings, Stop, SweepCell, Window,
};
use ringfuse_io::{Files, Input, Output, Recipe, Source};
use std::path::Path;
use std::sync::Arc;

/// Degrades a sharp cube into `(hsi, msi)`. Rows and columns past the last whole coarse pixel are left out.
pub fn simulate(reference: &Cube, degradation: &Degradation) -> Result<(Cube, Cube)> {
    simulate_raster(reference, degradation, &Loading::new(&Files))
}

/// An HSI and an MSI that are ready to be fused, any number of times. What runs have in common is worked out once.
pub struct Scene(pub(crate) ringfuse_core::Scene);

/// Callers of the constructors that take no observer are promised [`Error::Invalid`] for a refused pair.
fn as_invalid(error: Error) -> Error {
    match error {
        Error::Refused(refusal) => Error::Invalid(refusal.to_string()),
        other => other,
    }
}

impl Scene {
    /// From cubes in memory. A `reference` is the true sharp cube; it is only ever used to measure errors.
    pub fn new(hsi: Cube, msi: Cube, reference: Option<Cube>, options: &SceneOptions) -> Result<Self> {
        Self::new_observed(hsi, msi, reference, options, &Stop::default(), |_| ()).map_err(as_invalid)
    }

    /// As [`new`](Self::new), and reports each step to `observer`. If `stop` is requested the error is [`Error::Stopped`],
    /// and if the HSI cannot be placed on the MSI it is [`Error::Refused`].
    pub fn new_observed(
        hsi: Cube,
        msi: Cube,
        reference: Option<Cube>,
        options: &SceneOptions,
        stop: &Stop,
        observer: impl Fn(LoadProgress) + Sync,
    ) -> Result<Self> {
        let loading = Loading { host: &Files, stop: stop.clone(), observer: &observer };
        ringfuse_core::Scene::from_cubes(hsi, msi, reference, options, &loading).map(Self)
    }

    /// From files, which are read by window as they are needed.
    pub fn open(hsi: &Input, msi: &Input, reference: Option<&Input>, options: &SceneOptions) -> Result<Self> {
        Self::open_observed(hsi, msi, reference, options, &Stop::default(), |_| ()).map_err(as_invalid)
    }

    /// As [`open`](Self::open), with the progress and the errors of [`new_observed`](Self::new_observed).
    pub fn open_observed(
        hsi: &Input,
        msi: &Input,
        reference: Option<&Input>,
        options: &SceneOptions,
        stop: &Stop,
        observer: impl Fn(LoadProgress) + Sync,
    ) -> Result<Self> {
        let source = Source::Pair { hsi: hsi.clone(), msi: msi.clone(), reference: reference.cloned() };
        Recipe { source, options: options.clone() }.load(stop, &observer).map(Self)
    }

    /// From one cube, which is degraded into a pair and kept as the reference. The sensors are taken as known,
    /// so `options.blur` and `options.response` are not used.
    pub fn simulated(reference: Cube, degradation: &Degradation, options: &SceneOptions) -> Result<Self> {
        ringfuse_core::Scene::from_reference(Arc::new(reference), degradation, options, true, &Loading::new(&Files))
            .map(Self)
            .map_err(as_invalid)
    }

    /// A rectangle of the scene that keeps the whole scene's sensor estimates, to try settings on.
    pub fn part(&self, window: Window) -> Result<Self> {
        self.0.part(window).map(Self)
    }

    /// The width of the fused cube: that of the overlap, in the MSI's pixels.
    pub fn width(&self) -> usize {
        self.0.width()
    }

    /// The height of the fused cube.
    pub fn height(&self) -> usize {
        self.0.height()
    }

    /// Fine pixels to one coarse pixel; the geometric mean if the two axes differ.
    pub fn ratio(&self) -> f64 {
        self.0.ratio()
    }

    /// The sensors, as given or as estimated.
    pub fn sensors(&self) -> &SensorFit {
        self.0.sensors()
    }

    /// Where the HSI was found to lie.
    pub fn registration(&self) -> &Registration {
        self.0.registration()
    }

    /// Anything doubtful about the inputs or how they fit together, the gravest first.
    pub fn warnings(&self) -> &[String] {
        self.0.warnings()
    }

    /// The steps that acted on the pair before any method, and by how much.
    pub fn steps(&self) -> &[Action] {
        self.0.steps()
    }

    /// Fuses the scene. The result is held in factored form, which is much smaller than the cube.
    pub fn fuse(&self, settings: &Settings) -> Result<Fusion> {
        self.0.fuse(settings).map(Fusion)
    }

    /// As [`fuse`](Self::fuse), and reports each iteration to `observer`. If `stop` is requested, the last iterate is
    /// the result; before the first one, the error is [`Error::Stopped`].
    pub fn fuse_observed(
        &self,
        settings: &Settings,
        stop: &Stop,
        observer: impl Fn(Progress) + Sync,
    ) -> Result<Fusion> {
        let observer = |progress| observer(Progress::of(progress));
        self.0.run(settings, Request::new(stop).observed(&observer).keeping_unfinished()).map(Fusion)
    }

    /// Fuses a scene of any size into a GeoTIFF or ENVI file, writing tiles as they finish, or into a `.ring` file.
    /// The path and the disk space are checked first. If `stop` is requested, nothing is written.
    pub fn fuse_to_file(
        &self,
        settings: &Settings,
        path: impl AsRef<Path>,
        overwrite: bool,
        stop: &Stop,
        observer: impl Fn(Progress) + Sync,
    ) -> Result<Report> {
        let output = Output::new(path.as_ref(), &self.0.header().files, overwrite)?;
        output.fuse(&self.0, settings, &[], Request::new(stop).observed(&|progress| observer(Progress::of(progress))))
    }

    /// Scores `fused` against `reference`. `ratio` is the fine pixels to a coarse one; `peak` defaults to the reference's maximum.
    pub fn score(&self, fusion: &Fusion) -> Result<Option<Scores>> {
        self.0.score(&fusion.0)
    }

    /// The standard error of each value of a result of this scene, in its units; NaN for nodata and bad bands.
    pub fn uncertainty(&self, fusion: &Fusion) -> Result<Cube> {
        self.0.uncertainty(&fusion.0)
    }

    /// For each pixel of a result of this scene, indexed `[row, column]`: the sum of the bits of its [`QualityFlag`]s.
    pub fn quality(&self, fusion: &Fusion) -> Result<Array2<u8>> {
        self.0.quality(&fusion.0)
    }

    /// The same problem one scale down: both images are degraded, and the HSI becomes the reference. Scores on it
    /// are a guide to those at full resolution, but the HSI's own noise counts against every method.
    pub fn reduced(&self) -> Result<Self> {
        self.0.reduced().map(Self)
    }

    /// Checks these settings at [reduced](Self::reduced) resolution, beside interpolation.
    pub fn check(&self, settings: &Settings, stop: &Stop) -> Result<Check> {
        self.0.check(settings, stop)
    }

    /// Runs each of `settings` and scores it against the reference. No run reuses another's work, so their times
    /// can be compared. A scene without a reference can be [reduced](Self::reduced) first.
    pub fn compare(&self, settings: &[Settings], stop: &Stop) -> Result<Vec<Entry>> {
        self.0.compare(settings, stop)
    }

    /// Runs a sweep, showing each cell to `observer` as it finishes. If `stop` is requested, the cells done so far
    /// are the result. A scene over 512 pixels a side is tried on its middle 256×256.
    pub fn sweep(&self, sweep: &Sweep, stop: &Stop, observer: impl Fn(&SweepCell) + Sync) -> Result<Vec<SweepCell>> {
        self.0.sweep(&sweep.to_core(), stop, observer)
    }

    /// The statistics of each class that has pixels. `labels` is placed by its map coordinates if it and the scene
    /// have them, and otherwise must have the size of the MSI, the HSI or the fused cube.
    pub fn class_statistics(&self, fusion: &Fusion, labels: &Labels) -> Result<Vec<ClassStatistics>> {
        self.0.class_statistics(&fusion.0, labels)
    }
}
