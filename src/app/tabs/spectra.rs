//! Reading spectra at pixels, for any tab. This runs on worker threads.

use crate::app::figure::{Chart, Style, spectrum_points, wavelength_label};
use ringfuse_core::analysis::spectra::continuum;
use ringfuse_core::cube::Raster;
use ringfuse_core::geometry::Nearest;
use ringfuse_core::{Result, Scene, Window};

pub type Points = Vec<[f64; 2]>;

/// Files do not say what they measure; the export of a figure lets the user say it.
pub const QUANTITY: &str = "value (cube's units)";

/// An empty chart with the scene's bands along x.
pub fn chart(scene: &Scene, title: impl Into<String>, y_label: &str) -> Chart {
    Chart::new(title, wavelength_label(&scene.header().bands), y_label)
}

/// Divides each spectrum by its upper hull. Lone points have none, and are left out.
pub fn remove_continuum(chart: &mut Chart) {
    chart.y_label = "continuum-removed value (ratio)".into();
    chart.series.retain(|series| series.style != Style::Points);
    for series in &mut chart.series {
        let hull = continuum(&series.points);
        series.points.iter_mut().zip(&hull).for_each(|(point, height)| point[1] /= height);
        if let Style::Spread(spread) = &mut series.style {
            spread.iter_mut().zip(&hull).for_each(|(spread, height)| *spread /= height);
        }
    }
}

pub fn continuum_switch(ui: &mut egui::Ui, on: &mut bool) {
    ui.checkbox(on, "Remove the continuum")
        .on_hover_text("Divide each spectrum by its upper hull, which leaves its absorptions");
}

/// The pixels at most `reach` from one, as far as the scene goes.
pub fn around(scene: &Scene, [col, row]: [usize; 2], reach: usize) -> Window {
    let span = |at: usize, size: usize| at.saturating_sub(reach)..size.min(at + reach + 1);
    Window::from_ranges(span(row, scene.height()), span(col, scene.width()))
}

/// Each band's mean over the pixels that have data; NaN in bad bands.
pub fn mean(raster: &dyn Raster, window: Window) -> Result<Vec<f64>> {
    let of_band = |(image, band): (ndarray::ArrayView2<f32>, &ringfuse_core::Band)| {
        let known = || image.iter().filter(|value| !value.is_nan() && !band.bad);
        known().map(|&value| f64::from(value)).sum::<f64>() / known().count() as f64
    };
    Ok(raster.read(window)?.outer_iter().zip(&raster.header().bands).map(of_band).collect())
}

/// The mean of the coarse pixels that hold the fine ones, each as often as it does; NaN off the HSI.
pub fn hsi_mean(scene: &Scene, window: Window) -> Result<Vec<f64>> {
    mean(&*Nearest::share(scene.aligned.measured.clone(), scene.aligned.lattice.clone()), window)
}

pub fn points(scene: &Scene, values: &[f64]) -> Points {
    spectrum_points(&scene.header().bands, |band| values.get(band).copied().unwrap_or(f64::NAN))
}

/// The spectrum of a cube on the fine grid.
pub fn sharp(scene: &Scene, cube: &dyn Raster, pixel: [usize; 2]) -> Result<Points> {
    scene.check_result(cube)?;
    Ok(points(scene, &mean(cube, around(scene, pixel, 0))?))
}

/// The spectrum of the coarse pixel that holds a fine one.
pub fn hsi(scene: &Scene, pixel: [usize; 2]) -> Result<Points> {
    Ok(points(scene, &hsi_mean(scene, around(scene, pixel, 0))?))
}

/// The MSI's values in the HSI's units, each at the centre of its response.
pub fn msi(scene: &Scene, window: Window) -> Result<Points> {
    let (msi, sensors, wavelengths) = (&scene.aligned.msi, scene.sensors(), scene.header().wavelengths_nm());
    let linear = ringfuse_core::Cube::new(scene.survey.model.tone.linear(msi.read(window)?));
    let values = mean(&linear, linear.header().whole())?;
    let point = |(index, &band): (usize, &usize)| {
        let position = |band: usize| wavelengths.as_ref().map_or(band as f64 + 1.0, |wavelengths| wavelengths[band]);
        let centre = sensors.response.row(index).iter().enumerate().map(|(band, weight)| weight * position(band)).sum();
        (sensors.gains[index] > 0.0).then(|| [centre, (values[band] - sensors.offsets[index]) / sensors.gains[index]])
    };
    Ok(sensors.msi_bands.iter().enumerate().filter_map(point).collect())
}
