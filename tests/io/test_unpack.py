import gzip
import io
import tracemalloc
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ffa.io.errors import InputError
from ffa.io.unpack import gunzip, unzip, zip_sizes

CONTENT = b"".join(b"%d,%d\n" % (i, i * i) for i in range(300))


def zipped(members, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return buffer.getvalue()


@given(st.lists(st.binary(), min_size=1), st.integers(0, 600))
def test_gzip_members_are_joined_and_padding_is_skipped(members, padding):
    packed = b"".join(map(gzip.compress, members)) + bytes(padding)
    assert gunzip(packed, "a.gz") == b"".join(members)


def test_a_gzip_file_of_many_pieces_unpacks_whole():
    content = np.random.default_rng(0).bytes(700_000)
    assert gunzip(2 * gzip.compress(content, 1), "a.gz") == 2 * content


@given(st.integers(0, len(gzip.compress(CONTENT)) - 1))
def test_a_gzip_file_cut_anywhere_is_named(length):
    with pytest.raises(InputError, match=r"a\.gz: .*cut off"):
        gunzip(gzip.compress(CONTENT)[:length], "a.gz")


def test_a_flipped_bit_fails_the_checksum():
    packed = bytearray(gzip.compress(CONTENT, 0))
    packed[100] ^= 1
    with pytest.raises(InputError, match="corrupt"):
        gunzip(bytes(packed), "a.gz")


def test_oversize_gzip_is_refused_before_it_fills_memory():
    packed = gzip.compress(bytes(30 * 2**20), 1)
    tracemalloc.start()
    with pytest.raises(InputError, match="limit of 1 MiB"):
        gunzip(packed, "a.gz", limit=2**20)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5 * 2**20


def test_the_limit_itself_is_allowed():
    assert gunzip(gzip.compress(CONTENT), "a.gz", limit=len(CONTENT)) == CONTENT


def test_zip_members_are_read_in_memory_whatever_their_paths(tmp_path, monkeypatch):
    (tmp_path / "inner").mkdir()
    monkeypatch.chdir(tmp_path / "inner")
    packed = zipped({"../a.csv": CONTENT, "b/": b""})
    assert zip_sizes(packed, "a.zip") == {"../a.csv": len(CONTENT)}
    assert list(unzip(packed, "a.zip", ["../a.csv"])) == [CONTENT]
    assert [path.name for path in tmp_path.rglob("*")] == ["inner"]


def test_the_limit_holds_for_zip_members_together():
    with pytest.raises(InputError, match="limit"):
        next(unzip(zipped({"a": CONTENT, "b": CONTENT}), "a.zip", "ab", limit=len(CONTENT) + 1))


def test_a_method_whose_output_cannot_be_bounded_is_refused():
    with pytest.raises(InputError, match="other than deflate"):
        zip_sizes(zipped({"a": CONTENT}, zipfile.ZIP_BZIP2), "a.zip")


@given(st.integers(0, len(zipped({"a": CONTENT})) - 1))
def test_a_zip_file_cut_anywhere_is_named(length):
    with pytest.raises(InputError, match=r"a\.zip: .*cut off"):
        list(unzip(zipped({"a": CONTENT})[:length], "a.zip", ["a"]))
