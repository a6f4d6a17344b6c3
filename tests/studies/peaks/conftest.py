import pandas as pd
import pytest

from ffa.synthetic.demos.peaks import write


@pytest.fixture(scope="session")
def _synthetic(tmp_path_factory):
    folder = tmp_path_factory.mktemp("peaks")
    write(str(folder), gauges=16, years=14)
    return {
        key: pd.read_csv(folder / f"synthetic_{name}.csv", parse_dates=dates)
        for key, name, dates in (
            ("flow", "flow", ["date"]),
            ("observed_peaks", "peaks", ["date"]),
            ("sites", "sites", []),
        )
    }


@pytest.fixture(scope="session")
def tables(_synthetic):
    """Makes copies of 16 synthetic gauges' tables. Every fourth has no monthly peaks."""
    return lambda: {key: table.copy() for key, table in _synthetic.items()}


@pytest.fixture(scope="session")
def study_of(tmp_path_factory, _synthetic):
    """Writes tables, and returns their study."""
    texts = {key: table.to_csv(index=False).encode() for key, table in _synthetic.items()}

    def make(tables, **keys):
        folder = tmp_path_factory.mktemp("study")
        study = {
            "kind": "peaks",
            "output": folder / "result",
            "year_start_month": 11,
            "resamples": 60,
        }
        for key, table in tables.items():
            # Formatting the numbers is most of a short test's time.
            text = (
                texts[key] if table.equals(_synthetic[key]) else table.to_csv(index=False).encode()
            )
            (folder / f"{key}.csv").write_bytes(text)
            study[key] = {"path": folder / f"{key}.csv"} | (
                {} if key == "sites" else {"units": "m3/s"}
            )
        return study | keys

    return make
