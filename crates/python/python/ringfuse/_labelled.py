"""The DataArrays of xarray: what their labels say of an image, and those labels put on a result.

xarray is imported only once the caller has given one.
"""

from __future__ import annotations

import sys
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _image
from ._image import Image

if TYPE_CHECKING:
    from xarray import DataArray, Variable

_WAVELENGTHS = ("wavelength", "wavelengths", "wl")
_NAMES = (
    ("y", "lat", "latitude", "northing", "row", "rows", "line", "lines", "downtrack"),
    ("x", "lon", "longitude", "easting", "col", "cols", "column", "columns", "sample", "samples", "crosstrack"),
    ("band", "bands", "channel", "channels", *_WAVELENGTHS),
)
# The share of a pixel by which coordinates may be rounded, as those in float32 are.
_MOST_UNEVEN = 0.25


@dataclass
class Labels:
    """All of a DataArray but its values. By default, those that a plain array is given."""

    # The names of its rows, its columns and its bands.
    dims: tuple[Hashable, Hashable, Hashable] = ("y", "x", "band")
    # Indices into `dims`, in the order in which it has them.
    order: tuple[int, ...] = (0, 1, 2)
    coords: dict[Hashable, Variable] = field(default_factory=dict)
    name: Hashable = None
    units: str | None = None
    grid_mapping: Hashable = None


def is_labelled(array: object) -> bool:
    return "xarray" in sys.modules and isinstance(array, sys.modules["xarray"].DataArray)


def read(name: str, array: DataArray, *, may_be_flat: bool) -> tuple[Image, Labels]:
    """In physical units, as the attributes of the CF conventions give them."""
    if array.ndim != 3 and not (may_be_flat and array.ndim == 2):
        raise ValueError(f"{name} must have rows, columns and bands, but its dimensions are {array.dims}")
    dims = _dims(array)
    stored = array.transpose(*dims, missing_dims="ignore").values
    fills = [array.attrs[key] for key in ("_FillValue", "missing_value", "nodata") if array.attrs.get(key) is not None]
    masked = np.ma.array(stored, mask=np.isin(stored, np.hstack(fills)) if fills else np.ma.nomask)
    image = _image.of_array(name, masked, may_be_flat=may_be_flat)
    image["values"] *= _coding(image, array.attrs.get("scales", array.attrs.get("scale_factor", 1)))
    image["values"] += _coding(image, array.attrs.get("offsets", array.attrs.get("add_offset", 0)))

    of_bands = {str(key).lower(): coord.values for key, coord in array.coords.items() if coord.dims == dims[2:]}
    centres = next((of_bands[key] for key in _WAVELENGTHS if key in of_bands), None)
    _image.set_bands(image, centres, of_bands.get("fwhm"))
    image["band_names"] = next((names.tolist() for names in of_bands.values() if _is_text(names)), None)
    down, across = (_axis(name, array, dim) for dim in dims[:2])
    if down and across:
        image["transform"] = [across[0], across[1], 0.0, down[0], 0.0, down[1]]
    mapping = next((key for key, coord in array.coords.items() if not coord.ndim and "crs_wkt" in coord.attrs), None)
    image["crs"] = None if mapping is None else str(array.coords[mapping].attrs["crs_wkt"])

    return image, Labels(
        dims,
        order=tuple(dims.index(dim) for dim in array.dims) if array.ndim == 3 else (0, 1, 2),
        coords={key: coord.variable for key, coord in array.coords.items()},
        name=array.name,
        units=array.attrs.get("units"),
        grid_mapping=mapping,
    )


def _coding(image: Image, given: Any) -> Any:
    """A scale or an offset, for all bands or for each, as rioxarray gives those that differ."""
    values = np.asarray(given, np.float32).reshape(-1, 1, 1)
    if len(values) not in (1, len(image["values"])):
        raise ValueError(
            f"{image['name']} has {len(image['values'])} bands, but scales or offsets for {len(values)}; "
            "open it with mask_and_scale=True"
        )
    return values


def _dims(array: DataArray) -> tuple[Hashable, Hashable, Hashable]:
    """By their names where those are usual ones, and otherwise in their order."""
    named = [next((dim for dim in array.dims if str(dim).lower() in names), None) for names in _NAMES]
    others = iter([*(dim for dim in array.dims if dim not in named), "band"])
    rows, cols, bands = (next(others) if dim is None else dim for dim in named)
    return rows, cols, bands


def _is_text(values: Any) -> bool:
    return all(isinstance(value, str) for value in values)


def _axis(name: str, array: DataArray, dim: Hashable) -> tuple[float, float] | None:
    """The edge of the first pixel and the step, unless the coordinate is missing or only counts the pixels."""
    if dim not in array.coords or array[dim].dtype.kind not in "fiu" or array.sizes[dim] < 2:
        return None
    centres = array[dim].values.astype(np.float64)
    step = (centres[-1] - centres[0]) / (len(centres) - 1)
    if not np.abs(centres - np.linspace(centres[0], centres[-1], len(centres))).max() < _MOST_UNEVEN * abs(step):
        raise ValueError(f"the coordinate {dim!r} of {name} is not evenly spaced; resample it, or drop the coordinate")
    return None if step == 1 and centres[0] in (0, 0.5, 1) else (float(centres[0] - step / 2), float(step))


def write(image: Image, grid: Labels, corner: tuple[int, int] | None, bands: Labels, *, same_bands: bool) -> DataArray:
    """With the coordinates of `grid` from its pixel at `corner`, as (row, column), or with none those of the image.

    The name, the units and the order of the dimensions are those of `bands`.
    """
    import xarray

    values = _image.to_array(image)
    band = bands.dims[2] if same_bands else "band"
    dims = (*grid.dims[:2], band)
    coords: dict[Hashable, Any] = {}
    if transform := image["transform"]:
        if transform[2] == transform[4] == 0:
            edges = ((transform[3], transform[5]), (transform[0], transform[1]))
            for dim, size, (edge, step) in zip(dims, values.shape, edges, strict=False):
                attributes = grid.coords[dim].attrs if dim in grid.coords else {}
                coords[dim] = (dim, edge + step * (np.arange(size) + 0.5), attributes)
    for labels in (bands, grid):
        coords |= {key: coord.copy() for key, coord in labels.coords.items() if coord.ndim == 0 and key not in dims}
    # rioxarray trusts this attribute over the coordinates, and it is an input's.
    if mapping := grid.grid_mapping or bands.grid_mapping:
        if transform:
            coords[mapping].attrs["GeoTransform"] = " ".join(map(str, transform))
        elif corner != (0, 0) or grid.grid_mapping is None:
            coords[mapping].attrs.pop("GeoTransform", None)
    if corner is not None:
        cut = {dim: slice(start, start + size) for dim, start, size in zip(dims, corner, values.shape, strict=False)}
        of_grid = {key: coord for key, coord in grid.coords.items() if coord.dims and set(coord.dims) <= set(cut)}
        coords |= {key: coord.isel(cut, missing_dims="ignore") for key, coord in of_grid.items()}
    if same_bands:
        coords |= {key: coord for key, coord in bands.coords.items() if coord.dims == (band,)}
    else:
        known = {"band": image["band_names"], "wavelength": image["wavelengths"], "fwhm": image["fwhm"]}
        coords |= {key: (band, column) for key, column in known.items() if column is not None}

    array = xarray.DataArray(values, coords, dims, bands.name, {} if bands.units is None else {"units": bands.units})
    if mapping:
        array.encoding["grid_mapping"] = mapping
    return array.transpose(*(dims[index] for index in bands.order))
