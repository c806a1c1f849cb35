"""A daemon, as its clients see it."""

import os
import shutil
import subprocess
from collections.abc import Mapping
from typing import Self

from betti import model_pb2
from betti.bus_pb2 import AskStatus, Create, ListModels, Request, Status
from betti.connection import Address, Connection, read_key
from betti.errors import BettiError
from betti.model import Source, as_model
from betti.part import Part, author


class Bus:
    """Closing it also ends a private daemon."""

    def __init__(self, address: Address, daemon: subprocess.Popen[str] | None = None) -> None:
        self.connection, self._daemon = Connection(address), daemon

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.connection.close()
        if daemon := self._daemon:
            self._daemon = None
            with daemon:
                daemon.terminate()

    @property
    def endpoint(self) -> str:
        return self.connection.address.endpoint

    def create(self, model: Source | model_pb2.Model, name: str = "", message: str = "") -> Part:
        """Stores a `Model`, a dictionary in the form of a model file, or such a file, as revision 1."""
        content = model if isinstance(model, model_pb2.Model) else as_model(model).message()
        request = Request(model=name, create=Create(model=content), author=author(), message=message)
        return Part(self.connection, self.connection.call(request).report.model)

    def __getitem__(self, name: str) -> Part:
        return Part(self.connection, name)

    def models(self) -> dict[str, int]:
        """The newest revision of each."""
        return {info.name: info.revision for info in self.connection.call(Request(models=ListModels())).models}

    def status(self) -> Status:
        return self.connection.call(Request(status=AskStatus())).status


def connect(
    endpoint: str | None = None,
    *,
    key: str | os.PathLike[str] | None = None,
    server_key: str | None = None,
    patience: float = 10,
) -> Bus:
    """Joins a daemon. The defaults come from BETTI_CONNECT, BETTI_KEY and BETTI_SERVER_KEY.

    `patience` is how many seconds a silent daemon is waited for. One that is working is waited for without end.
    """
    endpoint, key = endpoint or os.environ.get("BETTI_CONNECT"), key or os.environ.get("BETTI_KEY")
    server_key = server_key or os.environ.get("BETTI_SERVER_KEY", "")
    if not endpoint:
        raise BettiError("invalid_request", "give the daemon's endpoint, or set BETTI_CONNECT")
    if bool(key) != bool(server_key):
        raise BettiError("invalid_request", "your key and the daemon's public key go together")
    return Bus(Address(endpoint, read_key(key) if key else "", server_key, patience))


def local(*, solvers: int = 1, environment: Mapping[str, str] | None = None) -> Bus:
    """Starts a private daemon, which ends with the bus or with this process. BETTID, or else PATH, says where it is."""
    program = shutil.which(os.environ.get("BETTID", "bettid"))
    if not program:
        raise BettiError("unavailable", "bettid was not found; install Betti, or set BETTID to the program's path")
    daemon = subprocess.Popen(
        [program, "--private", "--solvers", str(solvers)],
        stdin=subprocess.PIPE,  # it cleans up and ends when this closes
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
        env={**os.environ, **(environment or {})},
    )
    if daemon.stdout and (endpoint := daemon.stdout.readline().strip()):
        return Bus(Address(endpoint), daemon)
    with daemon:
        raise BettiError("unavailable", f"{program} did not start")
