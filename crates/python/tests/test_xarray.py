"""A DataArray in gives one out."""

import numpy as np
import pytest
import ringfuse
import xarray as xr


@pytest.fixture(scope="module")
def scene(truth, wavelengths):
    """Bands first and north up, with its coordinate system where rioxarray keeps it."""
    coords = {
        "band": np.arange(1, 51),
        "wavelength": ("band", wavelengths),
        "y": ("y", 4_000_000 - 10 - 20.0 * np.arange(64), {"units": "m"}),
        "x": 500_000 + 10 + 20.0 * np.arange(80),
        "spatial_ref": ((), 0, {"crs_wkt": 'LOCAL_CS["one"]', "GeoTransform": "500000.0 20.0 0.0 4000000.0 0.0 -20.0"}),
    }
    return xr.DataArray(truth.transpose(2, 0, 1), coords, ("band", "y", "x"), "radiance", {"units": "counts"})


@pytest.fixture(scope="module")
def labelled(scene):
    return ringfuse.simulate(scene, 4, snr=35)


def test_a_simulated_pair_lies_on_the_map(scene, labelled, pair):
    hsi, msi = labelled
    np.testing.assert_array_equal(hsi.transpose("y", "x", "band"), pair[0])
    np.testing.assert_allclose(hsi.x, scene.x.coarsen(x=4).mean())
    np.testing.assert_allclose(hsi.y, scene.y.coarsen(y=4).mean())
    assert msi.x.equals(scene.x) and msi.wavelength.size == 4


def test_the_result_has_the_msis_grid_and_the_hsis_bands(scene, labelled):
    result = ringfuse.fuse(*labelled)
    for array in (result.cube, result.uncertainty):
        xr.testing.assert_identical(array * 0, scene * 0)
    assert (result.quality.dims, result.quality.dtype) == (("y", "x"), np.uint8)
    assert ringfuse.score(scene, result.cube, 4)["psnr"] > 40


def test_coordinates_place_an_hsi_that_covers_a_part(scene, labelled):
    hsi, msi = labelled
    result = ringfuse.fuse(hsi[:, 2:, 5:], msi.transpose("x", "band", "y"), psf="box")
    assert result.window == (20, 8, 60, 56)
    xr.testing.assert_equal(result.cube * 0, scene[:, 8:, 20:] * 0)
    assert result.cube.spatial_ref.GeoTransform == "500400.0 20.0 0.0 3999840.0 0.0 -20.0"
    assert msi.spatial_ref.GeoTransform == scene.spatial_ref.GeoTransform
    assert ringfuse.score(scene, result.cube, 4) == ringfuse.score(
        scene[:, 8:, 20:].values.transpose(1, 2, 0), result.cube, 4
    )
    assert ringfuse.score(scene, result.cube, 4)["psnr"] > 40


def test_either_image_alone_may_be_labelled(scene, labelled, pair):
    with pytest.warns(ringfuse.FusionWarning, match="msi has no georeferencing"):
        with_hsi = ringfuse.fuse(labelled[0], pair[1], method="cubic", psf="box").cube
    xr.testing.assert_allclose(with_hsi * 0, scene * 0)
    with pytest.warns(ringfuse.FusionWarning, match="hsi has no georeferencing"):
        with_msi = ringfuse.fuse(pair[0], labelled[1], method="cubic", psf="box").cube
    assert with_msi.y.equals(scene.y) and "wavelength" not in with_msi.coords
    np.testing.assert_array_equal(with_hsi, with_msi)


def test_coordinates_that_only_count_pixels_are_no_map(pair, result):
    counted = (xr.DataArray(image, [np.arange(size) for size in image.shape], ("a", "b", "c")) for image in pair)
    cube = ringfuse.fuse(*counted).cube
    assert cube.dims == ("a", "b", "c")
    np.testing.assert_array_equal(cube, result.cube)


def test_fill_and_scale_are_applied(labelled):
    hsi, msi = labelled
    hsi, msi = (hsi / 2).round(), msi.round().astype(np.int16)
    msi[:, :8, :8] = -9999
    stored = hsi.assign_attrs(scale_factor=2, offsets=tuple(range(50))), msi.assign_attrs(_FillValue=-9999)
    decoded = hsi * 2 + (hsi.band - 1), msi.where(msi != -9999)
    np.testing.assert_array_equal(*(ringfuse.fuse(*images, method="glp").cube for images in (stored, decoded)))


def test_grids_that_cannot_be_placed_are_refused(labelled):
    hsi, msi = labelled
    with pytest.raises(ValueError, match="do not overlap"):
        ringfuse.fuse(hsi.assign_coords(x=hsi.x + 1e5), msi)
    with pytest.raises(ValueError, match="'x' of hsi is not evenly spaced"):
        ringfuse.fuse(hsi.drop_isel(x=7), msi)
    with pytest.raises(ValueError, match="one coordinate system"):
        ringfuse.fuse(hsi.assign_coords(spatial_ref=((), 0, {"crs_wkt": 'LOCAL_CS["two"]'})), msi)
