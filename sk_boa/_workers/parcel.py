"""Hand a pool's shared object and settings to a worker that was not forked.

They are written once, to a temporary file that every worker maps into its memory. The file
goes when its last holder does, however that process ends.
"""

from __future__ import annotations

import mmap
import os
import pickle
import socket
import sys
import tempfile
import warnings
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import IO

import cloudpickle

from .._types import Value
from .child import Settings

#: The descriptors of standard output and standard error.
OUTPUTS = (1, 2)
#: The file begins with the offset of its index, in this many bytes.
_HEADER = 8
#: Arrays start at a multiple of this, as vectorised code expects.
_ALIGNMENT = 64


def write(shared: Value, settings: Settings) -> IO[bytes]:
    """A file of the index's offset, the pickle, its arrays, and the index."""
    buffers: list[pickle.PickleBuffer] = []
    try:
        body = cloudpickle.dumps(shared, protocol=5, buffer_callback=buffers.append)
    except (TypeError, pickle.PicklingError) as error:
        raise pickle.PicklingError(
            f"The estimator, the scorer and the data must be picklable to reach a worker: {error}"
        ) from error
    filters = []
    for rule in warnings.filters:
        with suppress(Exception):
            filters.append(cloudpickle.dumps(rule))
    file, spans = tempfile.TemporaryFile(), []  # noqa: SIM115 (the launcher closes it)
    for block in [body, *(buffer.raw() for buffer in buffers)]:
        start = file.seek((file.tell() // _ALIGNMENT + 1) * _ALIGNMENT)
        spans.append((start, start + file.write(block)))
    index = file.tell()
    pickle.dump([settings, filters, *spans], file)
    file.seek(0)
    file.write(index.to_bytes(_HEADER, "little"))
    file.flush()
    return file


def read(pages: mmap.mmap) -> tuple[Value, Settings]:
    """The shared object and the settings. The parent's warning filters take effect."""
    file = memoryview(pages)
    settings, filters, *spans = pickle.loads(file[int.from_bytes(file[:_HEADER], "little") :])
    body, *buffers = (file[start:stop] for start, stop in spans)
    shared = pickle.loads(body, buffers=buffers)
    rules = []
    for rule in filters:
        with suppress(Exception):  # it may name a class that only the parent has
            rules.append(pickle.loads(rule))
    warnings.resetwarnings()
    warnings.filters.extend(rules)  # type: ignore[attr-defined]
    return shared, settings


def send(line: Connection, file: IO[bytes]) -> None:
    """Pass on the file, and the outputs, which may have been redirected since the last search."""
    if sys.platform == "win32":
        line.send(file.name)
    else:
        outputs = [output for output in OUTPUTS if _is_output(output)]
        line.send(outputs)
        with _socket_of(line) as channel:
            socket.send_fds(channel, [b"."], [file.fileno(), *outputs])


def receive(line: Connection) -> mmap.mmap:
    """Take over what `send` passed on. The workers share the pages until one writes to them."""
    if sys.platform == "win32":
        file = os.open(line.recv(), os.O_RDONLY | os.O_BINARY | os.O_TEMPORARY)
    else:
        outputs = line.recv()
        with _socket_of(line) as channel:
            file, *copies = socket.recv_fds(channel, 1, 1 + len(outputs))[1]
        for output, copy in zip(outputs, copies, strict=True):
            os.dup2(copy, output)
            os.close(copy)
    try:
        return mmap.mmap(file, 0, access=mmap.ACCESS_COPY)
    finally:
        os.close(file)


def _is_output(descriptor: int) -> bool:
    """A daemon may have closed it. A file of ours that then took its number is not inheritable."""
    try:
        return os.get_inheritable(descriptor)
    except OSError:
        return False


def _socket_of(line: Connection) -> socket.socket:
    channel = socket.socket(fileno=os.dup(line.fileno()))
    channel.setblocking(True)  # a default timeout would otherwise change the line too
    return channel
