"""Which dask cluster a flow computes on."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from ffa.engine.cluster import connect

if TYPE_CHECKING:
    from distributed import Client


class Cluster(BaseModel):
    """A scheduler's address, a `DaskCluster` on Kubernetes or, with neither, a local cluster."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    scheduler: str | None = Field(None, description="The address of a running dask scheduler.")
    kubernetes: str | None = Field(None, description="The name of a DaskCluster in this namespace.")
    workers: int | None = Field(
        None,
        ge=1,
        description="The size of a local cluster. On Kubernetes, the most workers to scale up to; "
        "left out, the DaskAutoscaler stays as it is.",
    )

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.scheduler and (self.kubernetes or self.workers):
            raise ValueError("with 'scheduler', leave out 'kubernetes' and 'workers'")
        return self

    @property
    def remote(self) -> str | None:
        """Its name, unless it is local."""
        return self.scheduler or self.kubernetes or None

    @contextmanager
    def client(self, units: int) -> Iterator["Client"]:
        """Join it, or start the local one."""
        if not self.kubernetes:
            with connect(self.remote, self.workers, units) as client:
                yield client
            return
        from dask_kubernetes.operator import KubeCluster

        # Joined and never created, so that the flow needs no right to start pods.
        with KubeCluster.from_name(self.kubernetes, shutdown_on_close=False, quiet=True) as cluster:
            if self.workers is not None:
                cluster.adapt(minimum=0, maximum=self.workers)
            with connect(cluster.scheduler_address, None, units) as client:
                yield client
