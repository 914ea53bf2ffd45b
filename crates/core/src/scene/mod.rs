//! Two images of one place, made ready for fusion: put on one grid, and their sensors worked out.

mod aligned;
mod fill;
mod model;
mod observed;
mod options;
mod overview;
mod pair;
mod steps;
mod survey;

pub(crate) use aligned::Aligned;
pub(crate) use model::Model;
pub use model::SensorFit;
pub(crate) use observed::{Observed, PassThrough, by_groups};
pub use options::SceneOptions;
pub use overview::{Image, Overview};
pub use pair::Pair;
pub(crate) use pair::{count_set, pooled};
pub(crate) use pair::{gather, per_band};
pub use steps::conflicts::Conflicts;
pub use steps::{Action, Step};
pub(crate) use survey::{LARGEST_WHOLE_SIDE, Survey};

use crate::cube::{Header, Raster};
use crate::memo::{Memo, Memos};
use crate::sensor::{Degradation, simulate_raster};
use crate::{Cube, Error, Host, Loading, Register, Registration, Result, Stop, Window};
use ndarray::Array3;
use std::sync::Arc;

/// A correction of up to this many HSI pixels may be a blur in disguise. It is kept only if it leaves less than
/// `BEND_MUST_LEAVE` of the residual that a plain shift does.
const MOST_MIMICKED: f64 = 2.5;
const BEND_MUST_LEAVE: f64 = 0.9;

/// An HSI and an MSI that are ready to be fused, any number of times. What runs have in common is worked out once.
pub struct Scene {
    pub aligned: Aligned,
    pub options: SceneOptions,
    pub survey: Arc<Survey>,
    pub host: &'static dyn Host,
    /// The side of its tiles over that of the scene which it was reduced from; 1 if it was not.
    pub(crate) side_share: f64,
    /// What those who run methods have worked out for this extent.
    pub(crate) memos: Memos,
    whole: Memo<Arc<Pair>>,
    whole_reference: Memo<Array3<f32>>,
}

impl Scene {
    /// From cubes in memory, with [nothing but arrays](crate::ArraysOnly) to go by.
    pub fn new(hsi: Cube, msi: Cube, reference: Option<Cube>, options: &SceneOptions) -> Result<Self> {
        Self::from_cubes(hsi, msi, reference, options, &Loading::default())
    }

    /// A `reference` is the true sharp cube; it is only ever used to measure errors.
    pub fn from_cubes(
        mut hsi: Cube,
        mut msi: Cube,
        reference: Option<Cube>,
        options: &SceneOptions,
        loading: &Loading,
    ) -> Result<Self> {
        hsi.mark_empty_bands();
        msi.mark_empty_bands();
        let reference = reference.map(|cube| Arc::new(cube) as Arc<dyn Raster>);
        Self::from_rasters(Arc::new(hsi), Arc::new(msi), reference, options, loading)
    }

    /// [From a reference](Self::from_reference) in memory, with known sensors.
    pub fn simulated(reference: Cube, degradation: &Degradation, options: &SceneOptions) -> Result<Self> {
        Self::from_reference(Arc::new(reference), degradation, options, true, &Loading::default())
    }

    /// From one cube, which is degraded into a pair and kept as the reference. If the sensors are `known` they are those of
    /// the degradation, and otherwise those of `options`, as for a measured pair.
    pub fn from_reference(
        reference: Arc<dyn Raster>,
        degradation: &Degradation,
        options: &SceneOptions,
        known: bool,
        loading: &Loading,
    ) -> Result<Self> {
        let (hsi, msi) = simulate_raster(&*reference, degradation, loading)?;
        let mut options = options.clone();
        if known {
            (options.blur, options.response) = (degradation.blur, degradation.response_for(reference.header()));
            (options.psf, options.edges) = (degradation.psf.clone(), degradation.edges);
        }
        Self::of_exact(Arc::new(hsi), Arc::new(msi), Some(reference), &options, loading)
    }

    /// From a pair that was made here, and so needs no checking.
    pub fn of_exact(
        hsi: Arc<dyn Raster>,
        msi: Arc<dyn Raster>,
        reference: Option<Arc<dyn Raster>>,
        options: &SceneOptions,
        loading: &Loading,
    ) -> Result<Self> {
        Self::surveyed(Aligned::new(hsi, msi, reference, options, true, loading)?, options.clone(), loading)
    }

    /// From measured images, which are read by window as they are needed.
    pub fn from_rasters(
        hsi: Arc<dyn Raster>,
        msi: Arc<dyn Raster>,
        reference: Option<Arc<dyn Raster>>,
        options: &SceneOptions,
        loading: &Loading,
    ) -> Result<Self> {
        let load = |options: &SceneOptions| {
            Self::surveyed(
                Aligned::new(hsi.clone(), msi.clone(), reference.clone(), options, false, loading)?,
                options.clone(),
                loading,
            )
        };
        let scene = load(options)?;
        let Aligned { stated, lattice, .. } = &scene.aligned;
        if scene.registration().kind < Register::Affine || !aligned::is_near(stated, lattice, MOST_MIMICKED) {
            return Ok(scene);
        }
        // Registration takes the blur for a usual one, and a slight scale or bend can mimic another. Now the blur is known.
        let residual = |scene: &Self| {
            scene.sensors().explained.iter().map(|share| (1.0 - share).max(1e-9).ln()).sum::<f64>()
                / scene.sensors().explained.len() as f64
        };
        match load(&SceneOptions { register: Some(Register::Shift), ..options.clone() }) {
            Ok(shifted) if residual(&shifted) < residual(&scene) - BEND_MUST_LEAVE.ln() => Ok(shifted),
            Err(Error::Stopped) => Err(Error::Stopped),
            _ => Ok(scene),
        }
    }

    fn surveyed(mut aligned: Aligned, options: SceneOptions, loading: &Loading) -> Result<Self> {
        let unlisted: Vec<_> = options.files().filter(|path| !aligned.header.files.contains(path)).cloned().collect();
        aligned.header.files.extend(unlisted);
        let scene = Self::sharing(Arc::new(Survey::new(&aligned, &options, loading)?), aligned, options, loading.host);
        if let [only] = &scene.survey.samples[..]
            && only.window == scene.header().whole()
        {
            scene.whole.get_or_make(|| Ok(only.clone()))?;
        }
        Ok(scene)
    }

    fn sharing(survey: Arc<Survey>, aligned: Aligned, options: SceneOptions, host: &'static dyn Host) -> Self {
        let (memos, whole, whole_reference) = Default::default();
        Self { aligned, options, survey, host, side_share: 1.0, memos, whole, whole_reference }
    }

    /// The same scene with nothing kept from earlier runs, so that a run can be timed fairly.
    pub fn afresh(&self, stop: &Stop) -> Result<Self> {
        Self::surveyed(
            self.aligned.clone(),
            self.options.clone(),
            &Loading { stop: stop.clone(), ..Loading::new(self.host) },
        )
    }

    /// A rectangle of the scene that keeps the whole scene's sensor estimates, to try settings on.
    pub fn part(&self, window: Window) -> Result<Self> {
        let window = window.intersection(&self.header().whole());
        let window = window.ok_or_else(|| Error::invalid("the rectangle lies outside the scene"))?;
        Ok(Self::sharing(self.survey.clone(), self.aligned.part(window), self.options.clone(), self.host))
    }

    /// The width of the fused cube: that of the overlap, in the MSI's pixels.
    pub fn width(&self) -> usize {
        self.header().width
    }

    /// The height of the fused cube.
    pub fn height(&self) -> usize {
        self.header().height
    }

    /// Fine pixels to one coarse pixel; the geometric mean if the two axes differ.
    pub fn ratio(&self) -> f64 {
        self.aligned.lattice.ratio()
    }

    /// The sensors, as given or as estimated.
    pub fn sensors(&self) -> &SensorFit {
        &self.survey.sensors
    }

    /// Where the HSI was found to lie.
    pub fn registration(&self) -> &Registration {
        &self.survey.registration
    }

    /// Anything doubtful about the inputs or how they fit together, the gravest first.
    pub fn warnings(&self) -> &[String] {
        &self.survey.warnings
    }

    /// The steps that acted on the pair before any method, and by how much.
    pub fn steps(&self) -> &[Action] {
        &self.survey.actions
    }

    /// The header of the fused cube.
    pub fn header(&self) -> &Header {
        &self.aligned.header
    }

    /// Refuses a cube that cannot be a result for this scene.
    pub fn check_result(&self, cube: &dyn Raster) -> Result<()> {
        let (name, given, wanted) = (&cube.header().name, cube.header().shape_text(), self.header().shape_text());
        if given == wanted {
            Ok(())
        } else {
            Err(Error::invalid(format!("{name} is {given}, but a cube fused from this pair is {wanted}")))
        }
    }

    /// A window of at most `side` pixels each way, in the middle of the scene.
    pub fn middle(&self, side: usize) -> Window {
        self.header().whole().middle(side)
    }

    /// The reference inside a window, in the HSI's good bands; those that are bad in the reference are NaN.
    pub(crate) fn reference_values(&self, window: Window) -> Result<Option<Arc<Array3<f32>>>> {
        let Some(reference) = &self.aligned.reference else { return Ok(None) };
        let read = || {
            let bands = &self.survey.model.bands;
            let mut values = reference.read_bands(window, bands)?;
            values
                .outer_iter_mut()
                .zip(bands)
                .filter(|(_, band)| reference.header().bands[**band].bad)
                .for_each(|(mut image, _)| image.fill(f32::NAN));
            Ok(values)
        };
        if window == self.header().whole() { self.whole_reference.get_or_make(read) } else { read().map(Arc::new) }
            .map(Some)
    }

    /// The data inside a window, in working units; `None` if it is all nodata.
    pub fn pair(&self, window: Window) -> Result<Option<Arc<Pair>>> {
        let read = || Observed::read(&self.aligned, window);
        let prepare = |observed| Arc::new(Pair::new(observed, self.survey.model.clone()));
        if window != self.header().whole() {
            return Ok(read()?.map(prepare));
        }
        let empty = || Error::invalid("the two images have no pixel with data in common here");
        Ok(Some(Arc::clone(&*self.whole.get_or_make(|| read()?.map(prepare).ok_or_else(empty))?)))
    }
}

#[cfg(test)]
mod tests;
