from unittest import mock

import numpy as np
import pytest
import xarray as xr
from distributed import LocalCluster

import ffa
from ffa import api
from ffa.io.catalog import read_catalog
from ffa.io.claims import claimed
from ffa.io.errors import CheckError, RunError
from ffa.studies import arrivals
from flows import attempts, pipelines
from flows.clusters import Cluster
from tests import worlds

pytestmark = pytest.mark.usefixtures("prefect_server")


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(attempts, "RETRY_DELAYS_S", [0.01, 0.02])


@pytest.fixture
def cluster(scheduler):
    return Cluster(scheduler=scheduler)


@pytest.fixture
def gauges(tmp_path):
    rows = "".join(f"{1990 + n},{50 + n * 37 % 23 + n**2 % 41}\n" for n in range(30))
    (tmp_path / "peaks.csv").write_text(f"year,value\n{rows}")
    return {
        "kind": "maxima",
        "maxima": str(tmp_path / "peaks.csv"),
        "output": str(tmp_path / "result"),
    }


def test_the_flow_gives_the_cube_of_ffa_run_and_leaves_a_summary(
    gauges, cluster, run, tmp_path, prefect_server
):
    assert pipelines.study(gauges, cluster) == 1
    by_hand = run(gauges | {"output": str(tmp_path / "by hand")})
    xr.testing.assert_identical(ffa.open_result(gauges["output"]).load(), by_hand)
    (summary,) = [a.data for a in prefect_server.read_artifacts() if gauges["output"] in a.data]
    assert "Published. Run 1 is the first." in summary
    assert "| fit | 1 | 1 |" in summary


def test_reanalyse_takes_new_and_corrected_rain_and_otherwise_does_nothing(
    cluster, tmp_path, run, monkeypatch
):
    def deliver(year, name, factor=1):
        depths_mm = factor * np.random.default_rng(year).gamma(0.3, 9, (365, 2, 2)).round(1)
        rain = worlds.rain_dataset(depths_mm, f"{year}-01-02", "1D")
        return worlds.write_packed(rain, tmp_path / name)

    study = {
        "kind": "maxima",
        "series": str(tmp_path / "radar"),
        "output": str(tmp_path / "result"),
    }
    study |= {"min_years": 4, "method": "lmoments", "intervals": None}
    incoming = str(tmp_path / "*.nc")
    for year in range(2001, 2006):
        deliver(year, f"{year}.nc")
    assert pipelines.ingest(incoming, study["series"], cluster) == list(range(2001, 2006))
    assert pipelines.reanalyse(study, incoming, cluster) == 1  # it was ingested, but not published

    catalogs = {path: path.read_bytes() for path in tmp_path.rglob("catalog.yaml")}
    with monkeypatch.context() as patch:  # no file is opened, and no cluster is joined
        patch.setattr(arrivals, "open_record", None)
        patch.setattr(Cluster, "client", None)
        assert pipelines.reanalyse(study, incoming, cluster) is None
    assert {path: path.read_bytes() for path in catalogs} == catalogs

    deliver(2006, "2006.nc")
    corrected = deliver(2002, "2002 corrected.nc", factor=2)
    assert pipelines.reanalyse(study, incoming, cluster) == 2
    files = [corrected, *(str(tmp_path / f"{year}.nc") for year in (2001, 2003, 2004, 2005, 2006))]
    expected = run(study | {"series": files, "output": str(tmp_path / "from nothing")})
    assert expected["return_level"].notnull().any()
    np.testing.assert_array_equal(
        ffa.open_result(study["output"])["return_level"], expected["return_level"]
    )


def test_a_run_waits_its_turn_at_an_output(gauges, cluster, monkeypatch):
    other_run = claimed(gauges["output"])
    other_run.__enter__()
    tries, prepare = [], api.prepare

    def counted(study):
        tries.append(study)
        if len(tries) == 3:
            other_run.__exit__(None, None, None)
        return prepare(study)

    monkeypatch.setattr(api, "prepare", counted)
    assert (pipelines.study(gauges, cluster), len(tries)) == (1, 3)


@pytest.mark.parametrize(
    ("error", "tries"), [(ffa.InputError, 1), (CheckError, 1), (TypeError, 1), (RunError, 3)]
)
def test_only_passing_faults_are_tried_again(gauges, cluster, error, tries):
    with (
        mock.patch.object(api, "compute", side_effect=error("told")) as compute,
        pytest.raises(error, match="told"),
    ):
        pipelines.study(gauges, cluster)
    assert compute.call_count == tries


def test_on_kubernetes_a_flow_joins_the_cluster_and_makes_it_scale_up_from_nothing(gauges):
    """A local cluster that scales with its load stands in for the operator's."""
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=0, processes=False, protocol="tcp", threads_per_worker=1, **loopback
        ) as local,
        mock.patch("dask_kubernetes.operator.KubeCluster", autospec=True) as kube,
    ):
        kube.from_name.return_value.__enter__.return_value = local
        assert pipelines.study(gauges, Cluster(kubernetes="ffa", workers=1)) == 1
    kube.from_name.assert_called_once_with("ffa", shutdown_on_close=False, quiet=True)
    assert "run_1" in read_catalog(gauges["output"], "output").entries
