//! What is laid over a cube: shapes and spectral libraries.

mod class_map;
mod library;
mod roi;
mod shapes;

pub(crate) use class_map::ClassMapDestination;
#[cfg(feature = "window")]
pub(crate) use library::is_library_file;
pub(crate) use library::{Library, read_library};
#[cfg(feature = "window")]
pub(crate) use shapes::write_shapes;
pub(crate) use shapes::{Geometry, Layer, Shape, Shapes, Space, is_shape_file, read_shapes};
