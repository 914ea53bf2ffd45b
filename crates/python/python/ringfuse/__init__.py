"""Hyperspectral super-resolution by coupled tensor ring factorisation.

`fuse` sharpens a coarse hyperspectral cube (HSI) with a sharp multispectral image (MSI) of the same place:

    import ringfuse

    hsi, msi = ringfuse.simulate(ringfuse.sample(), ratio=4, snr=30)
    cube = ringfuse.fuse(hsi, msi).cube

Arrays are rows × columns × bands, with NaN or a mask for nodata. A DataArray of xarray in gives one out.
"""

from . import _ringfuse
from ._api import FusionWarning, fuse, methods, sample, score, simulate, sweep
from ._records import Errors, Method, Progress, Sample
from ._result import Result

__version__: str = _ringfuse.VERSION
__all__ = [
    "Errors",
    "FusionWarning",
    "Method",
    "Progress",
    "Result",
    "Sample",
    "fuse",
    "methods",
    "sample",
    "score",
    "simulate",
    "sweep",
]
