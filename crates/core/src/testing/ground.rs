//! Pairs as real sensors would take them, made by the naive formula and none of the crate's operators.

use super::{even_response, landscape};
use crate::geometry::{Affine, Place, minus, plus};
use crate::linalg::{mix, normal, seeded, to_f32};
use crate::{Cube, Georef, Result, Scene, SceneOptions, Settings};
use ndarray::{Array3, s};

pub const RATIO: f64 = 3.0;
/// The ground reaches this many fine pixels past the MSI on every side.
const MARGIN: usize = 48;
const SIGMA: f64 = 1.4;
const UTM_18_WKT: &str = concat!(
    r#"PROJCS["WGS 84 / UTM zone 18N",GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],"#,
    r#"PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]],PROJECTION["Transverse_Mercator"],"#,
    r#"PARAMETER["latitude_of_origin",0],PARAMETER["central_meridian",-75],PARAMETER["scale_factor",0.9996],"#,
    r#"PARAMETER["false_easting",500000],PARAMETER["false_northing",0],UNIT["metre",1],AUTHORITY["EPSG","32618"]]"#,
);
const NOISE: f32 = 0.004;

pub struct Ground {
    wide: Array3<f32>,
    pub side: usize,
    pub msi: Array3<f32>,
}

/// A UTM grid whose corner lies `[down, across]` fine pixels, of 10 m, from the MSI's.
pub fn utm_grid([down, across]: Place, metres: f64) -> Georef {
    Georef::new(
        [320_000.0 + 10.0 * across, metres, 0.0, 4_307_000.0 - 10.0 * down, 0.0, -metres],
        Some(UTM_18_WKT.into()),
    )
}

/// An HSI of `size` pixels about the middle of an MSI of `side`.
pub fn about_middle(side: usize, size: usize, degrees: f64, mirrored: bool) -> Affine {
    Affine::similarity(RATIO, degrees.to_radians(), mirrored).through([size as f64 / 2.0; 2], [side as f64 / 2.0; 2])
}

/// A smooth bending, in fine pixels.
pub fn waves([row, col]: Place) -> Place {
    [1.5 * (col / 6.0 + row / 11.0).sin(), 1.5 * (row / 6.5 - col / 13.0).cos()]
}

impl Ground {
    /// Under an MSI of `side` pixels each way.
    pub fn new(side: usize) -> Self {
        Self::of(landscape(side + 2 * MARGIN, side + 2 * MARGIN).into_values())
    }

    fn of(wide: Array3<f32>) -> Self {
        let mut ground = Self { side: wide.dim().1 - 2 * MARGIN, wide, msi: Array3::zeros((0, 0, 0)) };
        let clean = mix(&to_f32(&even_response(4, 40)), &ground.truth());
        ground.msi = NOISE * normal(clean.dim(), &mut seeded(1)) + clean;
        ground
    }

    /// With a square of another `spectrum` at a place on the MSI.
    pub fn with_sheet(mut self, [row, col]: [usize; 2], side: usize, spectrum: impl Fn(usize) -> f32) -> Self {
        let sheet = self.wide.slice_mut(s![.., MARGIN + row..MARGIN + row + side, MARGIN + col..MARGIN + col + side]);
        ndarray::Zip::indexed(sheet).for_each(|(band, _, _), value| *value = spectrum(band));
        Self::of(self.wide)
    }

    pub fn truth(&self) -> Array3<f32> {
        self.wide.slice(s![.., MARGIN..MARGIN + self.side, MARGIN..MARGIN + self.side]).to_owned()
    }

    /// An HSI of `size` pixels each way. `centre` takes a place on its grid to the MSI's.
    pub fn seen(&self, size: usize, centre: impl Fn(Place) -> Place) -> Array3<f32> {
        let mut hsi = NOISE * normal((40, size, size), &mut seeded(2));
        for (row, col) in ndarray::indices((size, size)) {
            let place = [row as f64 + 0.5, col as f64 + 0.5];
            let at = centre(place).map(|at| at + MARGIN as f64);
            // The footprint lies along the sensor's own axes.
            let step = |[down, across]: Place| {
                minus(centre(plus(place, [down, across])), centre(minus(place, [down, across])))
            };
            let ([a, c], [b, d]) = (step([0.5, 0.0]), step([0.0, 0.5]));
            let near = |at: f64| (at as usize).saturating_sub(6)..(at as usize + 7).min(self.wide.dim().1);
            let weight = |(y, x): (usize, usize)| {
                let [down, across] = minus([y as f64 + 0.5, x as f64 + 0.5], at);
                let own = (d * down - b * across).hypot(a * across - c * down) / (a * d - b * c);
                (-0.5 * (own * RATIO / SIGMA).powi(2)).exp() as f32
            };
            let pixels = || near(at[0]).flat_map(|y| near(at[1]).map(move |x| (y, x)));
            let total: f32 = pixels().map(weight).sum();
            for (y, x) in pixels() {
                hsi.slice_mut(s![.., row, col]).scaled_add(weight((y, x)) / total, &self.wide.slice(s![.., y, x]));
            }
        }
        hsi
    }

    /// The HSI that lies just where its map position says, over the MSI's extent.
    pub fn plain(&self) -> Array3<f32> {
        self.seen(self.side / RATIO as usize, |place| place.map(|at| RATIO * at))
    }

    pub fn msi_on_map(&self) -> Cube {
        Cube::new(self.msi.clone()).with_georef(utm_grid([0.0; 2], 10.0))
    }

    /// With the HSI stated to start at the MSI's corner.
    pub fn scene(&self, hsi: Array3<f32>, options: &SceneOptions) -> Result<Scene> {
        Scene::new(Cube::new(hsi).with_georef(utm_grid([0.0; 2], 10.0 * RATIO)), self.msi_on_map(), None, options)
    }

    /// The result on the whole MSI's grid.
    pub fn fused(&self, scene: &Scene, settings: &Settings) -> Array3<f32> {
        let (mut whole, window) = (Array3::from_elem((40, self.side, self.side), f32::NAN), scene.aligned.msi_window);
        whole
            .slice_mut(s![.., window.rows(), window.cols()])
            .assign(&scene.fuse(settings).unwrap().cube().unwrap().values());
        whole
    }

    /// The default method's squared error in decibels, away from the edge; NaN if the result has holes there.
    pub fn error_db(&self, scene: &Scene) -> f64 {
        let inner = s![.., 9..self.side - 9, 9..self.side - 9];
        10.0 * crate::linalg::energy(&(self.fused(scene, &Settings::default()) - self.truth()).slice(inner)).log10()
    }

    /// Asserts that the result is at most `allowed_db` worse than that of the plain pair.
    #[track_caller]
    pub fn assert_loses_little(&self, scene: &Scene, allowed_db: f64) {
        let plain = Self::of(self.wide.clone());
        let loss =
            self.error_db(scene) - plain.error_db(&plain.scene(plain.plain(), &SceneOptions::default()).unwrap());
        assert!(loss < allowed_db, "it loses {loss:.2} dB; {}", scene.registration().summary());
    }
}
