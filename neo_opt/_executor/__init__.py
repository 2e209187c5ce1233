"""The one meaning of ``executor=``: local cores for None, or the workers of a Dask client."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, TypeAlias

from neo_opt._executor.workers import Shared, Threads, Workers
from neo_opt._threads import thread_count
from neo_opt.errors import InputError

if TYPE_CHECKING:
    from distributed import Client

__all__ = ["Executor", "Workers", "checked", "spread"]

Executor: TypeAlias = "Client | None"


def checked(executor: object) -> Executor:
    """`executor` as None or a Dask client that is ready for work."""
    if executor is None:
        return None
    # Whoever holds a client has imported its module, so Dask is never loaded just to ask.
    distributed = sys.modules.get("distributed")
    if distributed is None or not isinstance(executor, distributed.Client):
        raise InputError(
            "executor must be None, for this machine's cores, or a dask.distributed.Client, "
            f"as in Client(address) or Client(cluster); got {executor!r}"
        )
    if executor.asynchronous:
        raise InputError("executor is an asynchronous Dask client; pass an ordinary one")
    if executor.status != "running":
        raise InputError(f"executor is a Dask client that is {executor.status}; connect a new one")
    return executor


def spread(executor: object, shared: Shared, *, processes: bool = False) -> Workers[Shared]:
    """The executor's workers, which get `shared` once however many maps follow. Use in ``with``.

    Local workers are threads or, for work that holds the GIL, `processes`.
    """
    if (client := checked(executor)) is not None:
        from neo_opt._executor.cluster import Cluster

        return Cluster(shared, client)
    if processes and thread_count() > 1:
        from neo_opt._executor.processes import Processes

        return Processes(shared)
    return Threads(shared)
