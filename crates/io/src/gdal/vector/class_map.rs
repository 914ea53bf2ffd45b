//! Classes as the bytes of a GeoTIFF with a palette.

use super::made;
use crate::gdal::{c_text, dataset};
use gdal::DriverManager;
use gdal::raster::{Buffer, ColorEntry, ColorTable, PaletteInterpretation, RasterCreationOptions};
use ringfuse_core::Labels;

/// The GeoTIFF, and the `.aux.xml` that holds the classes' names.
pub(crate) fn class_map_files(labels: &Labels) -> Result<[Vec<u8>; 2], String> {
    made(["classes.tif", "classes.tif.aux.xml"], |path| {
        let (height, width) = labels.map.dim();
        let (driver, options) =
            (DriverManager::get_driver_by_name("GTiff")?, RasterCreationOptions::from_iter(["COMPRESS=DEFLATE"]));
        let mut file = match u8::try_from(labels.classes.len()) {
            Ok(_) => driver.create_with_band_type_with_options::<u8, _>(path, width, height, 1, &options)?,
            Err(_) => driver.create_with_band_type_with_options::<u16, _>(path, width, height, 1, &options)?,
        };
        labels.georef.iter().try_for_each(|georef| dataset::set_georef(&mut file, georef))?;
        let (mut band, mut palette) = (file.rasterband(1)?, ColorTable::new(PaletteInterpretation::Rgba));
        palette.set_color_entry(0, &ColorEntry::rgba(0, 0, 0, 0));
        for (class, label) in labels.classes.iter().zip(1..=u16::MAX) {
            let [red, green, blue] = class.colour.map(i16::from);
            palette.set_color_entry(label, &ColorEntry::rgba(red, green, blue, 255));
        }
        band.set_color_table(&palette);
        band.set_no_data_value(Some(0.0))?;
        let names = std::iter::once("Unclassified").chain(labels.classes.iter().map(|class| &*class.name));
        let names: Vec<_> = names.map(|name| c_text(name.replace(char::is_control, " "))).collect();
        let mut list: Vec<_> =
            names.iter().map(|name| name.as_ptr().cast_mut()).chain([std::ptr::null_mut()]).collect();
        // SAFETY: the band is live, the list ends in a null, and GDAL copies it.
        unsafe { gdal_sys::GDALSetRasterCategoryNames(band.c_rasterband(), list.as_mut_ptr()) };
        band.write((0, 0), (width, height), &mut Buffer::new((width, height), labels.map.iter().copied().collect()))
    })
}
