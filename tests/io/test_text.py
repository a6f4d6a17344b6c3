import pytest
from hypothesis import given
from hypothesis import strategies as st

from ffa.io.errors import InputError, InputWarning
from ffa.io.text import decode_text

TEXT = "site;area (km²)\nKöfering;12,5 €\n"


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be", "cp1252"],
)
def test_every_usual_encoding_gives_the_same_text(encoding):
    assert decode_text(TEXT.encode(encoding), "a.csv") == TEXT


@given(
    st.lists(st.text(st.characters(categories=["L", "N", "P", "Zs"]), min_size=1)),
    st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
)
def test_lines_survive_any_line_end_and_marked_encoding(lines, end, encoding):
    assert decode_text(end.join(lines).encode(encoding), "a.csv") == "\n".join(lines)


def test_one_legacy_byte_does_not_garble_a_utf8_file():
    assert decode_text("Köln Düren ".encode() + b"\xe9", "a.csv") == "Köln Düren é"


def test_another_script_in_a_legacy_code_page_keeps_its_numbers_and_warns():
    with pytest.warns(InputWarning, match="Save it as UTF-8"):
        assert decode_text("Москва;12,5".encode("cp1251"), "a.csv").endswith(";12,5")


@pytest.mark.parametrize("content", [TEXT.encode("utf-16")[:-1], b"year,value\n" + bytes(40)])
def test_cut_off_or_binary_content_is_named(content):
    with pytest.raises(InputError, match=r"a\.csv: .*corrupt"):
        decode_text(content, "a.csv")
