import pytest
import ringfuse


@pytest.fixture(scope="session")
def sample():
    return ringfuse.sample()


@pytest.fixture(scope="session")
def truth(sample):
    """A corner of the sample that is not square, so that swapped axes show."""
    return sample.cube[:64, :80, ::4]


@pytest.fixture(scope="session")
def wavelengths(sample):
    return sample.wavelengths[::4]


@pytest.fixture(scope="session")
def pair(truth, wavelengths):
    return ringfuse.simulate(truth, 4, wavelengths=wavelengths, snr=35)


@pytest.fixture(scope="session")
def result(pair):
    return ringfuse.fuse(*pair)
