import codecs

import pytest

from ffa.io.errors import InputError
from ffa.io.yaml_files import MAX_BYTES, read_yaml
from ffa.studies.loading import load_study

STUDY = "kind: maxima\noutput: Ergebnis Süd\nmaxima: Pegel\\Köln.csv\nmin_years: 012\n"
BOMB = "a: &a [1, 1, 1, 1, 1, 1, 1, 1, 1]\n" + "".join(
    f"{b}: &{b} [{', '.join([f'*{a}'] * 9)}]\n" for a, b in zip("abcdefgh", "bcdefghi", strict=True)
)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_study_saved_on_windows_reads(tmp_path, encoding):
    (tmp_path / "study.yaml").write_bytes(
        codecs.encode(STUDY.replace("\n", "\r\n").replace("kind: ", "kind:\xa0"), encoding)
    )
    study = load_study(tmp_path / "study.yaml")
    assert (study.output, study.maxima.path) == (
        f"{tmp_path}/Ergebnis Süd",
        [f"{tmp_path}/Pegel/Köln.csv"],
    )
    assert study.min_years == 12


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("a: !!python/object/apply:os.mkdir [ran]", "line 1: could not determine a constructor"),
        ("a: 1\nb: 2\na: 3", "line 3: the key 'a' stands twice"),
        ("a:\n\tb: 1", "line 2(.|\n)*not tabs"),
        ('a: "C:\\data\\rain.nc"', "\n.*Windows path"),
        ("a: " + "[" * 5000, "nests over 20 deep"),
        (BOMB, "over 200,000 values"),
        ("a: &a [*a]", "over 200,000 values"),
        ("#" * (MAX_BYTES + 1), "too large"),
        ("", "key: value"),
    ],
    ids=range(9),
)
def test_a_study_file_runs_no_code_and_has_limits(tmp_path, monkeypatch, text, told):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "study.yaml").write_text(text)
    with pytest.raises(InputError, match=f"study.yaml.*{told}"):
        read_yaml(str(tmp_path / "study.yaml"))
    assert not (tmp_path / "ran").exists()
