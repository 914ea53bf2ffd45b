//! Classes from a file of any kind, put on a scene's grid.

use crate::Input;
use crate::overlays::{Geometry, Layer, Shapes, Space, is_shape_file, read_shapes};
use ndarray::{Array2, s};
use ringfuse_core::cube::Header;
use ringfuse_core::{Error, Georef, Labels, Result, Scene, Window, updated};
use std::path::PathBuf;

/// A warning names at most this many classes.
const MOST_NAMED: usize = 8;

pub struct PlacedClasses {
    pub labels: Labels,
    /// For a vector file, the attribute that names the classes and all that could.
    pub attribute: Option<String>,
    pub attributes: Vec<String>,
    pub files: Vec<PathBuf>,
    pub warnings: Vec<String>,
}

impl From<Labels> for PlacedClasses {
    fn from(labels: Labels) -> Self {
        Self { labels, attribute: None, attributes: Vec::new(), files: Vec::new(), warnings: Vec::new() }
    }
}

impl PlacedClasses {
    /// As [`classes_from`], on the grid of one cube.
    pub fn on_cube(cube: &Header, input: &Input) -> Result<Self> {
        place(cube, cube.whole(), "the image", input, |labels| labels.placed_on(cube, &crate::Files))
    }
}

/// From a class map or a vector file. `input.variable` picks an array of the one, or an attribute of the other.
pub fn classes_from(scene: &Scene, input: &Input) -> Result<PlacedClasses> {
    place(scene.header(), scene.aligned.msi_window, "the MSI", input, |labels| scene.place_labels(labels))
}

/// Shapes with no map coordinates count the pixels of `image`, of which the `grid` is this `window`.
fn place(
    grid: &Header,
    window: Window,
    image: &str,
    input: &Input,
    place_map: impl FnOnce(&Labels) -> Result<Labels>,
) -> Result<PlacedClasses> {
    let named = |error| Error::file(&input.path, error);
    if !is_shape_file(&input.path) {
        let labels = place_map(&crate::read_labels(input)?).map_err(named)?;
        return Ok(PlacedClasses { files: vec![input.path.clone()], ..labels.into() });
    }
    let Shapes { classes, mut layers, attribute, attributes, files, mut warnings } = read_shapes(input)?;
    let mut map = Array2::zeros((grid.height, grid.width));
    for layer in &mut layers {
        warnings
            .extend(move_to_pixels(grid, window, image, layer).map_err(named)?.filter(|new| !warnings.contains(new)));
        layer.shapes.iter().for_each(|shape| paint(&mut map, &shape.geometry, shape.class as u16 + 1));
    }
    let mut has_pixels = vec![false; classes.len() + 1];
    map.iter().for_each(|&label| has_pixels[usize::from(label)] = true);
    let empty: Vec<&str> =
        classes.iter().zip(&has_pixels[1..]).filter(|(_, has)| !**has).map(|(class, _)| &*class.name).collect();
    if empty.len() == classes.len() {
        let hint =
            if grid.georef.is_some() { "check its coordinate system" } else { "the images have no map coordinates" };
        return Err(Error::file(&input.path, format!("none of its shapes holds a pixel of this scene; {hint}")));
    } else if !empty.is_empty() {
        let more =
            if empty.len() > MOST_NAMED { format!(" and {} more", empty.len() - MOST_NAMED) } else { String::new() };
        warnings
            .push(format!("no pixel of the scene lies in {}{more}", empty[..empty.len().min(MOST_NAMED)].join(", ")));
    }
    // An attribute of whole numbers gives the classes those numbers, if a class map can hold them.
    let numbers =
        classes.iter().map(|class| class.name.parse::<u16>().ok().filter(|&number| number > 0).map(u32::from));
    let numbers = numbers.collect::<Option<Vec<u32>>>().filter(|numbers| numbers.is_sorted_by(|a, b| a < b));
    let labels = updated!(Labels { numbers: numbers.unwrap_or_default(), ..Labels::new(map, classes) });
    Ok(PlacedClasses { labels, attribute, attributes, files, warnings })
}

/// Turns a layer's coordinates into columns and rows of the scene. Gives a warning if their meaning was guessed.
fn move_to_pixels(grid: &Header, corner: Window, image: &str, layer: &mut Layer) -> Result<Option<String>> {
    let places: Vec<&mut [f64; 2]> = layer.shapes.iter_mut().flat_map(|shape| shape.geometry.points_mut()).collect();
    let mut points: Vec<[f64; 2]> = places.iter().map(|point| **point).collect();
    let warning = match (&layer.space, &grid.georef) {
        (Space::Map(crs_wkt), Some(onto)) => {
            crate::reproject_points(&Georef::new(onto.map_from_pixel, crs_wkt.clone()), onto, &mut points)?;
            points.iter_mut().for_each(|point| *point = onto.pixel_position(*point));
            (crs_wkt.is_some() != onto.crs_wkt.is_some())
                .then_some("either it or the scene has no coordinate system, so both are taken to share one".into())
        }
        _ => {
            points.iter_mut().for_each(|[x, y]| (*x, *y) = (*x - corner.col as f64, *y - corner.row as f64));
            Some(format!("its coordinates were read as columns and rows of {image}"))
        }
    };
    places.into_iter().zip(points).for_each(|(place, point)| *place = point);
    Ok(warning)
}

/// Gives `label` to the pixel that holds a point, or to those whose centres a polygon holds.
pub fn paint(map: &mut Array2<u16>, geometry: &Geometry, label: u16) {
    let (height, width) = map.dim();
    let rings = match geometry {
        &Geometry::Point([x, y]) => {
            map.get_mut((y as usize, x as usize))
                .filter(|_| x >= 0.0 && y >= 0.0)
                .into_iter()
                .for_each(|pixel| *pixel = label);
            return;
        }
        Geometry::Polygon(rings) => rings,
    };
    let first_from = |position: f64, size: usize| ((position - 0.5).ceil() as usize).min(size);
    // Where the edges cross the line through each row's centres.
    let mut crossings: Vec<(usize, f64)> = Vec::new();
    for (a, b) in rings.iter().flat_map(|ring| ring.iter().zip(ring.iter().cycle().skip(1))) {
        let rows = first_from(a[1].min(b[1]), height)..first_from(a[1].max(b[1]), height);
        crossings.extend(rows.map(|row| (row, a[0] + (row as f64 + 0.5 - a[1]) / (b[1] - a[1]) * (b[0] - a[0]))));
    }
    crossings.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    for [(row, enters), (_, leaves)] in crossings.chunk_by(|a, b| a.0 == b.0).flat_map(|line| line.as_chunks().0) {
        let start = first_from(*enters, width);
        map.slice_mut(s![*row, start..first_from(*leaves, width).max(start)]).fill(label);
    }
}
