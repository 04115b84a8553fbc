"""Child processes that listen on loopback only, and never outlive the checks."""

import ctypes
import ipaddress
import os
import signal
import socket
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TypeAlias

import psutil

from harness.web import LOOPBACK, eventually

ROOT = Path(__file__).resolve().parents[4]
PR_SET_PDEATHSIG = 1

Command: TypeAlias = Sequence[str | Path]


def installed(variable: str) -> Path:
    """A folder that `run` has filled."""
    return Path(os.environ[variable])


def free_ports(count: int) -> list[int]:
    with ExitStack() as sockets:
        return [sockets.enter_context(socket.create_server((LOOPBACK, 0))).getsockname()[1] for _ in range(count)]


def finish(command: Command, env: Mapping[str, str] | None = None, stdin: bytes = b"") -> tuple[int, str, str]:
    """Runs a command to its end, with no variables but `env`. Gives its status, output and errors."""
    done = subprocess.run(command, env=env or {}, input=stdin, capture_output=True, timeout=300, check=False)
    return done.returncode, done.stdout.decode(), done.stderr.decode()


@contextmanager
def serving(command: Command, log: Path, env: Mapping[str, str] | None = None, ports: int = 1) -> Iterator[list[int]]:
    """Runs a server with no variables but `env`, so that none of the caller's can point it elsewhere.

    Gives the ports that it listens on, once there are `ports` of them.
    """
    with log.open("wb") as output:
        child = subprocess.Popen(
            command,
            env=env or {},
            cwd=log.parent,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            preexec_fn=_die_with_parent,
        )

    def all_open() -> list[int] | None:
        if child.poll() is not None:
            raise RuntimeError(f"{command[0]} ended with status {child.returncode}")
        listening = _listening(child.pid)
        return listening if len(listening) >= ports else None

    try:
        yield eventually(f"{command[0]} to listen", all_open)
        assert len(all_open() or []) == ports, f"{command[0]} opened a port that was not asked for"
    except Exception as error:
        error.add_note(f"the end of {log}:\n{log.read_text(errors='replace')[-4000:]}")
        raise
    finally:
        child.kill()
        child.wait()


def _die_with_parent() -> None:
    ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)


def _listening(pid: int) -> list[int]:
    ports = []
    for found in psutil.Process(pid).net_connections("inet"):
        if found.status == psutil.CONN_LISTEN or (found.type == socket.SOCK_DGRAM and not found.raddr):
            assert ipaddress.ip_address(found.laddr.ip).is_loopback, f"a listener beyond loopback: {found.laddr}"
            ports.append(found.laddr.port)
    return ports
