//! The longitude and latitude of each pixel, kept in arrays beside a cube.

use super::Variable;
use super::layout::Layout;
use crate::geolocation::Coordinates;
use crate::{geolocation, squashed};
use ndarray::Array2;
use ringfuse_core::cube::Header;

/// How an array is known for one of the two coordinates, in squashed words.
struct Marks {
    names: &'static [&'static str],
    /// CF's `standard_name`, and its spellings of the unit.
    meanings: &'static [&'static str],
}

const LONGITUDE: Marks = Marks {
    names: &["lon", "lons", "long", "longitude", "longitudes", "navlon", "longitudevnir"],
    meanings: &["longitude", "degreeseast", "degreeeast", "degreese", "degreee"],
};
const LATITUDE: Marks = Marks {
    names: &["lat", "lats", "latitude", "latitudes", "navlat", "latitudevnir"],
    meanings: &["latitude", "degreesnorth", "degreenorth", "degreesn", "degreen"],
};

impl Marks {
    fn fit(&self, variable: &Variable) -> bool {
        let means = |key| variable.text(key).is_some_and(|text| self.meanings.contains(&&*squashed(&text)));
        self.names.contains(&&*squashed(variable.short_name())) || means("standard_name") || means("units")
    }
}

pub(super) fn is_longitude(variable: &Variable) -> bool {
    LONGITUDE.fit(variable)
}

pub(super) fn is_latitude(variable: &Variable) -> bool {
    LATITUDE.fit(variable)
}

/// Whether an axis of this name and unit runs along latitudes.
pub(super) fn means_latitude(name: &str, unit: &str) -> bool {
    LATITUDE.names.contains(&&*squashed(name)) || LATITUDE.meanings.contains(&&*squashed(unit))
}

/// The arrays of longitude and of latitude, each with whether it has its columns first.
pub(super) struct Swath<'a>([(&'a Variable, bool); 2]);

impl<'a> Swath<'a> {
    /// The two arrays, if the file has both in the cube's size.
    pub fn find(cube: &Variable, all: &'a [Variable], layout: &Layout) -> Option<Self> {
        let [_, Some((row_axis, _)), Some((col_axis, _))] = layout.steps else { return None };
        cube.array()?;
        let [_, rows, cols] = layout.lengths;
        // Whether an array of the image's size has its columns first. Names tell, and else it is taken to follow the cube.
        let is_transposed = |one: &Variable| {
            let is_named = |axes: [usize; 2]| {
                one.axis_names.len() == 2
                    && axes.iter().zip(&one.axis_names).all(|(&at, name)| cube.axis_names.get(at) == Some(name))
            };
            let is_square_transposed = match [is_named([row_axis, col_axis]), is_named([col_axis, row_axis])] {
                [true, false] => false,
                [false, true] if !one.axis_names[0].starts_with("dim") => true,
                _ => row_axis > col_axis,
            };
            let fits = |transposed: &bool| one.shape == if *transposed { [cols, rows] } else { [rows, cols] };
            [is_square_transposed, !is_square_transposed].into_iter().find(fits)
        };
        let listed = cube.text("coordinates").unwrap_or_default();
        let nearest = |marks: &Marks| {
            let closeness = |(one, _): &(&Variable, bool)| {
                let is_listed = listed.split([' ', ',', '/']).any(|name| name == one.short_name());
                (is_listed, one.name.split('/').zip(cube.name.split('/')).take_while(|(a, b)| a == b).count())
            };
            let sized =
                all.iter().rev().filter(|one| one.name != cube.name).filter_map(|one| Some((one, is_transposed(one)?)));
            sized.filter(|(one, _)| marks.fit(one)).max_by_key(closeness)
        };
        Some(Self([nearest(&LONGITUDE)?, nearest(&LATITUDE)?]))
    }

    pub fn locate(self, header: &mut Header) {
        let [longitude, latitude] = self.0;
        if !geolocation::has_room(header) {
            return;
        }
        let source = format!("{} and {}", longitude.0.name, latitude.0.name);
        let read = |(one, transposed): (&Variable, bool)| {
            one.array()?.image().map(|image| if transposed { image.reversed_axes() } else { image })
        };
        let (Some(x), Some(y)) = (read(longitude), read(latitude)) else {
            return header.warnings.push(format!("{source} cannot be read, so the cube has no place on the map"));
        };
        geolocation::set_pixels(
            header,
            Array2::from_shape_fn(x.dim(), |at| [x[at], y[at]]),
            Coordinates::Degrees,
            &source,
        );
    }
}
