import numpy as np
import pytest

from ffa.io.errors import InputError, InputWarning
from ffa.io.tables import TableOptions, read_sites


def test_usual_names_become_ours_and_descriptors_follow(write):
    text = "Station ID;Name;Longitude;Latitude (°N);Area (km²);BFI\n007;Ahr;-99;50,5;746;0,4\n"
    assert read_sites(write(text)).loc["007"].to_dict() == {
        "lon": -99,
        "lat": 50.5,
        "area_km2": 746,
        "name": "Ahr",
        "bfi": 0.4,
    }


def test_an_area_without_units_is_not_taken_for_square_kilometres(write):
    files = write("site,area\nA,12\n")
    assert list(read_sites(files)) == ["area"]
    assert list(read_sites(files, TableOptions({"area_km2": "area"}))) == ["area_km2"]


def test_a_code_is_missing_and_an_impossible_place_is_an_error(write):
    with pytest.warns(InputWarning, match="missing-value code"):
        assert np.isnan(read_sites(write("site,lon\nA,-999\nB,7\n")).loc["A", "lon"])
    with pytest.raises(InputError, match=r"line 2: '5422664'.*impossible as lat"):
        read_sites(write("site,lat\nA,5422664\n"))


def test_rows_of_one_site_are_joined_and_a_difference_is_reported(write):
    places = "site,lon\nA,7\n"
    sites = read_sites(write({"a.csv": places, "b.csv": "site,lon,area_km2\nA,7,12\n"}))
    assert sites.to_dict("index") == {"A": {"lon": 7, "area_km2": 12}}
    with pytest.warns(InputWarning, match="differ.*'A'"):
        assert read_sites(write(places + "A,8\n")).loc["A", "lon"] == 7


def test_a_site_is_one_name_however_it_was_typed(write):
    assert list(read_sites(write("site,lon\nKo\u0308ln\u00a0Bonn,7\n")).index) == ["Köln Bonn"]
    assert list(read_sites(write("site,lon\n2001.0,7\n")).index) == ["2001"]
