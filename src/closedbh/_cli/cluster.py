"""Where a scan's jobs run: on this machine, or on a Dask cluster."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

from closedbh._cli.terminal import warn
from closedbh._core.base.optional import require
from closedbh._tables.results import ShowStage

if TYPE_CHECKING:
    from closedbh._tables.scan.scan import Runner

# These are the seconds without a worker before saying so, and before giving up.
_GRACE = 2.0
_PATIENCE = 600.0


@contextmanager
def runner(scheduler: str | None, show_stage: ShowStage) -> Iterator["Runner"]:
    """Provide the function that runs a scan's jobs."""

    def here(stage: str, function: Callable[[Any], Any], jobs: Sequence[Any]) -> list[Any]:
        """Run the jobs one after another."""
        results: list[Any] = []
        for job in jobs:
            show_stage(stage, len(results), len(jobs))
            results.append(function(job))
        return results

    if scheduler is None:
        yield here
        return
    distributed = require("distributed", "dask", "--scheduler")

    def on_cluster(stage: str, function: Callable[[Any], Any], jobs: Sequence[Any]) -> list[Any]:
        """Run the jobs on the workers. The scheduler gives a lost worker's jobs to another."""
        futures = [client.submit(partial(function, job), pure=False) for job in jobs]
        results: list[Any] = []
        for job, future in zip(jobs, futures, strict=True):
            show_stage(stage, len(results), len(jobs))
            try:
                _wait(distributed, client, future)
                results.append(future.result())
            except (distributed.KilledWorker, CancelledError) as error:
                raise ValueError(
                    f"{job.path}: the cluster could not finish this file ({error})"
                ) from None
        return results

    show_stage("Connecting")
    with distributed.Client(scheduler, set_as_default=False) as client:
        yield on_cluster


def _wait(distributed: Any, client: Any, future: Any) -> None:
    """Wait for a job. Workers may still be queueing, so their absence is no error at first."""
    alone_since = None
    while True:
        try:
            future.exception(timeout=_GRACE)
            return
        except distributed.TimeoutError:
            if client.nthreads():
                alone_since = None
            elif alone_since is None:
                alone_since = time.monotonic()
                warn(f"the cluster has no workers; waiting up to {_PATIENCE:g} s for one.")
            elif time.monotonic() - alone_since > _PATIENCE:
                raise ValueError(f"the cluster had no workers for {_PATIENCE:g} s") from None
