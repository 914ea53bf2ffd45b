//! The inputs, placed on each other and cut to the output's extent.

use super::steps::detector_faults::Repairs;
use super::{Action, SceneOptions};
use crate::cube::{Cropped, Header, Raster};
use crate::geometry::{Anchor, Lattice, Nearest, Stated, georef_through, minus, without_repeats};
use crate::registration::{Detector, Evidence, Found, Register, Registration, displacements, register};
use crate::sensor::{Axis, Footprint};
use crate::{Band, Error, LoadStep, Loading, Result, Window};
use std::sync::Arc;

/// Below this ratio, the HSI's pixels are smaller than the MSI's by more than rounding.
const CLEARLY_FINER: f64 = 0.99;
/// Above this one, they are larger.
const CLEARLY_COARSER: f64 = 1.01;

/// The MSI and the reference are on the output's grid; the HSI keeps its own pixels.
#[derive(Clone)]
pub struct Aligned {
    /// The HSI as it was measured.
    pub measured: Arc<dyn Raster>,
    /// The same without its stripes, and NaN at dead detector elements; `None` if it has neither.
    pub repaired: Option<Arc<dyn Raster>>,
    /// The bands that were marked bad for being mostly noise, each with its standard deviation.
    pub noisy_bands: Vec<(usize, f64)>,
    pub destriping: Option<Action>,
    /// Where its pixels were found to lie on the output's grid.
    pub lattice: Lattice,
    /// Where they were stated to.
    pub stated: Lattice,
    pub detectors: Vec<Detector>,
    /// The HSI for pictures: on a grid of `axes` that is parallel to the output's. If its own is not, each fine pixel has
    /// the values of the HSI's pixel that holds it.
    pub hsi: Arc<dyn Raster>,
    /// For the rows and for the columns.
    pub axes: [Axis; 2],
    pub msi: Arc<dyn Raster>,
    pub reference: Option<Arc<dyn Raster>>,
    /// The output's header, with every input's files and warnings.
    pub header: Header,
    /// Where the output lies in the MSI as it was given.
    pub msi_window: Window,
    /// The part of that MSI which the HSI covers.
    pub overlap: Window,
    /// The axes of the whole MSI and HSI, before any cut.
    pub frame: [Axis; 2],
    pub anchor: Anchor,
    /// How much of the geometry may be estimated.
    pub freedom: Register,
    pub registration: Registration,
    pub evidence: Option<Evidence>,
}

impl Aligned {
    /// With `is_exact` the pair was simulated here, so its place and its pixels need no checking.
    pub fn new(
        hsi: Arc<dyn Raster>,
        msi: Arc<dyn Raster>,
        reference: Option<Arc<dyn Raster>>,
        options: &SceneOptions,
        is_exact: bool,
        loading: &Loading,
    ) -> Result<Self> {
        let fine = msi.header().clone();
        let bands = with_band_choices(hsi.header(), &options.skip_bands, &options.use_bands)?;
        let copies = if is_exact { Vec::new() } else { copied_bands(&*msi)? };
        let msi = Cropped::share(
            msi,
            fine.whole(),
            &with_band_choices(&fine, &[&options.skip_msi_bands[..], &copies].concat(), &[])
                .or_else(|_| with_band_choices(&fine, &options.skip_msi_bands, &[]))?,
        );
        let mut header = fine.on_same_grid("the fused cube", bands);
        for input in [Some(&hsi), Some(&msi), reference.as_ref()].into_iter().flatten().map(|input| input.header()) {
            header.files.extend(input.files.iter().cloned());
            header.warnings.extend(input.warnings.iter().map(|warning| format!("{}: {warning}", input.name)));
        }
        if !copies.is_empty() {
            header.warnings.push(format!(
                "{}: bands that are copies of others were left out: {}",
                fine.name,
                crate::text::band_list(&copies)
            ));
        }
        let given = hsi.header().clone();
        let (mut hsi, mut stated) = (
            Cropped::share(hsi, given.whole(), &header.bands),
            Stated::new(&given, &fine, &options.tie_points, loading.host)?,
        );
        let (frame, stated_overlap) = (stated.lattice.parallel_axes(), stated.overlap());
        check_roles(&given, &fine, &stated, false)?;
        let (mut repaired, mut noisy_bands, mut destriping) = (None, Vec::new(), None);
        if !is_exact {
            loading.reach(LoadStep::Inspecting, 0.0)?;
            if let Some((own, blocks)) = without_repeats(&hsi)? {
                header.warnings.push(format!(
                    "{} was enlarged by repeating its pixels, and was taken back to its own {}×{}",
                    given.name, blocks[1].coarse, blocks[0].coarse
                ));
                (hsi, stated.lattice) = (own, stated.lattice.coarsened(blocks));
            }
            let repairs = Repairs::find(
                &*hsi,
                stated.lattice.under(options.window.unwrap_or(fine.whole()), 0),
                options,
                &loading.stop,
            )?;
            repairs.noisy_bands.iter().for_each(|&(band, _)| header.bands[band].bad = true);
            noisy_bands.clone_from(&repairs.noisy_bands);
            header.warnings.extend(repairs.warnings(&given.name));
            hsi = Cropped::share(hsi.clone(), hsi.header().whole(), &header.bands);
            destriping = repairs.action();
            repaired = repairs.applied_to(&hsi);
        }

        let freedom = options.register.unwrap_or(if options.states_blur() { Register::None } else { Register::Auto });
        let found = match is_exact && freedom == Register::None {
            true => Found::as_stated(&stated),
            false => register(&**repaired.as_ref().unwrap_or(&hsi), &*msi, &stated, freedom, options.window, loading)?,
        };
        check_roles(&given, &fine, &Stated { lattice: found.lattice.clone(), ..stated.clone() }, true)?;
        if fine.georef.is_none() {
            header.georef = hsi.header().georef.as_ref().map(|georef| georef_through(&found.lattice, georef));
        }
        if stated.anchor == Anchor::None && found.kind < Register::Affine {
            header.warnings.extend(doubts_about_extent(&given, &fine, &found));
        }

        let overlap = match stated.anchor {
            _ if options.stated_extent => stated_overlap,
            Anchor::Map | Anchor::TiePoints if stated_overlap == fine.whole() => stated_overlap,
            Anchor::Map if is_near(&stated.lattice, &found.lattice, 1.0) => stated_overlap,
            Anchor::Map | Anchor::TiePoints if fine.georef.is_some() && given.is_on_map() => found.lattice.covered(),
            _ => fine.whole(),
        };
        let window = options.window.unwrap_or(overlap).intersection(&overlap).ok_or_else(|| {
            let asked = options.window.unwrap_or(overlap);
            Error::invalid(format!(
                "the window {asked} lies outside the part of {} that the HSI covers, {overlap}",
                fine.name
            ))
        })?;
        let frames = [fine.whole(), overlap, stated_overlap, window];
        let reference =
            reference.map(|reference| crop_reference(reference, &header, &frame, frames, window)).transpose()?;
        let whole = Self {
            registration: Registration::new(&stated, &found, window, fine.georef.as_ref()),
            hsi: hsi.clone(),
            measured: hsi,
            repaired,
            noisy_bands,
            destriping,
            overlap,
            axes: frame,
            lattice: found.lattice,
            stated: stated.lattice,
            detectors: found.detectors,
            msi,
            reference: None,
            header,
            msi_window: fine.whole(),
            frame,
            anchor: stated.anchor,
            freedom,
            evidence: found.evidence,
        };
        Ok(Self { reference, ..whole.part(window) })
    }

    /// The scene's footprint, with its edge rule only where the output has the scene's edges.
    pub fn own(&self, footprint: &Footprint) -> Footprint {
        footprint.within(self.msi_window, self.overlap)
    }

    /// The axes of a window of the output, and the window of [`hsi`](Self::hsi) that lies under it.
    pub fn under(&self, window: Window) -> ([Axis; 2], Window) {
        let ((down, rows), (across, cols)) = (self.axes[0].part(window.rows()), self.axes[1].part(window.cols()));
        ([down, across], Window::from_ranges(rows, cols))
    }

    pub fn part(&self, window: Window) -> Self {
        let (lattice, coarse) = self.lattice.part(window, 0);
        let crop = |raster: &Arc<dyn Raster>| Cropped::share(raster.clone(), window, &raster.header().bands);
        let crop_hsi = |raster: &Arc<dyn Raster>| Cropped::share(raster.clone(), coarse, &self.header.bands);
        let measured = crop_hsi(&self.measured);
        let (hsi, axes) = match lattice.axes() {
            Some(axes) => (measured.clone(), axes),
            None => (
                Nearest::share(measured.clone(), lattice.clone()),
                [window.height, window.width].map(|size| Axis::spanning(size, size)),
            ),
        };
        Self {
            measured,
            repaired: self.repaired.as_ref().map(crop_hsi),
            lattice,
            stated: self.stated.cut(coarse, window),
            hsi,
            axes,
            msi: crop(&self.msi),
            reference: self.reference.as_ref().map(crop),
            header: self.header.cropped(window),
            msi_window: Window {
                col: self.msi_window.col + window.col,
                row: self.msi_window.row + window.row,
                ..window
            },
            destriping: self.destriping.clone(),
            detectors: self.detectors.clone(),
            noisy_bands: self.noisy_bands.clone(),
            registration: self.registration.clone(),
            ..*self
        }
    }
}

impl Header {
    fn is_on_map(&self) -> bool {
        self.georef.is_some() || self.geolocation.is_some()
    }
}

/// Whether the HSI was found to lie within so many of its `pixels` of where it was stated to, along each axis.
pub(super) fn is_near(stated: &Lattice, found: &Lattice, pixels: f64) -> bool {
    let moves = displacements(stated, found, stated.covered(), 8);
    !moves.is_empty()
        && moves.iter().all(|&(from, to)| minus(from, to).iter().all(|part| part.abs() < pixels * stated.ratio()))
}

/// The MSI's bands that equal an earlier one, as in a grey picture that was saved in colour. Their noise would pass for
/// detail, since the bands agree on it.
fn copied_bands(msi: &dyn Raster) -> Result<Vec<usize>> {
    const SIDE: usize = 256;
    let good = msi.header().good_bands();
    let bits = msi.read_bands(msi.header().whole().middle(SIDE), &good)?.mapv(f32::to_bits);
    let image = |index: usize| bits.index_axis(ndarray::Axis(0), index);
    let is_copy = |&index: &usize| {
        image(index).iter().any(|&bits| bits != image(index)[[0, 0]])
            && (0..index).any(|earlier| image(earlier) == image(index))
    };
    Ok((0..good.len()).filter(is_copy).map(|index| good[index]).collect())
}

/// The cube's bands with the user's choices applied.
fn with_band_choices(header: &Header, off: &[usize], on: &[usize]) -> Result<Vec<Band>> {
    let (name, mut bands) = (&header.name, header.bands.clone());
    for (indices, bad) in [(on, false), (off, true)] {
        for &index in indices {
            let missing = || {
                Error::invalid(format!(
                    "{name} has {} bands, so there is no band {}",
                    header.bands.len(),
                    index as u128 + 1
                ))
            };
            bands.get_mut(index).ok_or_else(missing)?.bad = bad;
        }
    }
    if bands.iter().all(|band| band.bad) || header.whole().pixels() == 0 {
        return Err(Error::invalid(format!(
            "{name} has no usable band: each is bad, switched off, constant or all nodata"
        )));
    }
    Ok(bands)
}

/// What speaks against both images covering the same ground, if they were taken to and no match bore that out.
fn doubts_about_extent(coarse: &Header, fine: &Header, found: &Found) -> Vec<String> {
    const MOST_DISTORTION: f64 = 0.05;
    let ([down, across], mut doubts) = (found.lattice.ratios(), Vec::new());
    if coarse.is_on_map() != fine.is_on_map() {
        let bare = if fine.is_on_map() { &coarse.name } else { &fine.name };
        doubts.push(format!("{bare} has no georeferencing, so both images are taken to cover the same ground"));
    }
    if (down / across).ln().abs() > MOST_DISTORTION && found.evidence.is_none_or(|evidence| !evidence.is_convincing()) {
        doubts.push(format!(
            "the ratio is {across:.2} across but {down:.2} down; check that both images cover the same ground"
        ));
    }
    doubts
}

/// Without a map, the size of the HSI's pixels is not known until it `is_registered`.
fn check_roles(coarse: &Header, fine: &Header, stated: &Stated, is_registered: bool) -> Result<()> {
    let both = format!(
        "the HSI, {}, is {} and the MSI, {}, is {}",
        coarse.name,
        coarse.shape_text(),
        fine.name,
        fine.shape_text()
    );
    let ratios = stated.lattice.ratios();
    let (sharper, more_bands) =
        (ratios.iter().any(|&ratio| ratio < CLEARLY_FINER), coarse.bands.len() > fine.bands.len());
    let problem = match (sharper, more_bands) {
        (false, true) => return Ok(()),
        (true, true) if stated.anchor == Anchor::None && !is_registered => return Ok(()),
        (true, true) => "the HSI must have the larger pixels; to degrade one sharp cube, use simulate",
        (_, false) if coarse.bands.len() == fine.bands.len() || ratios.iter().any(|&ratio| ratio > CLEARLY_COARSER) => {
            "the HSI must have more bands than the MSI"
        }
        (_, false) => "they look swapped. Give the cube with many bands and large pixels as the HSI",
    };
    Err(Error::invalid(format!("{both}: {problem}")))
}

/// The reference may cover any of the `frames` that holds the `window`. `output` is still the size of the whole MSI.
fn crop_reference(
    reference: Arc<dyn Raster>,
    output: &Header,
    axes: &[Axis; 2],
    frames: [Window; 4],
    window: Window,
) -> Result<Arc<dyn Raster>> {
    let given = reference.header();
    let fits = |frame: &Window| {
        (frame.width, frame.height) == (given.width, given.height) && frame.intersection(&window) == Some(window)
    };
    // A simulation drops the rows and columns past the last whole coarse pixel.
    let trimmed =
        |axis: &Axis, size: usize| size.checked_sub(axis.fine).is_some_and(|extra| (extra as f64) < axis.ratio);
    let frame = frames.into_iter().find(fits);
    match frame.or((trimmed(&axes[0], given.height) && trimmed(&axes[1], given.width)).then(|| output.whole())) {
        Some(frame) if given.bands.len() == output.bands.len() => {
            let bands: Vec<Band> = output
                .bands
                .iter()
                .zip(&given.bands)
                .map(|(band, own)| Band { bad: band.bad || own.bad, ..band.clone() })
                .collect();
            Ok(Cropped::share(reference, window.within(&frame), &bands))
        }
        _ => Err(Error::invalid(format!(
            "the reference, {}, is {}, but must have the MSI's pixels and the HSI's bands, {}; give the true sharp cube, or none",
            given.name,
            given.shape_text(),
            output.shape_text()
        ))),
    }
}
