"""Rain that comes as a file per step."""

import bz2
import gzip
import io
import tarfile
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ffa
from ffa.io.rain import packs, radolan
from ffa.io.sources import RainSource
from tests import worlds
from tests.worlds import radolan_file

WORDS = np.random.default_rng(1).integers(0, 300, (3, 900, 900)).astype("<u2") * (
    np.arange(900) < 9
)
FILES = {
    f"rw-{hour}": radolan_file(WORDS[hour], datetime(2020, 2, 29, hour, 50)) for hour in range(3)
}


def tar(members, mode="w"):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode=mode) as packed:
        for name, content in members.items():
            info = tarfile.TarInfo(name)
            info.size = len(content)
            packed.addfile(info, io.BytesIO(content))
    return buffer.getvalue()


def each(pack):
    return {name: pack(content) for name, content in FILES.items()}


PACKINGS = {
    "bare": lambda: FILES,
    "gzip": lambda: each(gzip.compress),
    "bzip2": lambda: each(bz2.compress),
    "tar of gzips, backwards": lambda: {"a.tar": tar(dict(reversed(each(gzip.compress).items())))},
    "gzipped tar": lambda: {"a.tgz": tar(FILES, "w:gz")},
    "tar of gzipped tars": lambda: {
        "a.tar": tar(each(lambda content: tar({"day/rw": content}, "w:gz")))
    },
    "names that point outside": lambda: {
        "a.tar": tar({f"../{name}": FILES[name] for name in FILES})
    },
}


@pytest.mark.parametrize("packing", PACKINGS)
def test_every_packing_reads_alike_and_nothing_is_unpacked_to_disk(tmp_path, packing):
    (tmp_path / "in").mkdir()
    for name, content in PACKINGS[packing]().items():
        (tmp_path / "in" / name).write_bytes(content)
    before = set(tmp_path.rglob("*"))
    rain = ffa.open_rain(tmp_path / "in/*")
    np.testing.assert_allclose(rain, WORDS / 10)
    assert rain["time"][0] == np.datetime64("2020-02-29T00:50")
    assert set(tmp_path.rglob("*")) == before


@pytest.mark.parametrize("kept", [0.001, 0.5, 0.99])
@pytest.mark.parametrize("packing", list(PACKINGS)[:5])
def test_a_file_that_is_cut_off_is_named(tmp_path, packing, kept):
    content = next(iter(PACKINGS[packing]().values()))
    (tmp_path / "cut").write_bytes(content[: int(kept * len(content.rstrip(b"\0")))])
    with pytest.raises(ffa.InputError, match=r"cut.*cut off"):
        ffa.open_rain(tmp_path / "cut").load()


def test_a_tar_file_that_is_cut_between_members_is_noticed(tmp_path):
    whole = tar(FILES)
    (tmp_path / "cut.tar").write_bytes(whole[: whole.index(b"rw-2")])
    with pytest.raises(ffa.InputError, match="end mark is missing"):
        ffa.open_rain(tmp_path / "cut.tar")


def test_limits_on_size_and_nesting(tmp_path, monkeypatch):
    (tmp_path / "deep.tar").write_bytes(tar({"b": tar({"c": tar({"d": tar(FILES)})})}))
    with pytest.raises(ffa.InputError, match="nest over 3 deep"):
        ffa.open_rain(tmp_path / "deep.tar")
    monkeypatch.setattr(packs, "MAX_UNPACKED_BYTES", 10**6)
    (tmp_path / "large.tgz").write_bytes(tar(FILES, "w:gz"))
    with pytest.raises(ffa.InputError, match=r"large.tgz > rw-0: unpacks to over"):
        ffa.open_rain(tmp_path / "large.tgz")


def test_members_that_hold_no_rain_are_counted(tmp_path):
    (tmp_path / "a.tar").write_bytes(tar(FILES | {"README": b"Hello"}))
    with pytest.warns(ffa.InputWarning, match="1 members hold no rain, such as README"):
        ffa.open_rain(tmp_path / "a.tar")


@given(st.lists(st.integers(0, 2**16 - 1), min_size=6, max_size=6))
def test_any_word_decodes_by_its_flags(words):
    found = radolan.RadolanDecoder((2, 3))(b"RW\x03" + np.array(words, "<u2").tobytes(), "")
    for value, word in zip(found.ravel(), words, strict=True):
        _clutter, negative, missing, _interpolated = map(int, f"{word:016b}"[:4])
        is_unknown = missing or word == 0x8000 + 2490
        assert value == (-32768 if is_unknown else (-1) ** negative * (word % 4096))


@given(st.datetimes(datetime(2000, 1, 1), datetime(2099, 1, 1)), st.integers(1, 1440))
def test_any_time_and_step_come_back_from_a_header(end, minutes):
    head = radolan_file(np.zeros((0, 0)), end, minutes, shape=(1100, 900))
    header = radolan.read_header(head, bytes, "", RainSource(path="a"))
    assert np.datetime64(header.end_s, "s") == np.datetime64(end, "m")
    assert (header.step_s, header.grid.shape) == (60 * minutes, (1100, 900))


@given(st.integers(0, 75), st.binary(min_size=1, max_size=3))
def test_a_damaged_header_is_read_refused_or_passed_over_but_never_crashes(at, junk):
    head = FILES["rw-0"][:200]
    try:
        header = radolan.read_header(
            head[:at] + junk + head[at + len(junk) :], bytes, "rw", RainSource(path="a")
        )
    except ffa.InputError as error:
        assert str(error).startswith("rw: ")
    else:
        assert header is None or header.grid.shape in radolan.CORNERS_M


@pytest.mark.parametrize(
    ("names", "first_end"),
    [
        (["rain_202107141850.tif", "rain_202107141950.tif"], "2021-07-14T18:50"),
        (["v2_2021-07-14T18-50-00.tiff", "v2_2021-07-14T18-55-00.tiff"], "2021-07-14T18:50"),
        (["p.2021071423.tif", "p.2021071424.tif"], "2021-07-14T23:00"),
        (["chirps-v2.0.2021.07.14.tif", "chirps-v2.0.2021.07.15.tif"], "2021-07-15T00:00"),
    ],
)
def test_a_geotiff_per_step_has_its_time_in_its_name(tmp_path, names, first_end):
    depths = np.arange(24, dtype="i2").reshape(2, 3, 4)
    for name, values in zip(names, depths, strict=True):
        worlds.write_raster(tmp_path / name, values, nodata=5)
    rain = ffa.open_rain(tmp_path / "*", units="0.1 mm")
    assert rain["time"][0] == np.datetime64(first_end)
    np.testing.assert_allclose(rain, np.where(depths == 5, np.nan, depths / 10)[:, ::-1])
    assert (rain["x"][0], rain["y"][-1]) == worlds.TRANSFORM @ (0.5, 0.5)


@pytest.mark.parametrize(
    ("name", "units", "told"),
    [
        ("rain.tif", "mm", "holds no time"),
        ("20210714-20210715.tif", "mm", "several times"),
        ("20210714.tif", None, "no units"),
    ],
)
def test_a_geotiffs_time_and_units_are_never_guessed(tmp_path, name, units, told):
    with pytest.raises(ffa.InputError, match=told):
        ffa.open_rain(worlds.write_raster(tmp_path / name, np.ones((3, 4), "f4")), units=units)
