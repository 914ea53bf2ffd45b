//! A small pair, and the program run on it.

use super::scene::Folder;
use ndarray::Array3;

/// Saves a pair at ratio 2, and leaves the MSI open to be placed.
pub fn pair(folder: &Folder) -> gdal::Dataset {
    let ground =
        |band: usize, row: f32, col: f32| 2.0 + band as f32 + (0.3 * row).sin() * (0.2 * col + band as f32 / 9.0).cos();
    let coarse = |(band, row, col): (usize, usize, usize)| ground(band, 2.0 * row as f32 + 0.5, 2.0 * col as f32 + 0.5);
    folder.tiff("hsi.tif", &Array3::from_shape_fn((6, 16, 16), coarse), &[]);
    folder.tiff(
        "msi.tif",
        &Array3::from_shape_fn((2, 32, 32), |(band, row, col)| ground(3 * band + 1, row as f32, col as f32)),
        &[],
    )
}

/// Gives what the program says of a failure.
pub fn fuse(folder: &Folder, line: &str) -> Result<(), String> {
    let mut program = std::process::Command::new(env!("CARGO_BIN_EXE_ringfuse"));
    program.args("fuse --hsi hsi.tif --method cubic --psf box --force --overwrite".split(' ').chain(line.split(' ')));
    let output = program.current_dir(folder.path("")).output().unwrap();
    output.status.success().then_some(()).ok_or(String::from_utf8_lossy(&output.stderr).into_owned())
}
