import pytest

from smvs_models.io import read_source
from smvs_models.io.tables.formats import delimited, large, pieces


@pytest.fixture(params=["small", "large", "large without pyarrow"])
def table(request, tmp_path, monkeypatch):
    """Read text as a file, by each of the readers that its size and the extras can select."""
    if request.param == "large without pyarrow":
        monkeypatch.setattr(pieces, "parse_tidy", lambda *arguments: None)
    if request.param != "small":
        monkeypatch.setattr(delimited, "LARGE_BYTES", 0)
        monkeypatch.setattr(large, "PIECE_BYTES", 40)

    def read_text(text, **options):
        path = tmp_path / "jobs.csv"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_source(path, **options)

    return read_text
