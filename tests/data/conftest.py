import pytest

from btm_pipeline.data import ReadOptions, load
from btm_pipeline.data.reading import read_raw
from btm_pipeline.data.source.locating import MIRROR_VARIABLE, own_file
from btm_pipeline.errors import InputError
from tests.data.helpers import closed_port


@pytest.fixture(autouse=True)
def no_downloads(monkeypatch):
    monkeypatch.setenv(MIRROR_VARIABLE, f"http://127.0.0.1:{closed_port()}")


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file."""

    def save(content, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(save):
    """Read and clean a file with this content."""

    def read(content, indicator="mcpr", *, name="table.csv", step=5, **options):
        return load(save(content, name), indicator, ReadOptions(**options), step=step)

    return read


@pytest.fixture
def raw(save):
    """Read a file with this content, without cleaning it."""

    def raw(content, indicator="mcpr", **options):
        return read_raw(own_file(save(content)), indicator, ReadOptions(**options))

    return raw


@pytest.fixture
def refusal(read):
    """The message with which a file is refused."""

    def refusal(*arguments, **options):
        with pytest.raises(InputError) as caught:
            read(*arguments, **options)
        return str(caught.value)

    return refusal
