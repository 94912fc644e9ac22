"""Dask clusters: one that we start on this machine, or one that is already running."""

import asyncio
import inspect
import itertools
import logging
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib.metadata import version
from pathlib import Path
from sysconfig import get_path
from typing import Any

import cloudpickle
import dask
from distributed import Client, KilledWorker, LocalCluster, Security, as_completed
from distributed.client import FutureCancelledError
from distributed.comm import connect

from mse.errors import MseError
from mse.execution.work import Work
from mse.results.blocks import Block, Task

_CONNECT_SECONDS = 4
_INSTALLED = tuple(get_path(name) for name in ("stdlib", "purelib", "platlib"))
_OURS = ("mse", "operating_models", "procedures", "__main__")


@contextmanager
def local(workers: int) -> Iterator[Client]:
    """Worker processes that listen on loopback only."""
    # By default Dask has the C library give memory back at once. A block frees and takes the same
    # arrays each season, and would spend a third of its time getting them back.
    trimming = {"distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None}
    with (
        _main_script_hidden(),
        dask.config.set({**trimming, "distributed.worker.profile.enabled": False}),
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@contextmanager
def connected(scheduler: Any) -> Iterator[Client]:
    """From an address, or the user's own client, which is left open."""
    with ExitStack() as stack:
        client = scheduler
        if isinstance(scheduler, str):
            try:
                with ThreadPoolExecutor(1) as thread:  # a notebook's own event loop is in the way
                    thread.submit(asyncio.run, _greet(scheduler)).result()
                client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError, TypeError, MemoryError):
                raise MseError(
                    f"No Dask scheduler answers at {scheduler}. Check the address and that it is "
                    "running, or leave out scheduler= to use this machine."
                ) from None
            stack.enter_context(client)
        if not client.nthreads():
            logging.getLogger("mse").warning("The scheduler has no workers yet: waiting for one.")
            client.wait_for_workers(1)
        theirs = client.run(partial(version, "fishery-mse"), on_error="return").values()
        if any(each != version("fishery-mse") for each in theirs):
            raise MseError(
                f"Every worker needs fishery-mse {version('fishery-mse')}. Install it there."
            )
        yield client


async def _greet(address: str) -> None:
    """Dask's own time limit ends once a port takes the call, even if nothing is said after."""
    call = connect(address, **Security().get_connection_args("client"))
    await (await asyncio.wait_for(call, _CONNECT_SECONDS)).close()


def compute(
    client: Client, works: Sequence[Work], tasks: Sequence[Task]
) -> Iterator[tuple[Task, Block]]:
    """Only a few blocks are under way at once, so finished ones never pile up in memory."""
    # A trial travels once, as a task and not by `scatter`, so Dask can remake it for a lost worker.
    sent = [client.submit(partial(bytes, _packed(work)), pure=False) for work in works]
    queue = iter(tasks)
    running: dict[Any, Task] = {}
    finished = as_completed(loop=client.loop)

    def top_up() -> None:
        room = 3 * sum(client.nthreads().values()) + 1 - len(running)
        for task in itertools.islice(queue, max(room, not running)):
            future = client.submit(_simulate, sent[task.trial], task.replicates, pure=False)
            running[future] = task
            finished.add(future)

    try:
        top_up()
        for future in finished:
            block, task = future.result(), running.pop(future)
            top_up()
            yield task, block
    except KilledWorker:
        raise MseError(
            "The same block of replicates ended several workers in turn. The rule or model may "
            "crash, or need more memory: scheduler=inline shows which."
        ) from None
    except (FutureCancelledError, OSError) as error:
        raise MseError(f"The connection to the Dask scheduler was lost ({error}).") from None
    finally:
        for future in running:
            future.release()


def _simulate(trial: bytes, replicates: range) -> Block:
    return cloudpickle.loads(trial)(replicates)


def _packed(work: Work) -> bytes:
    """With the code of the user's own modules, since workers may share no disk with the user."""
    trial = work.trial
    code = (
        inspect.unwrap(trial.procedure.decide),
        type(trial.procedure),
        type(trial.model.problem.model),
    )
    folders = {Path(file).parent for each in code if (file := _own_file(inspect.getmodule(each)))}
    own = [
        module
        for name, module in list(sys.modules.items())
        if (file := _own_file(module)) and Path(file).parent in folders
        if name == module.__name__ and name not in cloudpickle.list_registry_pickle_by_value()
    ]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(work))
    except (TypeError, cloudpickle.pickle.PicklingError) as error:
        raise MseError(
            f"The rule or model cannot be sent to workers ({error}). Open files and the like "
            "inside the function, or use scheduler=inline."
        ) from None
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)


def _own_file(module: Any) -> str | None:
    file, name = (
        vars(module).get("__file__") if inspect.ismodule(module) else None,
        getattr(module, "__name__", ""),
    )
    theirs = file and not file.startswith(_INSTALLED)
    return file if theirs and (name == "__main__" or name.split(".")[0] not in _OURS) else None


@contextmanager
def _main_script_hidden() -> Iterator[None]:
    """Keep new processes from running the user's script again, so that it needs no main guard.

    Workers have no use for the script: they are sent its functions and classes by value.
    """
    main = vars(sys.modules["__main__"])
    hidden: dict[str, object] = {
        name: main[name] for name in ("__file__", "__spec__") if name in main
    }
    main.update(dict.fromkeys(hidden))
    try:
        yield
    finally:
        main.update(hidden)
