//! What is laid over a cube: shapes and spectral libraries.

mod class_map;
mod library;
mod own_wavelengths;
mod roi;
mod shapes;

pub use crate::shape::{Geometry, Layer, Shape, Space};
pub use class_map::ClassMapDestination;
pub use library::is_library_file;
pub use library::read_library;
pub(crate) use shapes::Shapes;
pub use shapes::write_shapes;
pub use shapes::{is_shape_file, read_shapes};
