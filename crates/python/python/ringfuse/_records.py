"""The plain values that the package hands back."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Errors(NamedTuple):
    """Root-mean-square errors after one iteration, counted from 1, each in the units of its image."""

    iteration: int
    hsi_rmse: float
    msi_rmse: float
    reference_rmse: float | None


class Progress(NamedTuple):
    """`Errors`, and the share of the work that is done. A run that converges early ends short of 1."""

    iteration: int
    hsi_rmse: float
    msi_rmse: float
    reference_rmse: float | None
    fraction: float


class Method(NamedTuple):
    """What a method does, whether its result is a ring, and the defaults of its own `parameters`."""

    summary: str
    is_ring: bool
    parameters: dict[str, float]


@dataclass(frozen=True, eq=False)
class Sample:
    """A cube with its bands in nm, and its ground truth: 0 is unlabelled, and n is `classes[n - 1]`.

    Where an image is wanted, it stands for its cube with those bands.
    """

    cube: NDArray[np.float32] = field(repr=False)
    wavelengths: NDArray[np.float64] = field(repr=False)
    fwhm: NDArray[np.float64] = field(repr=False)
    labels: NDArray[np.uint16] = field(repr=False)
    classes: tuple[str, ...]
