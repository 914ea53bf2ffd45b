//! Files as users have them, through the public interface.

mod files {
    mod arrays;
    mod conventions;
    mod encodings;
    mod envi;
    mod fill;
    mod geolocation;
    mod images;
    mod outputs;
    mod products;
    mod scene;
}
