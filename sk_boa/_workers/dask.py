"""Put large objects on every Dask worker once. Imported only when Dask is the backend.

joblib would scatter them again for each generation, and scattered data dies with its
worker. A plugin reaches each worker once, including those that join or restart later.
"""

from __future__ import annotations

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from distributed import WorkerPlugin, get_worker

from .pool import Remote

#: The parent keeps the objects too: joblib runs tasks there while only one worker is up.
_LOCAL: dict[str, list[Any]] = {}


class _Holder(WorkerPlugin):
    def __init__(self, objects: list[Any]) -> None:
        self.objects = objects


@dataclass(frozen=True)
class _Handle(Remote):
    plugin: str
    index: int

    def get(self) -> Any:
        if self.plugin in _LOCAL:
            return _LOCAL[self.plugin][self.index]
        holder: Any = get_worker().plugins[self.plugin]
        return holder.objects[self.index]


@contextmanager
def shared_on(client: Any, objects: list[Any]) -> Iterator[list[Remote]]:
    name = f"sk_boa-{uuid.uuid4().hex}"
    client.register_plugin(_Holder(objects), name=name)
    _LOCAL[name] = objects
    try:
        yield [_Handle(name, index) for index in range(len(objects))]
    finally:
        del _LOCAL[name]
        client.unregister_worker_plugin(name)
