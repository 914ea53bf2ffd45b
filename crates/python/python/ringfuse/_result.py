"""What `fuse` gives."""

from __future__ import annotations

import json
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from . import _image, _labelled, _ringfuse
from ._image import Image
from ._labelled import Labels
from ._records import Errors

# An ndarray, or a DataArray if one went in. A union would make every caller check which.
Array: TypeAlias = Any
_Core = NDArray[np.float32]


class Result:
    """A fused cube, and how it came about. `fuse` makes it.

    Attributes:
        cube: The HSI's bands on the MSI's grid, as float32 in the HSI's units, with NaN for nodata.
        window: The part of the MSI that the cube covers, as (column, row, width, height).
        rank: The ring's (R1, R2, R3); the largest if there are several, and None if there is none.
        history: The errors after each iteration.
        report: What `ringfuse fuse --json` prints, less the names of files. Its bands are counted from 1.
    """

    def __init__(self, outcome: _ringfuse.Outcome, hsi: Labels | None, msi: Labels | None) -> None:
        report, history, (col, row, width, height) = json.loads(outcome.facts())
        self._outcome = outcome
        self._labels = (hsi, msi)
        self.report: dict[str, Any] = report
        self.window: tuple[int, int, int, int] = (col, row, width, height)
        self.rank: tuple[int, int, int] | None = report["rank"] and tuple(report["rank"])
        self.history: list[Errors] = [Errors(**errors) for errors in history]
        self.cube: Array = self._wrapped(outcome.cube())

    @cached_property
    def uncertainty(self) -> Array:
        """The standard error of each value of the cube, in its units. It is worked out on first use."""
        return self._wrapped(self._outcome.uncertainty())

    @cached_property
    def quality(self) -> Array:
        """Rows × columns of flags, summed.

        1: the images disagree; 2: the MSI is saturated; 4: the HSI was repaired; 8: nodata; 16: the method fell back.
        """
        flags = self._wrapped(self._outcome.quality(), is_flags=True)
        flags = flags.isel(band=0, drop=True) if _labelled.is_labelled(flags) else flags[..., 0]
        return flags.astype(np.uint8)

    @cached_property
    def cores(self) -> tuple[_Core, _Core, _Core] | None:
        """The ring's cores: R1 × rows × R2, R2 × columns × R3 and R3 × bands × R1, the last in the HSI's units.

        It is None unless the result is one ring: "local-nctrf" has many, and so has a scene that was fused in tiles.
        """
        cores = self._outcome.cores()
        return None if cores is None else (cores[0], cores[1], cores[2])

    def __repr__(self) -> str:
        shape = "×".join(str(self.report[key]) for key in ("height", "width", "bands"))
        return f"<ringfuse.Result {shape} by {self.report['method']}{f' at rank {self.rank}' if self.rank else ''}>"

    def __getstate__(self) -> dict[str, Any]:
        """The scene cannot be pickled, so all that needs it is worked out first."""
        formed = {name: getattr(self, name) for name in ("uncertainty", "quality", "cores")}
        return {name: value for name, value in vars(self).items() if name != "_outcome"} | formed

    def _wrapped(self, image: Image, *, is_flags: bool = False) -> Array:
        hsi, msi = self._labels
        if hsi is None and msi is None:
            return _image.to_array(image)
        grid = msi or Labels(cast("Labels", hsi).dims)
        bands = hsi or Labels(order=grid.order)
        if is_flags:
            bands = replace(bands, name="quality", units=None)
        col, row = self.window[:2]
        return _labelled.write(image, grid, (row, col), bands, same_bands=not is_flags)
