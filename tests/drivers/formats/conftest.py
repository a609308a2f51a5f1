import pytest

from tiprig.drivers.account import account_of
from tiprig.drivers.errors import InputError
from tiprig.drivers.formats import ReadOptions, read_recording, read_streams


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """Saves text or bytes under a name that says nothing of the format."""
    path = tmp_path_factory.mktemp("files") / "trial.dat"

    def save(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture(scope="module")
def read(saved):
    return lambda content, need=(), **given: read_recording(
        saved(content), ReadOptions(**given), need
    )


@pytest.fixture(scope="module")
def streams(saved):
    return lambda content, **given: read_streams(saved(content), ReadOptions(**given))


@pytest.fixture(scope="module")
def refusal(read):
    """The message that a file is refused with."""

    def refuse(content, need=(), **given):
        with pytest.raises(InputError) as error:
            read(content, need, **given)
        return str(error.value)

    return refuse


@pytest.fixture(scope="module")
def said():
    """A recording's whole account, as text."""
    return lambda recording: " ".join(item.sentence() for item in account_of([recording]))
