"""Each fault is an exception or a warning that names its cause."""

import numpy as np
import pytest
import ringfuse


@pytest.mark.parametrize(
    ("spoilt", "cause"),
    [
        (lambda hsi, msi: (msi, hsi), "swap"),
        (lambda hsi, msi: (hsi[0], msi), r"hsi must be rows × columns × bands.*\(20, 50\)"),
        (lambda hsi, msi: (hsi[:0], msi), "hsi is empty"),
        (lambda hsi, msi: (hsi * np.nan, msi), "hsi has no usable band"),
        (lambda hsi, msi: (hsi, msi + 1j), "msi must be an array of real numbers"),
        (lambda hsi, msi: ("hsi.tif", msi), "reads no files"),
        (lambda hsi, msi: (hsi.astype(float) * 1e300, msi), "beyond float32"),
        (lambda hsi, msi: (hsi.transpose(2, 0, 1), msi.transpose(2, 0, 1)), "rows × columns × bands"),
        (lambda hsi, msi: (hsi, np.random.default_rng(0).random(msi.shape)), "force=True"),
    ],
)
def test_bad_images(pair, spoilt, cause):
    with pytest.raises(ValueError, match=cause):
        ringfuse.fuse(*spoilt(*pair))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (dict(method="none such"), "method: .*the methods are guided"),
        (dict(rank=(3, 0, 3)), "rank: '3,0,3' is no rank"),
        (dict(preset="paper", method="glp"), "preset: it sets the method"),
        (dict(lam="high"), "lam: expected a number"),
        (dict(lam=-1), "λ must be from 0"),
        (dict(tolerance=np.nan), "tolerance must be from 0 to 1"),
        (dict(iterations=2.5), "iterations: expected a whole number"),
        (dict(parameters={"depth": 1}), "no parameter 'depth'"),
        (dict(psf=np.ones(4)), "psf: expected a matrix"),
        (dict(psf=np.zeros((4, 4))), "sum to about zero"),
        (dict(srf="sentinel-2"), "wavelengths"),
        (dict(srf=np.ones((3, 7))), "7"),
        (dict(skip_bands=[-1]), "skip_bands: expected a whole number from 0 up, not -1"),
        (dict(skip_bands=np.zeros(50, bool)), "skip_bands: .*not False"),
        (dict(skip_bands=[50]), "hsi has 50 bands"),
        (dict(skip_bands=[2**64 - 1]), "hsi has 50 bands"),
        (dict(wavelengths=[400, 500]), "hsi has 50 bands"),
        (dict(wavelengths=np.full(50, np.nan)), "above 0"),
        (dict(window=(500, 500, 8, 8)), "lies outside"),
        (dict(tie_points=[(1, 2, 3)]), "tie_points: expected rows"),
        (dict(memory="much"), "memory: expected a size"),
        (dict(threads=0), "threads: expected a whole number from 1"),
        (dict(progress=True), "progress: expected a function"),
        (dict(reference=np.ones((9, 9, 50))), "reference"),
    ],
)
def test_bad_options(pair, options, cause):
    with pytest.raises(ValueError, match=cause):
        ringfuse.fuse(*pair, **options)


def test_other_faults(pair, truth):
    with pytest.raises(TypeError, match="'iteration'"):
        ringfuse.fuse(*pair, iteration=3)
    with pytest.raises(MemoryError, match="needs"):
        ringfuse.fuse(*pair, method="nctrf", rank=(1000, 100_000, 1000))
    with pytest.raises(ValueError, match="no rank to sweep"):
        ringfuse.sweep(*pair, method="cubic")
    with pytest.raises(ValueError, match="r2: expected at least one"):
        ringfuse.sweep(*pair, r2=[])
    with pytest.raises(ValueError, match="the ratio must be from 1"):
        ringfuse.simulate(truth, 0)
    with pytest.raises(ValueError, match="same pixels and bands"):
        ringfuse.score(truth, pair[0], 4)


def test_a_warning_is_in_the_report_and_points_at_the_caller(pair):
    with pytest.warns(ringfuse.FusionWarning, match="copies of others") as caught:
        result = ringfuse.fuse(pair[0], pair[1][..., [0, 1, 2, 3, 3]], method="glp")
    assert [str(warning.message) for warning in caught] == result.report["warnings"]
    assert caught[0].filename == __file__
