import os

import pytest

from infra.services import Services

# Before Prefect loads. Nothing listens on this port; the fixture sets its own.
os.environ.update(
    DO_NOT_TRACK="1",
    PREFECT_API_URL="http://127.0.0.1:9/api",
    PREFECT_SERVER_ANALYTICS_ENABLED="false",
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY="false",
)


@pytest.fixture(scope="package")
def prefect_server(tmp_path_factory):
    """A client of a real server."""
    with Services(tmp_path_factory.mktemp("prefect")) as services:
        services.start_prefect("--no-ui", "--no-services")
        from prefect.client.orchestration import get_client
        from prefect.events.worker import EventsWorker
        from prefect.logging.handlers import APILogWorker
        from prefect.settings import PREFECT_API_URL, temporary_settings

        services.wait_for_prefect()
        with (
            temporary_settings({PREFECT_API_URL: f"{services.prefect}/api"}),
            get_client(sync_client=True) as client,
        ):
            yield client
            APILogWorker.drain_all()
            EventsWorker.drain_all()
