"""What goes in, and what comes out."""

import pickle

import numpy as np
import pytest
import ringfuse


def test_the_result_is_closer_to_the_truth_than_interpolation(pair, truth, result):
    assert (result.cube.shape, result.cube.dtype, result.window) == (truth.shape, np.float32, (0, 0, 80, 64))
    cubic = ringfuse.fuse(*pair, method="cubic")
    assert (cubic.rank, cubic.cores) == (None, None)
    assert ringfuse.score(truth, result.cube, 4)["psnr"] > ringfuse.score(truth, cubic.cube, 4)["psnr"] + 4
    assert ringfuse.score(truth, truth, 4)["psnr"] == np.inf


@pytest.mark.parametrize(
    "changed",
    [
        lambda image: image.astype(">i2"),
        lambda image: image.astype(np.uint64),
        lambda image: np.asfortranarray(image, dtype=np.longdouble),
        lambda image: image[::-1, :, ::-1].copy()[::-1, :, ::-1],
        lambda image: image.tolist(),
    ],
)
def test_dtype_and_layout_change_nothing(pair, changed):
    whole = [image.round() for image in pair]
    plain, odd = ringfuse.fuse(*whole, method="glp"), ringfuse.fuse(*map(changed, whole), method="glp")
    np.testing.assert_array_equal(odd.cube, plain.cube)


@pytest.mark.parametrize("nodata", [np.ma.masked, np.nan, np.inf])
def test_nodata_stays_where_it_was_and_the_input_is_not_changed(pair, nodata):
    msi = np.ma.array(pair[1].copy())
    msi[:8, :12] = nodata
    before = msi.data.copy()
    result = ringfuse.fuse(pair[0], msi)
    holes = np.zeros(msi.shape[:2], bool)
    holes[:8, :12] = True
    np.testing.assert_array_equal(np.isnan(result.cube).any(axis=2), holes)
    np.testing.assert_array_equal(result.quality & 8 > 0, holes)
    np.testing.assert_array_equal(msi.data, before)


def test_one_sharp_band_needs_no_third_axis(pair):
    flat, deep = (ringfuse.fuse(pair[0], pan, method="glp").cube for pan in (pair[1][..., 2], pair[1][..., 2:3]))
    np.testing.assert_array_equal(flat, deep)


@pytest.mark.parametrize("options", [{}, dict(method="nctrf", rank=(2, 30, 3), skip_bands=[5])])
def test_the_cores_contract_to_the_cube(pair, options):
    result = ringfuse.fuse(*pair, **options)
    (r1, r2, r3), (rows, cols, bands) = result.rank, result.cube.shape
    assert [core.shape for core in result.cores] == [(r1, rows, r2), (r2, cols, r3), (r3, bands, r1)]
    formed = np.einsum("aib,bjc,cka->ijk", *result.cores, optimize=True)
    formed, cube = (np.delete(values, options.get("skip_bands", []), axis=2) for values in (formed, result.cube))
    np.testing.assert_allclose(formed, cube, atol=0.1)


def test_tiles_have_no_one_ring(pair):
    result = ringfuse.fuse(*pair, tile=48)
    assert result.report["tiles"] > 1
    assert result.cores is None


def test_stated_sensors_are_used(truth):
    weights = np.kron(np.eye(5), np.full(10, 0.1))
    hsi, msi = ringfuse.simulate(truth, 4, srf=weights, psf=np.ones((4, 4)))
    np.testing.assert_allclose(msi, truth @ weights.T, rtol=1e-5)
    np.testing.assert_allclose(hsi, truth.reshape(16, 4, 20, 4, -1).mean(axis=(1, 3)), rtol=1e-5)
    noisy = ringfuse.simulate(truth, 4, srf=weights, snr=35)
    sensors = ringfuse.fuse(*noisy, srf=weights, psf="box", method="glp").report["sensors"]
    assert not sensors["blur_estimated"] and not sensors["response_estimated"]
    np.testing.assert_allclose(sensors["response"], weights, atol=1e-6)


def test_wavelengths_may_be_micrometres(truth, wavelengths, pair):
    np.testing.assert_allclose(ringfuse.simulate(truth, wavelengths=wavelengths / 1000, snr=35)[1], pair[1], rtol=1e-6)


def test_a_result_survives_pickling(result):
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.report, copy.history, repr(copy)) == (result.report, result.history, repr(result))
    np.testing.assert_array_equal(copy.uncertainty, result.uncertainty)
    np.testing.assert_array_equal(copy.cores[2], result.cores[2])


def test_the_sample_and_the_methods(sample):
    assert (sample.cube.shape, sample.wavelengths.shape, sample.labels.shape) == ((145, 145, 200), (200,), (145, 145))
    assert (sample.labels == sample.classes.index("Oats") + 1).sum() == 20
    methods = ringfuse.methods()
    assert methods["guided"].is_ring and not methods["cubic"].is_ring
    assert "sharpen" in methods["nctrf"].parameters
