//! Files as users have them, through the public interface.

mod files {
    mod alpha;
    mod archives;
    mod arrays;
    mod cameras;
    mod conventions;
    mod encodings;
    mod envi;
    mod faults;
    mod fill;
    mod geolocation;
    mod handed_on;
    mod images;
    mod outputs;
    mod pairs;
    mod portals;
    mod products;
    mod scene;
    mod virtual_rasters;
    mod zarr;
}
