//! A finished run, kept with its scene so that its arrays can be formed when they are asked for.

use crate::image::Image;
use crate::work::Work;
use ndarray::{Array3, s};
use numpy::PyArray3;
use pyo3::prelude::*;
use ringfuse_core::cube::Raster;
use ringfuse_core::run::Layer;
use ringfuse_core::{Fusion, Scene, Window};
use serde_json::{Value, json};

#[pyclass(frozen, module = "ringfuse._ringfuse")]
pub struct Outcome {
    pub scene: Scene,
    pub fusion: Fusion,
    pub report: Value,
    pub threads: usize,
}

#[pymethods]
impl Outcome {
    /// The report, the history and the result's place in the MSI, as JSON.
    fn facts(&self) -> String {
        let Window { col, row, width, height } = self.scene.aligned.msi_window;
        json!([self.report, self.fusion.report.history, [col, row, width, height]]).to_string()
    }

    fn cube(&self, py: Python) -> PyResult<Image> {
        Work::new(py, self.threads).run(|_, _| self.fusion.cube().map(Image))
    }

    fn uncertainty(&self, py: Python) -> PyResult<Image> {
        self.layer(py, Layer::Uncertainty)
    }

    fn quality(&self, py: Python) -> PyResult<Image> {
        self.layer(py, Layer::Quality)
    }

    /// The paper's `[R1, rows, R2]`, `[R2, columns, R3]` and `[R3, bands, R1]`, if the result is one ring.
    fn cores<'py>(&self, py: Python<'py>) -> Option<[Bound<'py, PyArray3<f32>>; 3]> {
        let header = self.fusion.fused.header();
        let [piece] = self.fusion.fused.pieces() else { return None };
        let cores = piece.estimate.cores().filter(|_| piece.window == header.whole())?;
        let rank = cores.rank();
        let mut spectral = Array3::from_elem((rank.r3, header.bands.len(), rank.r1), f32::NAN);
        for ((&band, scale), row) in piece.bands.iter().zip(&piece.scales).zip(piece.estimate.spectra.rows()) {
            let mut slice = spectral.slice_mut(s![.., band, ..]);
            slice.indexed_iter_mut().for_each(|((c, a), value)| *value = row[a * rank.r3 + c] / scale);
        }
        let (rows, cols) = (cores.rows.clone().permuted_axes([1, 0, 2]), cores.cols.clone().permuted_axes([2, 0, 1]));
        Some([rows, cols, spectral].map(|core| PyArray3::from_owned_array(py, core)))
    }
}

impl Outcome {
    fn layer(&self, py: Python, layer: Layer) -> PyResult<Image> {
        let whole = self.scene.header().whole();
        let form = |stop: &_| self.scene.layer(layer, &self.fusion.fused, stop)?.load(whole).map(Image);
        Work::new(py, self.threads).run(|stop, _| form(stop))
    }
}
