"""The set-up that scripts/demo and scripts/test share: prints the Python to run them with.

Arguments name the extras to install. This file runs on whatever `python3` is, so it keeps to the
standard library and to syntax old enough to deliver its own refusal.
"""

import fcntl
import hashlib
import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
WHEEL_PYTHONS = ("3.10", "3.11", "3.12", "3.13")
WHEEL_GLIBC = (2, 28)
USE_ROS = (
    "Install ROS 2 (Humble or newer), source its setup.bash and run this again. Without ROS, "
    "`pip install .` still gives the library and esd-planner solve, replay, report and paper."
)


class SetupError(Exception):
    """Says what is wrong and what to do."""


def ask(python, code):
    """What `code` prints under that Python, or None if it fails."""
    try:
        result = subprocess.run(
            [str(python), "-c", code], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, cwd="/"
        )
    except OSError:
        return None
    return result.stdout.decode().strip() if result.returncode == 0 else None


def version_of(python):
    return ask(python, "import sys; print('%d.%d' % sys.version_info[:2])")


def sourced_ros():
    """The name of the ROS 2 that this shell has sourced, or None."""
    if os.environ.get("ROS_DISTRO") and os.environ.get("ROS_VERSION") != "1":
        return os.environ["ROS_DISTRO"]
    folders = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    return "ros" if any(Path(folder, "rclpy").is_dir() for folder in folders if folder) else None


def python_for_ros(distro):
    """The Python that the sourced ROS was built for: pyenv or conda may stand before it."""
    for python in (sys.executable, "/usr/bin/python3"):
        if ask(python, "import sys, rclpy.node; assert sys.version_info >= (3, 10)") is not None:
            return python
    raise SetupError(
        f"ROS 2 ({distro}) is sourced, but neither {sys.executable} nor /usr/bin/python3 is a "
        "Python 3.10 or newer that imports its rclpy. Put that Python first on PATH, or use a "
        "shell in which ROS is not sourced."
    )


def python_for_wheels():
    """A Python that the ROS wheels exist for."""
    library, version = platform.libc_ver()
    here = f"{platform.system()} {platform.machine()} {library} {version}".strip()
    if (platform.system(), platform.machine(), library) != ("Linux", "x86_64", "glibc") or (
        tuple(map(int, version.split(".")[:2])) < WHEEL_GLIBC
    ):
        raise SetupError(
            "no ROS 2 is sourced, and its PyPI wheels need Linux x86_64 with glibc "
            f"{WHEEL_GLIBC[0]}.{WHEEL_GLIBC[1]} or newer, not {here}. {USE_ROS}"
        )
    for python in (sys.executable, *(f"python{version}" for version in reversed(WHEEL_PYTHONS))):
        if version_of(python) in WHEEL_PYTHONS:
            return python
    raise SetupError(
        f"no ROS 2 is sourced, and its PyPI wheels need Python {WHEEL_PYTHONS[0]} to "
        f"{WHEEL_PYTHONS[-1]}, not {platform.python_version()}. Put one on PATH. Or: {USE_ROS}"
    )


def run(*command):
    """Standard output is kept for the result, as in `scripts/demo --json`."""
    words = [str(word) for word in command]
    if subprocess.run(words, stdout=sys.stderr, cwd=ROOT).returncode:
        raise SetupError(
            f"`{' '.join(words)}` failed; the cause is above. The first run needs to reach PyPI."
        )


def create(venv, base, options):
    """Make a virtual environment with pip in it. Debian and Ubuntu leave ensurepip out."""
    if ask(base, "import ensurepip") is not None:
        run(base, "-m", "venv", *options, venv)
        return
    system_pip = ask(base, "import pip; print(pip.__path__[0])")
    if system_pip is None:
        raise SetupError(
            f"{base} has neither ensurepip nor pip, so it cannot install anything. On Debian or "
            "Ubuntu run `sudo apt install python3-venv`, then this again."
        )
    run(base, "-m", "venv", "--without-pip", *options, venv)
    run(venv / "bin/python", system_pip, "install", "--quiet", "--ignore-installed", "pip")


def fingerprint():
    """Changes when the installation must be redone."""
    sources = [ROOT / "setup.py", ROOT / "package.xml", *sorted(ROOT.glob("requirements/*"))]
    return hashlib.sha256(bytes(ROOT) + b"".join(map(Path.read_bytes, sources))).hexdigest()


def prepare(extras):
    """Bring the environment up to date, and return its Python."""
    distro = sourced_ros()
    # Separate folders, so that the wheels never meet a real ROS.
    venv = ROOT / (f".venv-{distro}" if distro else ".venv")
    python = venv / "bin/python"
    stamp = venv / "-".join(["installed", *extras])
    if python.exists() and stamp.exists() and stamp.read_text() == fingerprint():
        return python

    base = python_for_ros(distro) if distro else python_for_wheels()
    source = f"the sourced ROS 2 ({distro})" if distro else "unofficial ROS 2 wheels from PyPI"
    print(f"Setting up {venv} with {source}. This is done once.", file=sys.stderr)
    if not venv.exists():
        try:
            create(venv, base, ["--system-site-packages"] if distro else [])
        except BaseException:
            shutil.rmtree(venv, ignore_errors=True)
            raise
    elif ask(python, "import pip") is None:
        raise SetupError(f"{venv} has no working Python with pip. Remove it and run this again.")
    wanted = extras if distro else ["ros", *extras]
    project = f".[{','.join(wanted)}]" if wanted else "."
    # A sourced ROS is compiled against the NumPy beside it.
    numpy = distro and ask(base, "import numpy; print('numpy==' + numpy.__version__)")
    run(python, "-m", "pip", "install", "--quiet", "--editable", project, *filter(None, [numpy]))
    # What serves the tests serves the demo too.
    for done in {stamp, venv / "installed"}:
        done.write_text(fingerprint())
    return python


def main():
    with Path(__file__).open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        try:
            print(prepare(sys.argv[1:]))
        except (SetupError, OSError) as error:
            sys.exit(f"Cannot set up: {error}")
        except KeyboardInterrupt:
            sys.exit(130)


if __name__ == "__main__":
    main()
