"""Arrays, brought into the core's layout."""

from typing import Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

# No band of reflected light is this many nanometres, and none is more micrometres.
_MOST_MICROMETRES = 100


class Image(TypedDict):
    """A cube as the extension takes and gives it: `[band, row, column]`, with NaN for nodata."""

    name: str
    values: NDArray[np.float32]
    wavelengths: list[float] | None
    fwhm: list[float] | None
    band_names: list[str] | None
    transform: list[float] | None
    crs: str | None


def of_array(name: str, array: object, *, may_be_flat: bool) -> Image:
    """From rows × columns × bands; if it `may_be_flat`, from rows × columns too."""
    given: np.ma.MaskedArray[Any, Any] = np.ma.asarray(array)
    if given.dtype.kind not in "fiu":
        hint = "; this package reads no files" if isinstance(array, str) or hasattr(array, "__fspath__") else ""
        raise ValueError(f"{name} must be an array of real numbers, not of {given.dtype.name}{hint}")
    if given.ndim != 3 and not (may_be_flat and given.ndim == 2):
        raise ValueError(f"{name} must be rows × columns × bands, but its shape is {given.shape}")
    if given.size == 0:
        raise ValueError(f"{name} is empty: its shape is {given.shape}")

    bands_first = np.moveaxis(np.atleast_3d(given.data), 2, 0)
    with np.errstate(over="ignore"):
        values = np.array(bands_first, dtype=np.float32, order="C")
    if given.mask is not np.ma.nomask:
        values[np.moveaxis(np.atleast_3d(given.mask), 2, 0)] = np.nan
    infinite = np.isinf(values)
    if np.isfinite(bands_first[infinite]).any():
        raise ValueError(f"{name} has values beyond float32's range; mask them if they mark nodata")
    values[infinite] = np.nan
    return Image(name=name, values=values, wavelengths=None, fwhm=None, band_names=None, transform=None, crs=None)


def refuse_bands_first(hsi: Image, msi: Image) -> None:
    """rasterio and PyTorch put the bands first. The core would refuse such a pair too, but not say why."""
    coarse, fine = to_array(hsi).shape, to_array(msi).shape
    if coarse[0] > fine[0] and coarse[1] <= fine[1] and coarse[2] <= fine[2]:
        raise ValueError(
            f"hsi is {coarse} and msi is {fine}, so their bands seem to come first; "
            "give rows × columns × bands, as numpy.moveaxis(image, 0, -1) does"
        )


def set_bands(image: Image, wavelengths: ArrayLike | None, fwhm: ArrayLike | None = None) -> None:
    """Gives the bands these centres and widths, in nanometres or both in micrometres, where there are any."""
    centres, widths = _per_band(image, "wavelengths", wavelengths), _per_band(image, "fwhm", fwhm)
    scale = 1000 if centres is not None and centres.max() < _MOST_MICROMETRES else 1
    if centres is not None:
        image["wavelengths"] = (scale * centres).tolist()
    if widths is not None:
        image["fwhm"] = (scale * widths).tolist()


def _per_band(image: Image, what: str, given: ArrayLike | None) -> NDArray[np.float64] | None:
    if given is None:
        return None
    values, count = np.atleast_1d(given), len(image["values"])
    if values.shape != (count,):
        raise ValueError(f"{image['name']} has {count} bands, but the shape of its {what} is {values.shape}")
    if values.dtype.kind not in "fiu" or not (np.isfinite(values) & (values > 0)).all():
        raise ValueError(f"the {what} of {image['name']} must be numbers above 0")
    return values.astype(np.float64)


def to_array(image: Image) -> NDArray[Any]:
    """As rows × columns × bands, with no copy."""
    return np.moveaxis(image["values"], 0, 2)
