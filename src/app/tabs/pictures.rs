//! Pictures of a scene and its results, for any tab. All of this runs on worker threads.

use crate::app::figure::{Palette, Picture, Placement, Scale, stretch};
use crate::app::widgets::band_bar::band_name;
use crate::app::work::{Colours, Limits, Sight, View, is_photograph};
use ndarray::{Array2, Array3, Axis};
use ringfuse_core::cube::Raster;
use ringfuse_core::scene::Image;
use ringfuse_core::{Band, Labels, Result, Scene, Stop, Window, sensor};

/// How to show a cube.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Look {
    pub band: usize,
    pub colours: Colours,
    pub clip_percent: f32,
    pub limits: [Option<Limits>; 3],
}

impl Look {
    pub fn of(view: &View) -> Self {
        Self { band: view.band(), colours: view.colours, clip_percent: view.clip_percent, limits: view.limits }
    }

    pub fn new(band: usize, colours: Colours) -> Self {
        Self { band, colours, ..Self::of(&View::default()) }
    }
}

/// Draws cubes that have the HSI's bands, all under one stretch.
pub struct Studio<'a> {
    ctx: &'a egui::Context,
    scene: &'a Scene,
    look: Look,
    sight: Sight,
    /// One band, or three for red, green and blue.
    bands: Vec<usize>,
    ranges: Vec<[f32; 2]>,
}

/// One band of a whole raster.
pub fn band_of(raster: &dyn Raster, band: usize) -> Result<Array2<f32>> {
    Ok(raster.read_bands(raster.header().whole(), &[band])?.index_axis_move(Axis(0), 0))
}

/// Every few rows and columns of a window, so that at most `side` are left each way, and where they lie in the raster.
pub fn thinned(
    raster: &dyn Raster,
    window: Window,
    bands: &[usize],
    side: usize,
    stop: &Stop,
) -> Result<(Array3<f32>, [sensor::Axis; 2])> {
    let step = window.width.max(window.height).div_ceil(side).max(1);
    let axes = [window.rows(), window.cols()].map(|span| sensor::Axis {
        fine: span.end,
        coarse: span.len().div_ceil(step),
        origin: span.start as f64,
        ratio: step as f64,
    });
    Ok((raster.read_thinned(window, bands, step, stop)?, axes))
}

/// Overviews of these bands, and their step.
fn overviews(scene: &Scene, image: Image, bands: &[usize]) -> Result<(Array3<f32>, usize)> {
    let all = bands.iter().map(|&band| scene.overview(image, band)).collect::<Result<Vec<_>>>()?;
    let views = Vec::from_iter(all.iter().map(|overview| overview.values.view()));
    Ok((ndarray::stack(Axis(0), &views).expect("the bands have one size"), all[0].step))
}

/// The bands that the shared stretch is taken from.
pub fn stretch_source(scene: &Scene, bands: &[usize]) -> Result<Array3<f32>> {
    let image = if scene.aligned.reference.is_some() { Image::Reference } else { Image::Hsi };
    Ok(overviews(scene, image, bands)?.0)
}

impl<'a> Studio<'a> {
    /// The stretch comes from the reference, or from the HSI, so that it holds still while a run goes on.
    pub fn new(ctx: &'a egui::Context, scene: &'a Scene, look: Look) -> Result<Self> {
        let look = Look { band: look.band.min(scene.header().bands.len() - 1), ..look };
        let bands = look.colours.bands(&scene.header().bands).map_or(vec![look.band], Vec::from);
        let mut ranges = ranges(&stretch_source(scene, &bands)?, look);
        for ((range, band), limits) in ranges.iter_mut().zip(&bands).zip(look.limits) {
            *range = limits.filter(|limits| limits.band == *band).map_or(*range, |limits| limits.range);
        }
        Ok(Self { ctx, scene, look, sight: Sight::every_pixel(scene.header().whole()), bands, ranges })
    }

    /// For pictures of less than every pixel.
    pub fn at(self, sight: Sight) -> Self {
        Self { sight, ..self }
    }

    /// One band, or those for red, green and blue.
    pub fn bands(&self) -> &[usize] {
        &self.bands
    }

    pub fn band(&self) -> usize {
        self.look.band
    }

    pub fn coarse(&self) -> Placement {
        Placement::Coarse(self.scene.aligned.axes)
    }

    /// An input's bands over the sight, and where they lie.
    pub fn read(&self, image: Image, bands: &[usize]) -> Result<(Array3<f32>, [sensor::Axis; 2])> {
        let (aligned, whole, Sight { window, step }) = (&self.scene.aligned, self.scene.header().whole(), self.sight);
        let fine = [whole.height, whole.width].map(|size| sensor::Axis::spanning(size, size));
        let (raster, axes) = match (image, &aligned.reference) {
            (Image::Msi, _) => (&aligned.msi, fine),
            (Image::Reference, Some(reference)) => (reference, fine),
            _ => (&aligned.hsi, aligned.axes),
        };
        let (values, own, step) = if self.sight == Sight::overview(whole) {
            overviews(self.scene, image, bands).map(|(values, step)| (values, raster.header().whole(), step))?
        } else {
            let own = Window::from_ranges(axes[0].part(window.rows()).1, axes[1].part(window.cols()).1);
            let step = ((step as f64 / axes[0].ratio.max(axes[1].ratio)) as usize).max(1);
            (raster.read_thinned(own, bands, step, &Stop::default())?, own, step)
        };
        let thinned = |axis: sensor::Axis, first: usize, coarse: usize| sensor::Axis {
            coarse,
            origin: axis.origin + first as f64 * axis.ratio,
            ratio: axis.ratio * step as f64,
            ..axis
        };
        let (_, rows, cols) = values.dim();
        Ok((values, [thinned(axes[0], own.row, rows), thinned(axes[1], own.col, cols)]))
    }

    /// The HSI or the reference.
    pub fn input(&self, title: &str, image: Image) -> Result<Picture> {
        let (values, axes) = self.read(image, &self.bands)?;
        Ok(self.draw(title, values, Placement::Coarse(axes), &self.ranges, &self.scene.header().bands, &self.bands))
    }

    pub fn hsi(&self) -> Result<Picture> {
        self.input("HSI", Image::Hsi)
    }

    /// A cube on the fine grid.
    pub fn sharp(&self, title: &str, cube: &dyn Raster) -> Result<Picture> {
        self.scene.check_result(cube)?;
        Ok(self.of_values(title, cube.read_thinned(self.sight.window, &self.bands, self.sight.step, &Stop::default())?))
    }

    /// From the [bands on show](Self::bands) of such a cube, over the sight.
    pub fn of_values(&self, title: &str, values: Array3<f32>) -> Picture {
        self.placed(self.draw(title, values, Placement::Fine, &self.ranges, &self.scene.header().bands, &self.bands))
    }

    /// Moves a picture that has a pixel for each of the sight's to where those lie.
    pub fn placed(&self, picture: Picture) -> Picture {
        picture.placed(self.sight.window, self.sight.step)
    }

    /// A map of the whole scene, over the sight.
    pub fn labels(&self, labels: &Labels) -> Labels {
        let map = Array2::from_shape_fn(self.sight.dim(), |at| labels.map[self.sight.pixel(at)]);
        Labels::new(map, labels.classes.clone())
    }

    /// The MSI's bands nearest to those on show, under a stretch of their own: they are another quantity.
    pub fn msi(&self) -> Result<Picture> {
        let bands = msi_bands(self.scene, &self.bands);
        let ranges = ranges(&overviews(self.scene, Image::Msi, &bands)?.0, self.look);
        let (values, axes) = self.read(Image::Msi, &bands)?;
        Ok(self.draw("MSI", values, Placement::Coarse(axes), &ranges, &self.scene.aligned.msi.header().bands, &bands))
    }

    /// `a − b` in the band on show, which is one band even when the other pictures are in colour.
    pub fn minus(&self, a: &dyn Raster, b: &dyn Raster) -> Result<Array2<f32>> {
        self.scene.check_result(a).and(self.scene.check_result(b))?;
        Ok(band_of(a, self.band())? - band_of(b, self.band())?)
    }

    /// A scale about zero that suits `differences` in the band on show.
    pub fn difference_scale<'b>(&self, differences: impl IntoIterator<Item = &'b f32>) -> Scale {
        Scale::of_sizes(
            Palette::Diverging,
            differences,
            format!("at {}", band_name(&self.scene.header().bands, self.band())),
        )
    }

    fn draw(
        &self,
        title: &str,
        values: Array3<f32>,
        placement: Placement,
        ranges: &[[f32; 2]],
        all: &[Band],
        bands: &[usize],
    ) -> Picture {
        let names: Vec<String> = bands.iter().map(|&band| band_name(all, band)).collect();
        match *ranges {
            [red, green, blue] => {
                let caption = format!("RGB: {}", names.join(", ").replace(" nm,", ",").replace(", band", ","));
                Picture::composite(self.ctx, title, &values, placement, [red, green, blue]).with_caption(caption)
            }
            _ => Picture::scaled(
                self.ctx,
                title,
                values.index_axis_move(Axis(0), 0),
                placement,
                Scale::new(Palette::Grey, ranges[0], format!("at {}", names[0])),
            ),
        }
    }
}

fn ranges(values: &Array3<f32>, look: Look) -> Vec<[f32; 2]> {
    values.outer_iter().map(|image| stretch(&image, look.clip_percent)).collect()
}

/// The MSI's bands to show for one band of the HSI, or for three. Three are all different where the MSI has so many.
pub fn msi_bands(scene: &Scene, bands: &[usize]) -> Vec<usize> {
    let usable = &scene.sensors().msi_bands;
    let distances: Vec<Vec<f64>> = bands.iter().map(|&band| distances(scene, band)).collect();
    let different = ndarray::indices([usable.len(); 3])
        .into_iter()
        .filter(|(a, b, c)| a != b && b != c && a != c)
        .map(<[usize; 3]>::from);
    // Squares keep the bands in their order along the spectrum.
    let cost = |indices: &[usize; 3]| indices.iter().zip(&distances).map(|(&index, of)| of[index].powi(2)).sum::<f64>();
    let chosen = match bands.len() {
        3 if is_photograph(scene) => return vec![0, 1, 2],
        3 => different.min_by(|a, b| cost(a).total_cmp(&cost(b))).map(Vec::from),
        _ => None,
    };
    let nearest = || bands.iter().map(|&band| msi_index(scene, band)).collect();
    chosen.unwrap_or_else(nearest).into_iter().map(|index| usable[index]).collect()
}

/// How many bands away from an HSI band each response of the sensor fit lies, on average.
fn distances(scene: &Scene, band: usize) -> Vec<f64> {
    let distance = |weights: ndarray::ArrayView1<f64>| match weights.sum() {
        0.0 => 2.0 * weights.len() as f64,
        _ => weights.iter().enumerate().map(|(index, weight)| weight * index.abs_diff(band) as f64).sum(),
    };
    scene.sensors().response.outer_iter().map(distance).collect()
}

/// The index, in the sensor fit, of the MSI band whose response lies nearest to an HSI band.
pub fn msi_index(scene: &Scene, band: usize) -> usize {
    distances(scene, band).into_iter().enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(index, _)| index)
}
