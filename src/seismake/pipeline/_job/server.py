"""The job server: a process that imports each script's libraries once, and forks the local jobs of a run.

It runs no script's `main` itself, so every job starts from the same state as it would in a process of its own.
"""

import contextlib
import ctypes
import gc
import importlib
import json
import os
import runpy
import selectors
import signal
import socket
import struct
import sys
import uuid
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NoReturn

from seismake._core.encoding import decode
from seismake._core.garbage import collect_garbage_seldom
from seismake._core.layout import WORKFLOW

#: From Linux's prctl.h.
_PR_SET_PDEATHSIG = 1
#: What libraries import only on first use, and nearly every job uses, by the library.
_IMPORTED_LATE = {
    "seismake": ["seismake.formats._products.netcdf", "netCDF4"],
    "matplotlib": ["matplotlib.backends.backend_agg", "matplotlib.backends.backend_pdf"],
    "seismake._archive.manifest": ["obspy.io.mseed.core"],
}


@contextlib.contextmanager
def job_server(environment: Mapping[str, str], fresh: bool) -> Iterator[None]:
    """Serve the jobs that this process starts within the block. Only Linux forks safely; elsewhere each starts afresh.

    The server keeps this process's imports unless it is to be `fresh`, as it must be if this process has threads or was
    not started with the jobs' `environment`.
    """
    if sys.platform != "linux":
        yield
        return
    # A name in the abstract namespace leaves no file behind.
    os.environ["SEISMAKE_JOB_SERVER"] = name = f"seismake-{uuid.uuid4().hex}"
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(f"\0{name}")
        listener.listen(socket.SOMAXCONN)
        listener.set_inheritable(True)
        parent = os.getpid()
        if not (server := os.fork()):
            try:
                die_with(parent)
                if fresh:
                    command = [sys.executable, "-P", "-m", __name__, str(listener.fileno())]
                    os.execve(sys.executable, command, os.environ | dict(environment))
                _Server(listener).serve()
            finally:
                os._exit(1)
    try:
        yield
    finally:
        del os.environ["SEISMAKE_JOB_SERVER"]
        os.kill(server, signal.SIGKILL)
        os.waitpid(server, 0)


def die_with(parent: int) -> None:
    """In a new process: end with the parent, however that ends, and at once on an interrupt."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # A shell starts background commands with it ignored.
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() != parent:
            os._exit(1)


class _Server:
    def __init__(self, listener: socket.socket) -> None:
        self._listener = listener
        self._events = selectors.PollSelector()
        self._loaded: set[Path] = set()

    def serve(self) -> NoReturn:
        collect_garbage_seldom()
        self._events.register(self._listener, selectors.EVENT_READ, self._accept)
        while True:
            # One at a time, since handling an event may close the file of another.
            for key, _ in self._events.select()[:1]:
                key.data()

    def _accept(self) -> None:
        client, _ = self._listener.accept()
        _, user, _ = struct.unpack("iII", client.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))
        with client.makefile("rb") as stream:
            line = stream.readline() if user == os.geteuid() else b""
        if not line.endswith(b"\n"):
            client.close()
            return
        request = json.loads(line)
        # Whatever fails here fails again in the job, whose log is the place for it.
        with contextlib.suppress(Exception):
            self._load(request["description"])
        self._fork(client, request)

    def _load(self, description: dict[str, Any]) -> None:
        from seismake._core.plan_file import RuleFile

        importlib.import_module("seismake.pipeline._job.runner")
        # As in a job, so that pydantic builds this model here, once.
        plan = decode(Path(description["input"]["plan"][0]).read_bytes(), tables=False)
        script = WORKFLOW / RuleFile.model_validate(plan).script
        if script not in self._loaded:
            self._loaded.add(script)
            runpy.run_path(str(script))
            for name in (late for library, names in _IMPORTED_LATE.items() if library in sys.modules for late in names):
                importlib.import_module(name)
            if "numba" in sys.modules:
                # The first kernel that a process loads would build numba's tables of types and functions.
                importlib.import_module("numba.core.registry").cpu_target.target_context.refresh()
            # A job's collector then leaves the shared pages alone.
            gc.freeze()

    def _fork(self, client: socket.socket, request: dict[str, Any]) -> None:
        from seismake.pipeline._job.runner import run_and_exit

        ended, alive = os.pipe()
        server = os.getpid()
        if not (job := os.fork()):
            die_with(server)
            log = os.open(request["log"], os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o666)
            for stream in (sys.stdout, sys.stderr):
                os.dup2(log, stream.fileno())
            run_and_exit(request["log"], request["description"])
        os.close(alive)

        def reply() -> None:
            # The job has ended, or else its client, as when Snakemake cancels it.
            os.kill(job, signal.SIGKILL)
            status = os.waitstatus_to_exitcode(os.waitpid(job, 0)[1])
            self._events.unregister(client)
            self._events.unregister(ended)
            os.close(ended)
            with client, contextlib.suppress(OSError):
                client.sendall(str(status).encode())

        self._events.register(client, selectors.EVENT_READ, reply)
        self._events.register(ended, selectors.EVENT_READ, reply)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    _Server(socket.socket(fileno=int(sys.argv[1]))).serve()
