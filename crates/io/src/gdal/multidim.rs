//! The arrays in a netCDF or HDF file or a Zarr store, through GDAL's multidimensional interface.

use super::dataset::{self, local_name};
use super::{Messages, Offline, c_text, hdf, owned_texts, text};
use crate::limits;
use crate::text::number;
use gdal::Dataset;
use gdal::spatial_ref::SpatialRef;
use gdal_sys::{GDALDataType, GDALDimensionH, GDALGroupH, GDALMDArrayH};
use ringfuse_core::{Error, Result};
use std::ops::Range;
use std::path::Path;
use std::ptr::{null, null_mut};
use std::sync::{Arc, MutexGuard};

const DEEPEST_GROUP: usize = 8;

/// Every call here is made under these guards.
fn exclusive() -> ((MutexGuard<'static, ()>, Offline), Messages) {
    let messages = Messages::collect();
    ((hdf::lock(), Offline::new()), messages)
}

/// GDAL has read the final form of Zarr's version 3 since its own 3.8.
pub(crate) fn reads_zarr_3() -> bool {
    gdal::version::VersionInfo::version_num().parse().is_ok_and(|version: u32| version >= 3_080_000)
}

/// An open file and all its real arrays, which are released together.
struct Handles {
    dataset: Option<Dataset>,
    /// Each with its path, which ends in `/` unless it is the root's.
    groups: Vec<(String, GDALGroupH)>,
    arrays: Vec<(String, GDALMDArrayH)>,
}

// SAFETY: the handles are used only under `exclusive`.
unsafe impl Send for Handles {}
unsafe impl Sync for Handles {}

impl Drop for Handles {
    fn drop(&mut self) {
        let _exclusive = exclusive();
        // SAFETY: each handle is owned here and released once.
        self.arrays.iter().for_each(|&(_, array)| unsafe { gdal_sys::GDALMDArrayRelease(array) });
        self.groups.iter().rev().for_each(|&(_, group)| unsafe { gdal_sys::GDALGroupRelease(group) });
        self.dataset = None;
    }
}

impl Handles {
    /// # Safety
    /// `group` is null or a new handle, which this takes over.
    unsafe fn add_group(&mut self, group: GDALGroupH, prefix: &str, depth: usize) {
        if group.is_null() {
            return;
        }
        // Grid mappings are scalars, which GDAL hides unless asked.
        let mut options = [c"SHOW_ZERO_DIM=YES".as_ptr().cast_mut(), null_mut()];
        self.groups.push((prefix.to_owned(), group));
        unsafe {
            for name in owned_texts(gdal_sys::GDALGroupGetMDArrayNames(group, options.as_mut_ptr())) {
                let array = gdal_sys::GDALGroupOpenMDArray(group, c_text(&name).as_ptr(), null_mut());
                self.arrays.extend((!array.is_null()).then(|| (format!("{prefix}{name}"), array)));
            }
            let inner = owned_texts(gdal_sys::GDALGroupGetGroupNames(group, null_mut()));
            for name in inner.iter().filter(|_| depth < DEEPEST_GROUP) {
                let inner = gdal_sys::GDALGroupOpenGroup(group, c_text(name).as_ptr(), null_mut());
                self.add_group(inner, &format!("{prefix}{name}/"), depth + 1);
            }
        }
    }
}

pub(crate) struct MultiArray {
    /// With its groups, as in `sensor_band_parameters/wavelengths`.
    pub name: String,
    /// The slowest axis first.
    pub shape: Vec<u64>,
    pub axis_names: Vec<String>,
    pub format: String,
    pub number: String,
    file: Arc<Handles>,
    index: usize,
}

pub(crate) fn open_arrays(path: &Path) -> Result<Vec<MultiArray>> {
    // Declared before the lock is taken, since dropping it takes the lock.
    let mut file = Arc::new(Handles { dataset: None, groups: Vec::new(), arrays: Vec::new() });
    let (_exclusive, messages) = exclusive();
    let (drivers, cause): (&[&str], _) = match path.is_dir() {
        true => (&["Zarr"], "is a Zarr store that cannot be read"),
        false => {
            (&["netCDF", "HDF5", "HDF4"], "is truncated or damaged, or this GDAL was built without netCDF and HDF")
        }
    };
    let opened = dataset::open(&local_name(path), dataset::MULTIDIMENSIONAL, drivers);
    let opened = opened.ok_or_else(|| Error::file(path, messages.explain(cause)))?;
    let format = opened.driver().short_name();
    let handles = Arc::get_mut(&mut file).expect("not yet shared");
    // SAFETY: the dataset is live, and is kept for as long as its groups.
    unsafe { handles.add_group(gdal_sys::GDALDatasetGetRootGroup(opened.c_dataset()), "", 0) };
    handles.dataset = Some(opened);
    // An array that GDAL passes over could be the cube. Those of text and dates are not.
    if path.is_dir()
        && let Some(reason) =
            messages.find(|failed, text| failed && !text.contains("dtype") && !text.contains("data_type"))
    {
        return Err(Error::file(path, format!("{cause} ({reason})")));
    }

    // SAFETY: every array is live.
    let describe = |(index, (name, array)): (usize, &(String, GDALMDArrayH))| unsafe {
        let number = number_type(gdal_sys::GDALMDArrayGetDataType(*array));
        if number == GDALDataType::GDT_Unknown || gdal_sys::GDALDataTypeIsComplex(number) != 0 {
            return None;
        }
        let number = text(gdal_sys::GDALGetDataTypeName(number)).to_lowercase().replace("byte", "uint8");
        let axis = |_, axis| (gdal_sys::GDALDimensionGetSize(axis), text(gdal_sys::GDALDimensionGetName(axis)));
        let (shape, axis_names) = map_axes(*array, axis).into_iter().unzip();
        Some(MultiArray {
            name: name.clone(),
            shape,
            axis_names,
            format: format.clone(),
            number,
            file: file.clone(),
            index,
        })
    };
    Ok(file.arrays.iter().enumerate().filter_map(describe).collect())
}

/// Unknown for text and records.
///
/// # Safety
/// `kind` is a new handle, which this releases.
unsafe fn number_type(kind: gdal_sys::GDALExtendedDataTypeH) -> GDALDataType::Type {
    unsafe {
        let number = gdal_sys::GDALExtendedDataTypeGetNumericDataType(kind);
        gdal_sys::GDALExtendedDataTypeRelease(kind);
        number
    }
}

/// # Safety
/// `array` is live.
unsafe fn map_axes<T>(array: GDALMDArrayH, map: impl Fn(usize, GDALDimensionH) -> T) -> Vec<T> {
    let mut count = 0;
    unsafe {
        let axes = gdal_sys::GDALMDArrayGetDimensions(array, &mut count);
        let mapped = (0..count).map(|index| map(index, *axes.add(index))).collect();
        gdal_sys::GDALReleaseDimensions(axes, count);
        mapped
    }
}

/// # Safety
/// `array` is live and has an axis for each range.
unsafe fn read<T: gdal::raster::GdalType + Clone + Default>(
    array: GDALMDArrayH,
    ranges: &[Range<usize>],
) -> Option<Vec<T>> {
    let (starts, counts): (Vec<u64>, Vec<usize>) = ranges.iter().map(|range| (range.start as u64, range.len())).unzip();
    let mut values = vec![T::default(); counts.iter().product()];
    unsafe {
        let (kind, into) = (gdal_sys::GDALExtendedDataTypeCreate(T::gdal_ordinal()), values.as_mut_ptr().cast());
        let done =
            gdal_sys::GDALMDArrayRead(array, starts.as_ptr(), counts.as_ptr(), null(), null(), kind, into, null(), 0);
        gdal_sys::GDALExtendedDataTypeRelease(kind);
        (done != 0).then_some(values)
    }
}

/// # Safety
/// `array` is live.
unsafe fn read_short(array: GDALMDArrayH) -> Option<Vec<f64>> {
    unsafe {
        let ranges = map_axes(array, |_, axis| 0..gdal_sys::GDALDimensionGetSize(axis) as usize);
        (gdal_sys::GDALMDArrayGetTotalElementsCount(array) <= limits::SIDE).then(|| read(array, &ranges))?
    }
}

/// # Safety
/// `attribute` is null or a new handle, which this releases.
unsafe fn take_numbers(attribute: gdal_sys::GDALAttributeH) -> Option<Vec<f64>> {
    let mut count = 0;
    (!attribute.is_null()).then(|| unsafe {
        // GDAL would read text as zeros.
        if number_type(gdal_sys::GDALAttributeGetDataType(attribute)) == GDALDataType::GDT_Unknown {
            let text = take_text(attribute)?;
            let numbers: Vec<f64> = text.split([' ', ',']).filter(|word| !word.is_empty()).map_while(number).collect();
            return (!numbers.is_empty()).then_some(numbers);
        }
        let values = gdal_sys::GDALAttributeReadAsDoubleArray(attribute, &mut count);
        let copy = (!values.is_null()).then(|| std::slice::from_raw_parts(values, count).to_vec());
        gdal_sys::VSIFree(values.cast());
        gdal_sys::GDALAttributeRelease(attribute);
        copy
    })?
}

/// # Safety
/// `attribute` is null or a new handle, which this releases.
unsafe fn take_text(attribute: gdal_sys::GDALAttributeH) -> Option<String> {
    (!attribute.is_null()).then(|| unsafe {
        let copy = text(gdal_sys::GDALAttributeReadAsString(attribute));
        gdal_sys::GDALAttributeRelease(attribute);
        copy
    })
}

/// An attribute of the array. GDAL takes the packing out of those of a Zarr array.
///
/// # Safety
/// `array` is live.
unsafe fn numbers(array: GDALMDArrayH, name: &str) -> Option<Vec<f64>> {
    unsafe {
        take_numbers(gdal_sys::GDALMDArrayGetAttribute(array, c_text(name).as_ptr())).or_else(|| {
            let mut has_one = 0;
            let value = match name {
                "scale_factor" => gdal_sys::GDALMDArrayGetScale(array, &mut has_one),
                "add_offset" => gdal_sys::GDALMDArrayGetOffset(array, &mut has_one),
                _ => return None,
            };
            (has_one != 0).then(|| vec![value])
        })
    }
}

// SAFETY, for every block below: `self.file` keeps the array live, and what GDAL hands over is released after use.
impl MultiArray {
    fn with<T>(&self, call: impl FnOnce(GDALMDArrayH, &Messages) -> T) -> T {
        let (_exclusive, messages) = exclusive();
        call(self.file.arrays[self.index].1, &messages)
    }

    /// The values in a box, with the last axis varying fastest.
    pub fn read(&self, ranges: &[Range<usize>]) -> Result<Vec<f32>, String> {
        assert_eq!(ranges.len(), self.shape.len());
        self.with(|array, messages| {
            unsafe { read(array, ranges) }.ok_or_else(|| messages.explain("is truncated or damaged"))
        })
    }

    /// Every value in double precision, with the last axis varying fastest.
    pub fn exact_values(&self) -> Option<Vec<f64>> {
        let ranges: Vec<Range<usize>> = self.shape.iter().map(|&length| 0..length as usize).collect();
        self.with(|array, _| unsafe { read(array, &ranges) })
    }

    pub fn text_attribute(&self, name: &str) -> Option<String> {
        self.with(|array, _| unsafe {
            // GDAL takes `units` out of a netCDF variable's attributes.
            let unit =
                || Some(text(gdal_sys::GDALMDArrayGetUnit(array))).filter(|unit| name == "units" && !unit.is_empty());
            take_text(gdal_sys::GDALMDArrayGetAttribute(array, c_text(name).as_ptr())).or_else(unit)
        })
    }

    pub fn attribute_is_float(&self, name: &str) -> bool {
        self.with(|array, _| unsafe {
            let attribute = gdal_sys::GDALMDArrayGetAttribute(array, c_text(name).as_ptr());
            !attribute.is_null() && {
                let number = number_type(gdal_sys::GDALAttributeGetDataType(attribute));
                gdal_sys::GDALAttributeRelease(attribute);
                gdal_sys::GDALDataTypeIsFloating(number) != 0
            }
        })
    }

    pub fn nodata(&self) -> Option<f64> {
        let mut has_one = 0;
        let value = self.with(|array, _| unsafe { gdal_sys::GDALMDArrayGetNoDataValueAsDouble(array, &mut has_one) });
        // Every Zarr array has a value for its missing chunks, 0 unless one is chosen. Only xarray, which names the
        // axes, means nodata by it, and only in version 2.
        let is_default = self.format.starts_with("Zarr")
            && value == 0.0
            && (self.format != "Zarr" || self.axis_names.iter().all(|name| name.starts_with("dim")));
        (has_one != 0 && !is_default).then_some(value)
    }

    pub fn attribute(&self, name: &str) -> Option<Vec<f64>> {
        self.with(|array, _| unsafe { numbers(array, name) })
    }

    /// An attribute of the nearest group around the array that has it.
    pub fn group_attribute(&self, name: &str) -> Option<Vec<f64>> {
        let mut around = self.file.groups.iter().rev().filter(|(path, _)| self.name.starts_with(path));
        self.with(|_, _| {
            around.find_map(|&(_, group)| unsafe {
                take_numbers(gdal_sys::GDALGroupGetAttribute(group, c_text(name).as_ptr()))
            })
        })
    }

    /// An attribute of the file's root group.
    pub fn file_text_attribute(&self, name: &str) -> Option<String> {
        self.with(|_, _| unsafe {
            take_text(gdal_sys::GDALGroupGetAttribute(self.file.groups[0].1, c_text(name).as_ptr()))
        })
    }

    /// The one value, as text, of the file's array whose name ends so.
    pub fn file_text(&self, name_end: &str) -> Option<String> {
        let &(_, array) = self.file.arrays.iter().find(|(name, _)| name.ends_with(name_end))?;
        self.with(|_, _| unsafe {
            (gdal_sys::GDALMDArrayGetTotalElementsCount(array) == 1).then_some(())?;
            // One more than the axes, so that a scalar's lists are not empty.
            let axes = gdal_sys::GDALMDArrayGetDimensionCount(array) + 1;
            let (starts, counts, mut value) = (vec![0; axes], vec![1; axes], null_mut::<std::ffi::c_char>());
            let (kind, into) = (gdal_sys::GDALExtendedDataTypeCreateString(0), (&raw mut value).cast());
            let done = gdal_sys::GDALMDArrayRead(
                array,
                starts.as_ptr(),
                counts.as_ptr(),
                null(),
                null(),
                kind,
                into,
                null(),
                0,
            );
            gdal_sys::GDALExtendedDataTypeRelease(kind);
            let copy = (done != 0).then(|| text(value));
            gdal_sys::VSIFree(value.cast());
            copy
        })
    }

    pub fn crs_wkt(&self) -> Option<String> {
        self.with(|array, _| unsafe {
            let handle = Some(gdal_sys::GDALMDArrayGetSpatialRef(array)).filter(|handle| !handle.is_null())?;
            let copy = SpatialRef::from_c_obj(handle);
            gdal_sys::OSRRelease(handle);
            super::crs::wkt(&copy.ok()?)
        })
    }

    /// The coordinates along an axis, unpacked, and their unit.
    pub fn coordinates(&self, axis: usize) -> Option<(Vec<f64>, String)> {
        let coordinates = |index, handle| unsafe {
            let array =
                (index == axis).then(|| gdal_sys::GDALDimensionGetIndexingVariable(handle)).filter(|a| !a.is_null())?;
            let one = |name| numbers(array, name)?.pop();
            let (gain, offset) = (one("scale_factor").unwrap_or(1.0), one("add_offset").unwrap_or(0.0));
            let (values, unit) = (read_short(array), text(gdal_sys::GDALMDArrayGetUnit(array)));
            gdal_sys::GDALMDArrayRelease(array);
            Some((values?.into_iter().map(|value| value * gain + offset).collect(), unit))
        };
        self.with(|array, _| unsafe { map_axes(array, coordinates) }).into_iter().flatten().next()
    }
}
