import pytest

from ffa.io.files import find_files
from ffa.io.tables import TableOptions, read_gauges


@pytest.fixture(scope="session")
def write(tmp_path_factory):
    """Writes `{name: content}`, or one content as gauge.csv, and gives the files."""

    def write(contents):
        folder = tmp_path_factory.mktemp("tables")
        named = contents if isinstance(contents, dict) else {"gauge.csv": contents}
        for name, content in named.items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return find_files([str(folder / name) for name in named])

    return write


@pytest.fixture(scope="session")
def read(write):
    """Writes contents and reads them as gauges, with options as keywords."""
    return lambda contents, **options: read_gauges(write(contents), TableOptions(**options))
