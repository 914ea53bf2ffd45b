"""The keywords that stand for the command line's flags. The extension reads them, and holds their defaults."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal, TypedDict

import numpy as np
from numpy.typing import ArrayLike

Edges = Literal["auto", "trim", "mirror", "zero", "wrap"]


class RunOptions(TypedDict, total=False):
    """What `fuse` and `sweep` both take."""

    psf: str | ArrayLike | None
    edges: Edges | None
    srf: str | ArrayLike | None
    skip_bands: Iterable[int] | None
    use_bands: Iterable[int] | None
    skip_msi_bands: Iterable[int] | None
    window: Sequence[int] | None
    register: Literal["auto", "affine", "shift", "none"] | None
    tie_points: ArrayLike | None
    force: bool
    conflicts: Literal["hsi", "msi", "nodata"] | None
    without: str | Iterable[str] | None
    iterations: int | None
    tolerance: float | None
    decay: float | None
    guide_weight: float | None
    seed: int | None
    memory: str | int | None
    tile: int | None
    threads: int | None


def keywords(**given: object) -> dict[str, Any]:
    """The same in Python's own numbers and lists."""
    return {name: _plain(value) for name, value in given.items()}


def _plain(value: object) -> object:
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "__array__"):
        return np.asanyarray(value).tolist()
    if isinstance(value, list | tuple | range | set | frozenset | Iterator):
        return [_plain(item) for item in value]
    return value
