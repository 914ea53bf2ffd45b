"""The package's functions."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _image, _labelled, _ringfuse
from ._image import Image
from ._labelled import Labels
from ._options import Edges, RunOptions, keywords
from ._records import Method, Progress, Sample
from ._result import Result

if TYPE_CHECKING:
    from typing_extensions import Unpack

ImageLike: TypeAlias = ArrayLike | Sample


class FusionWarning(UserWarning):
    """Something is doubtful about the inputs, or about how a run went."""


def fuse(
    hsi: ImageLike,
    msi: ImageLike,
    *,
    reference: ImageLike | None = None,
    wavelengths: ArrayLike | None = None,
    fwhm: ArrayLike | None = None,
    msi_wavelengths: ArrayLike | None = None,
    method: str | None = None,
    preset: Literal["paper"] | None = None,
    rank: Sequence[int] | Literal["auto"] | None = "auto",
    lam: float | Literal["auto"] | None = None,
    parameters: Mapping[str, float] | None = None,
    check: bool = False,
    progress: Callable[[Progress], object] | None = None,
    **options: Unpack[RunOptions],
) -> Result:
    """Fuses a coarse hyperspectral cube with a sharp image of the same place.

    The keywords are the flags of `ringfuse fuse`, and None stands for the default. Without any, the registration,
    the blur, the response and the rank are estimated. Other threads run meanwhile, and Ctrl-C stops the work.

    Args:
        hsi: The coarse cube, rows × columns × bands in any real dtype, with NaN or a mask for nodata.
        msi: The sharp image, likewise; rows × columns if it has one band.
        reference: The true sharp cube. It is only used to measure errors.
        wavelengths, fwhm: The centres and widths of the HSI's bands in nm, which a named `srf` needs.
        msi_wavelengths: The centres of the MSI's bands.
        method: One of `methods()`; by default "guided".
        preset: "paper" is NCTRF as the paper prints it, which other keywords then change. It is for teaching.
        rank: The ring's (R1, R2, R3).
        lam: λ, the weight of the spectral core's nuclear norm. "auto" chooses it, and `report["lambda"]` gives it.
        parameters: Values for the method's own parameters, by name.
        check: Also fuse at reduced resolution, and put the gain over interpolation in `report["check"]`.
        progress: Is called on this thread for each iteration, or each tile of a large scene. If it raises, the run
            stops.
        psf: "estimate", "box", "box:WIDTH", "gaussian:FWHM", or a matrix of weights on fine pixels.
        edges: What the blur saw past the edge: "auto", "trim", "mirror", "zero" or "wrap".
        srf: "estimate", a sensor such as "sentinel-2", or a matrix of MSI bands × HSI bands.
        skip_bands, use_bands, skip_msi_bands: Bands to switch off or on, counted from 0.
        window: The part of the MSI to work on, as (column, row, width, height).
        register: How much of the HSI's place is estimated: "auto", "affine", "shift" or "none".
        tie_points: Three or more rows of (hsi_col, hsi_row, msi_col, msi_row).
        force: Fuse a pair that does not seem to show one place.
        conflicts: Which image to follow where they disagree: "hsi", "msi" or "nodata".
        without: Steps of the default method to switch off.
        iterations, tolerance: The most to run, and the relative change at which to stop; 0 never stops early.
        decay: The ridge on the cores of "ctrf", "nctrf" and "local-nctrf".
        guide_weight: How hard "guided" is pulled towards its guide.
        seed: The same inputs and seed give the same result.
        memory: What the solver may take, in bytes or as "2G". The inputs and the cube come on top.
        tile: The side of a tile, in fine pixels.
        threads: By default, one for each core.

    Raises:
        ValueError: An input or an option is wrong, or the images do not fit together.
        MemoryError: The work is found not to fit.
        ArithmeticError: The solver broke down.
    """
    inputs, labels = _inputs(hsi, msi, reference, wavelengths, fwhm, msi_wavelengths)
    given = keywords(method=method, preset=preset, rank=rank, lam=lam, parameters=parameters, check=check, **options)
    observer = _observer(progress, lambda news: Progress(fraction=round(news[0], 6), **news[1]))
    return Result(_ringfuse.fuse(inputs, given, observer), *labels)


def sweep(
    hsi: ImageLike,
    msi: ImageLike,
    *,
    reference: ImageLike | None = None,
    wavelengths: ArrayLike | None = None,
    fwhm: ArrayLike | None = None,
    msi_wavelengths: ArrayLike | None = None,
    method: str | Iterable[str] = "nctrf",
    r1: int | Iterable[int] | None = None,
    r2: int | Iterable[int] | None = None,
    r3: int | Iterable[int] | None = None,
    lam: float | Iterable[float] | None = None,
    hold_out: bool = False,
    progress: Callable[[dict[str, Any]], object] | None = None,
    **options: Unpack[RunOptions],
) -> list[dict[str, Any]]:
    """Fits a ring for each combination of `method`, `r1`, `r2`, `r3` and `lam`. Other keywords are those of `fuse`.

    By default R1 is 2 to 7, R3 equals it, and R2 takes six values that suit the scene. A scene of over 512 pixels a
    side is tried on its middle. `hold_out` scores on held-out data even if there is a reference.

    Returns:
        A row for each, which `progress` is also given as it finishes. It has the columns of `ringfuse sweep`, and
        "error" to choose by: the RMSE against the reference, or with none an estimate.
    """
    inputs, _ = _inputs(hsi, msi, reference, wavelengths, fwhm, msi_wavelengths)
    given = keywords(method=method, r1=r1, r2=r2, r3=r3, lam=lam, hold_out=hold_out, **options)
    rows: list[dict[str, Any]] = json.loads(_ringfuse.sweep(inputs, given, _observer(progress, dict)))
    return rows


def simulate(
    reference: ImageLike,
    ratio: int = 4,
    *,
    wavelengths: ArrayLike | None = None,
    fwhm: ArrayLike | None = None,
    psf: str | ArrayLike = "box",
    edges: Edges = "trim",
    srf: str | ArrayLike | None = None,
    snr: float | None = None,
    seed: int = 0,
    threads: int | None = None,
) -> tuple[Any, Any]:
    """Degrades a sharp cube into (hsi, msi), with `ratio` fine pixels to a coarse one and noise at `snr` dB.

    `psf` and `srf` are as in `fuse`. The default `srf` is IKONOS, or four even bands if there are no wavelengths.
    Rows and columns past the last whole coarse pixel are left out.
    """
    image, labels = _read("reference", reference)
    _image.set_bands(image, wavelengths, fwhm)
    given = keywords(ratio=ratio, psf=psf, edges=edges, srf=srf, snr=snr, seed=seed, threads=threads)
    hsi, msi = _ringfuse.simulate(image, given)
    if labels is None:
        return _image.to_array(hsi), _image.to_array(msi)
    return (
        _labelled.write(hsi, labels, None, labels, same_bands=True),
        _labelled.write(msi, labels, (0, 0), labels, same_bands=False),
    )


def score(
    reference: ImageLike, fused: ImageLike, ratio: float, *, peak: float | None = None, threads: int | None = None
) -> dict[str, float]:
    """Measures a cube against its reference: "psnr", "rmse", "sam" in degrees, "ergas" and "ssim".

    `ratio` is the fine pixels to a coarse one, which ERGAS needs. `peak` is by default the reference's maximum.
    """
    truth, ours = _read("reference", reference)[0], _read("fused", fused)[0]
    return _ringfuse.score(truth, ours, keywords(ratio=ratio, peak=peak, threads=threads))


def methods() -> dict[str, Method]:
    """Every method that `fuse` takes, by name."""
    return {name: Method(summary, is_ring, dict(own)) for name, summary, is_ring, own in _ringfuse.methods()}


def sample() -> Sample:
    """The AVIRIS Indian Pines scene, 145 × 145 × 200.

    By Baumgardner, Biehl and Landgrebe (2015), doi:10.4231/R7RX991C, under CC BY 3.0.
    """
    image, labels, classes = _ringfuse.sample()
    wavelengths, fwhm = np.array(image["wavelengths"]), np.array(image["fwhm"])
    return Sample(_image.to_array(image), wavelengths, fwhm, labels, tuple(classes))


def _read(name: str, given: Any, *, may_be_flat: bool = False) -> tuple[Image, Labels | None]:
    if _labelled.is_labelled(given):
        return _labelled.read(name, given, may_be_flat=may_be_flat)
    image = _image.of_array(name, given.cube if isinstance(given, Sample) else given, may_be_flat=may_be_flat)
    if isinstance(given, Sample):
        _image.set_bands(image, given.wavelengths, given.fwhm)
    return image, None


def _inputs(
    hsi: ImageLike,
    msi: ImageLike,
    reference: ImageLike | None,
    wavelengths: ArrayLike | None,
    fwhm: ArrayLike | None,
    msi_wavelengths: ArrayLike | None,
) -> tuple[tuple[Image, Image, Image | None], tuple[Labels | None, Labels | None]]:
    (coarse, coarse_labels), (fine, fine_labels) = _read("hsi", hsi), _read("msi", msi, may_be_flat=True)
    _image.refuse_bands_first(coarse, fine)
    _image.set_bands(coarse, wavelengths, fwhm)
    _image.set_bands(fine, msi_wavelengths)
    truth = None if reference is None else _read("reference", reference)[0]
    return (coarse, fine, truth), (coarse_labels, fine_labels)


def _observer(
    progress: Callable[[Any], object] | None, convert: Callable[[Any], object]
) -> Callable[[str], object] | None:
    if progress is not None and not callable(progress):
        raise ValueError(f"progress: expected a function, not {progress!r}")
    return None if progress is None else lambda news: progress(convert(json.loads(news)))
