"""A Dask cluster as a pool. Imported only when Dask is the backend.

The shared object is the result of a task. So Dask makes it again if its holder dies, copies
it once to each worker, and forgets it when the client goes, however the client ends.

A task that may have to be killed runs in a child of the Dask worker, since the cluster's own
workers are not ours to kill.
"""

from __future__ import annotations

import pickle
import queue
import threading
import time
import uuid
import warnings
import weakref
from collections import Counter
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass, replace

import cloudpickle
import joblib
import sklearn
from distributed import Client, Future, KilledWorker, get_worker

from .._types import Params, Value
from .backend import run_as_worker
from .pool import Outcome, Pool, Task
from .processes import HEARTBEAT, ProcessPool

#: Seconds to wait for a cluster that has no worker.
PATIENCE = 120.0
#: On a worker, the parcels in use, by name.
_parcels: weakref.WeakValueDictionary[str, _Parcel] = weakref.WeakValueDictionary()


class _Parcel:
    """The shared object as bytes, which each Dask worker unpacks once."""

    def __init__(self, name: str, content: bytes) -> None:
        self.name, self.content, self.closed = name, content, False
        self.lock = threading.Lock()
        self.unpacked: list[Value] = []
        #: The idle children of this Dask worker.
        self.children: list[ProcessPool] = []
        weakref.finalize(self, _close_all, self.children)

    def __reduce__(self) -> tuple[type[_Parcel], tuple[str, bytes]]:
        return _Parcel, (self.name, self.content)

    def __sizeof__(self) -> int:
        return len(self.content)

    def run(self, task: Task, config: Params, apart: bool) -> Outcome:
        with self.lock:
            self.unpacked = self.unpacked or [pickle.loads(self.content)]
            child = self.children.pop() if apart and self.children else None
        # Dask gives each of its threads one core.
        if not apart:
            return Outcome(
                None, run_as_worker(task.work, self.unpacked[0], task.argument, config, 1)
            )
        with sklearn.config_context(**config):
            child = child or ProcessPool(1, self.unpacked[0], threads=1, keeps=False)
        try:
            while not self.closed and not _abandoned():
                if child.free:
                    child.submit(task)
                for outcome in child.wait():
                    self.children.append(child)
                    child = None
                    return outcome
            return Outcome(None, lost="death")
        finally:
            if child is not None:
                child.close()


def _abandoned() -> bool:
    """Whether nobody waits for the present task, as when its client was killed."""
    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    return task is None or task.state == "cancelled"


def _close_all(children: list[ProcessPool]) -> None:
    while children:
        children.pop().close()


def _close(name: str) -> None:
    if parcel := _parcels.get(name):
        parcel.closed = True
        _close_all(parcel.children)


def _keep(parcel: _Parcel) -> _Parcel:
    """This worker's one copy of a parcel."""
    return _parcels.setdefault(parcel.name, parcel)


def _run(parcel: _Parcel, task: bytes, config: Params, apart: bool) -> bytes:
    # Both ways as bytes: Dask would look inside for keys, and its errors lose their classes.
    try:
        with joblib.parallel_config("threading", n_jobs=1):
            outcome = _keep(parcel).run(pickle.loads(task), config, apart)
    except Exception as error:
        outcome = Outcome(None, error=error)
    return cloudpickle.dumps(outcome)


@dataclass(frozen=True)
class _Running:
    task: Task
    is_retry: bool
    address: str | None
    started: float
    #: Whether it runs in a child, where its death spares the Dask worker.
    apart: bool
    #: Whether, when it began, another task could still kill a Dask worker under it.
    exposed: bool


class DaskPool(Pool):
    def __init__(self, client: Client, shared: Value, kills: bool) -> None:
        self.client, self.kills, self.config = client, kills, sklearn.get_config()
        self.name, self.content = f"sk_boa-{uuid.uuid4().hex}", cloudpickle.dumps(shared)
        self.futures: dict[Future, _Running] = {}
        self.done: queue.SimpleQueue[Future] = queue.SimpleQueue()
        self.parcel = self._send()
        #: A task for each worker that holds the parcel there. Dask would drop a mere replica.
        self.holders: dict[str | None, Future] = {}
        self.last_staffed = time.monotonic()
        self._count_threads()

    @property
    def running(self) -> int:
        return len(self.futures)

    def submit(self, task: Task) -> None:
        self._start(task, is_retry=False)

    def wait(self, timeout: float | None = None) -> list[Outcome]:
        if time.monotonic() > self.counted + HEARTBEAT:
            self._count_threads()
        try:
            future = self.done.get(
                timeout=HEARTBEAT if timeout is None else min(timeout, HEARTBEAT)
            )
        except queue.Empty:
            return []
        was = self.futures.pop(future)
        try:
            outcome = pickle.loads(future.result())
            return [replace(outcome, ticket=was.task.ticket, retried=was.is_retry)]
        except KilledWorker:
            self.holders = {k: held for k, held in self.holders.items() if held.status != "error"}
            if self.parcel.status == "error":
                self.parcel = self._send()
            if was.is_retry and not was.exposed:
                seconds = time.monotonic() - was.started
                return [Outcome(was.task.ticket, lost="death", seconds=seconds, retried=True)]
            # Dask blames every task on the dead worker. From now on children run them,
            # which shows the culprit and spares the cluster.
            self.kills = True
            self._start(was.task, is_retry=True)
            return []
        except CancelledError as error:
            raise RuntimeError("The Dask cluster cancelled a task, or was closed.") from error
        finally:
            future.release()

    def close(self) -> None:
        with suppress(OSError, RuntimeError):  # the cluster may be gone
            if self.client.status == "running":
                self.client.cancel([*self.futures, *self.holders.values(), self.parcel])
                if self.kills:
                    self.client.run(_close, self.name, on_error="ignore")
        self.futures.clear()

    def _send(self) -> Future:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # once, on purpose
            key = f"sk_boa_data-{uuid.uuid4().hex}"
            return self.client.submit(_Parcel, self.name, self.content, key=key)

    def _start(self, task: Task, is_retry: bool) -> None:
        # Left alone, Dask would queue every task on the worker that has the parcel.
        spare = Counter(self.threads)
        spare.subtract(running.address for running in self.futures.values() if running.address)
        address = max(self.threads, key=spare.__getitem__, default=None)
        place = {"workers": [address], "allow_other_workers": True} if address else {}
        if address not in self.holders:
            key = f"sk_boa_copy-{uuid.uuid4().hex}"
            self.holders[address] = self.client.submit(_keep, self.parcel, key=key, **place)
        future = self.client.submit(
            _run,
            self.holders[address],
            cloudpickle.dumps(replace(task, ticket=None)),
            self.config,
            self.kills,
            key=f"sk_boa-{uuid.uuid4().hex}",
            **place,
        )
        exposed = not all(running.apart for running in self.futures.values())
        now = time.monotonic()
        self.futures[future] = _Running(task, is_retry, address, now, self.kills, exposed)
        future.add_done_callback(self.done.put)

    def _count_threads(self) -> None:
        """Follow a cluster that grows or shrinks."""
        self.threads: dict[str, int] = self.client.nthreads()
        self.size, self.counted = max(1, sum(self.threads.values())), time.monotonic()
        if self.threads:
            self.last_staffed = self.counted
        elif self.counted > self.last_staffed + PATIENCE:
            raise TimeoutError(f"The Dask cluster has had no worker for {PATIENCE:g} seconds.")
