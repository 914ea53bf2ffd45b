//! Points and polygons, read from and written to vector files.
