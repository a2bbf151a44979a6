"""A private network for SITLs, which listen on every interface that they find."""

import functools
import os
import shutil
import subprocess
from pathlib import Path

_INSIDE = "ESD_PLANNER_PRIVATE_NETWORK"
# DDS also talks through /dev/shm, and PX4 claims its instance number in /tmp, so both are private
# too. All else in /tmp stays in reach through links.
_SET_UP = """
set -e
ip link set lo up
mount -t tmpfs none /dev/shm
mkdir /dev/shm/tmp
mount --rbind /tmp /dev/shm/tmp
mount -t tmpfs none /tmp
find /dev/shm/tmp -mindepth 1 -maxdepth 1 ! -name 'px4[-_]*ock-*' -exec ln -st /tmp {} +
exec "$@"
"""


def private(command):
    """`command` with only a loopback interface. Whatever it starts ends with it."""
    return [
        *("unshare", "--map-root-user", "--net", "--mount", "--ipc"),
        *("--pid", "--fork", "--kill-child", "--mount-proc"),
        *("env", f"{_INSIDE}=1", "sh", "-c", _SET_UP, "sh", *command),
    ]


def is_private():
    """Whether this process was started through `private`."""
    return _INSIDE in os.environ


def require_private():
    """Stop unless nothing that is started here can reach a real interface."""
    routes = Path("/proc/net/route").read_text().splitlines()[1:]
    if routes or not is_private():
        raise RuntimeError("a SITL is started only inside support.namespace.private")


@functools.cache
def obstacle():
    """Why this machine gives no private network, or None if it does."""
    if shutil.which("unshare") is None:
        return "unshare is not on PATH"
    trial = subprocess.run(private(["true"]), capture_output=True, text=True, check=False)
    return f"no network namespace: {trial.stderr.strip()}" if trial.returncode else None
