//! PRISMA products, which keep their two detectors apart and describe them in the file's own attributes.

use super::layout::Layout;
use super::{Data, Kind, Variable, open_variable, swath};
use crate::cube::{Header, Raster};
use crate::io::gdal::epsg_wkt;
use crate::io::physical::Physical;
use crate::io::source::Source;
use crate::io::{AxisOrder, Input};
use crate::{Band, Error, Georef, Result, Window};
use ndarray::{Array3, Axis};
use std::sync::Arc;

const PIXEL_METRES: f64 = 30.0;

/// The stored counts, with NaN outside the swath.
struct Swath {
    counts: Arc<dyn Raster>,
    /// A green band. Zero there is outside the swath, while elsewhere it may be a dark pixel.
    footprint: usize,
}

/// The cube, if the file is a PRISMA product.
pub(super) fn open(input: &Input, all: &[Variable]) -> Result<Option<Source>> {
    let find = |name: &str| {
        all.iter().find(|one| one.name.contains("_HCO/") && one.short_name() == name && one.shape.len() == 3)
    };
    let (Some(vnir @ Variable { data: Data::Multidim(array), .. }), Some(swir)) =
        (find("VNIR_Cube"), find("SWIR_Cube"))
    else {
        return Ok(None);
    };
    let one = |name: &str| array.file_attribute(name)?.first().copied();
    let input = Input { axes: Some(AxisOrder::YBX), ..input.clone() };
    let (mut parts, mut bands) = (Vec::new(), Vec::new());
    for (detector, variable) in [("Vnir", vnir), ("Swir", swir)] {
        let missing =
            |what: &str| Error::file(&input.path, format!("is a PRISMA product with no usable {what} for {detector}"));
        let list = |name: &str| {
            let values = array.file_attribute(&format!("List_{name}_{detector}"));
            values.filter(|values| values.len() as u64 == variable.shape[1]).ok_or_else(|| missing("list of bands"))
        };
        let level_2 = one(&format!("L2Scale{detector}Min")).zip(one(&format!("L2Scale{detector}Max")));
        let level_1 = one(&format!("ScaleFactor_{detector}")).zip(one(&format!("Offset_{detector}")));
        let scaling = level_2.map(|(low, high)| ((high - low) / 65535.0, low));
        let (gain, offset) =
            scaling.or(level_1.map(|(scale, offset)| (1.0 / scale, -offset))).ok_or_else(|| missing("scale"))?;
        for (nm, fwhm) in list("Cw")?.into_iter().zip(list("Fwhm")?) {
            let band = Band { wavelength_nm: Some(nm), fwhm_nm: Some(fwhm), ..Band::default() };
            bands.push((nm, band, Physical { nodata: None, gain, offset }));
        }
        parts.push((detector.to_owned(), open_variable(&input, Kind::Multidim, variable, &[], None)?));
    }
    let counts = Source::stack(&input.path, parts)?;
    let mut order: Vec<usize> = (0..bands.len()).filter(|&band| bands[band].0 > 0.0).collect();
    order.sort_by(|&a, &b| bands[a].0.total_cmp(&bands[b].0));
    let green = order.iter().position(|&band| bands[band].0 >= 550.0);
    let footprint = green.ok_or_else(|| Error::file(&input.path, "is a PRISMA product with no wavelengths"))?;

    let mut header =
        Header { bands: order.iter().map(|&band| bands[band].1.clone()).collect(), ..counts.header.clone() };
    header.format = "PRISMA, VNIR and SWIR".into();
    header.wavelength_source = Some("the product's attributes".into());
    if let (Some(x), Some(y), Some(code)) =
        (one("Product_ULcorner_easting"), one("Product_ULcorner_northing"), one("Epsg_Code"))
        && vnir.name.contains("PRS_L2D")
    {
        // The corner given is the centre of the first pixel.
        let grid = [x - PIXEL_METRES / 2.0, PIXEL_METRES, 0.0, y + PIXEL_METRES / 2.0, 0.0, -PIXEL_METRES];
        header.georef = Some(Georef::new(grid, epsg_wkt(code as u32)));
    } else {
        swath::locate(vnir, all, &Layout::of(vnir, AxisOrder::YBX), &mut header);
    }
    let physical = order.iter().map(|&band| bands[band].2).collect();
    let counts = counts.select(&order).stored;
    let stored = if input.nodata.is_some() { counts } else { Arc::new(Swath { counts, footprint }) };
    Ok(Some(Source { header, physical, stored }))
}

impl Raster for Swath {
    fn header(&self) -> &Header {
        self.counts.header()
    }

    fn read_bands(&self, window: Window, bands: &[usize]) -> Result<Array3<f32>> {
        let mut values = self.counts.read_bands(window, bands)?;
        let footprint = self.counts.read_bands(window, &[self.footprint])?.index_axis_move(Axis(0), 0);
        values.zip_mut_with(&footprint, |value, &count| *value = if count == 0.0 { f32::NAN } else { *value });
        Ok(values)
    }
}
