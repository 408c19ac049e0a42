"""Set-up for the other scripts, with the standard library alone: a virtual environment, and what a window needs."""

import ctypes
import hashlib
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PROGRAMS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(PROGRAMS / ("python.exe" if os.name == "nt" else "python"))
OLDEST_PYTHON = (3, 11)

# Debian packages, each with the library or program by which it is recognised on any Linux.
WINDOW_PACKAGES = {
    "libdbus-1-3": "libdbus-1.so.3",
    "libegl1": "libEGL.so.1",
    "libfontconfig1": "libfontconfig.so.1",
    "libgl1": "libGL.so.1",
    "libglib2.0-0": "libglib-2.0.so.0",
    "libxcb-cursor0": "libxcb-cursor.so.0",
    "libxcb-icccm4": "libxcb-icccm.so.4",
    "libxcb-image0": "libxcb-image.so.0",
    "libxcb-keysyms1": "libxcb-keysyms.so.1",
    "libxcb-randr0": "libxcb-randr.so.0",
    "libxcb-render-util0": "libxcb-render-util.so.0",
    "libxcb-shape0": "libxcb-shape.so.0",
    "libxcb-xinerama0": "libxcb-xinerama.so.0",
    "libxkbcommon-x11-0": "libxkbcommon-x11.so.0",
}
XVFB_PACKAGES = {
    "xvfb": "xvfb-run",
    "xauth": "xauth",
    "libglx-mesa0": "libGLX_mesa.so.0",
    "libgl1-mesa-dri": "libGLX_mesa.so.0",
}


def has_display() -> bool:
    return sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))


def on_display(command: list, variables: dict) -> list:
    """The command, on a virtual screen if there is no other. That needs a variable too, which is set."""
    if has_display():
        return command
    variables["QT_QPA_PLATFORM"] = "xcb"
    return ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1920x1200x24", *command]


def prepare_python(extra: str) -> dict:
    """Install the checkout with an extra into ``.venv``, unless that is done, and return the variables to run it in."""
    if sys.version_info < OLDEST_PYTHON:
        sys.exit("This needs Python {}.{} or later, and this is {}.{}.".format(*OLDEST_PYTHON, *sys.version_info))
    # uv leaves the packages uncompiled. If Python may not keep their bytecode, every start takes twice as long.
    unwanted = ("PYTHONHOME", "PYTHONDONTWRITEBYTECODE")
    variables = {name: value for name, value in os.environ.items() if name not in unwanted}
    variables.update(VIRTUAL_ENV=str(VENV), PATH=os.pathsep.join([str(PROGRAMS), os.environ.get("PATH", "")]))
    stamp = VENV / f"installed-{extra}"
    wanted = hashlib.sha256(bytes(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    if Path(PYTHON).exists() and stamp.exists() and stamp.read_text() == wanted:
        return variables

    print(f"Installing into {VENV}. This is done once.", flush=True)
    if not _succeeds(PYTHON, "-m", "pip", "--version", capture_output=True):
        if not find_spec("ensurepip") and not _apt_install(["python{}.{}-venv".format(*sys.version_info)]):
            sys.exit(1)
        if not _succeeds(sys.executable, "-m", "venv", str(VENV)):
            sys.exit(f"Could not make a virtual environment in {VENV}.")
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    uv = [PYTHON, "-m", "uv", "pip", "install", "--quiet", "--python", PYTHON]
    project, where = ["--editable", f".[{extra}]"], {"cwd": ROOT, "env": {**pip_index(), **variables}}
    # uv installs these packages several times faster than pip, which remains for where uv cannot run.
    quickly = _succeeds(*pip, "--only-binary", ":all:", "uv") and _succeeds(*uv, *project, **where)
    if not quickly and not _succeeds(*pip, *project, **where):
        sys.exit("The installation failed; the messages above say why.")
    stamp.write_text(wanted)
    return variables


def prepare_system(packages: dict) -> bool:
    """Install those of the Debian packages that are missing, or name them. Return whether all are there now."""
    missing = [name for name, mark in packages.items() if sys.platform == "linux" and not _present(mark)]
    return not missing or _apt_install(missing)


def _present(mark: str) -> bool:
    try:
        return bool(ctypes.CDLL(mark) if ".so" in mark else shutil.which(mark))
    except OSError:
        return False


def _apt_install(packages: list) -> bool:
    """Install as root, or through a sudo that asks for no password. Otherwise say what to install."""
    if shutil.which("apt-get"):
        root = [] if os.geteuid() == 0 else ["sudo", "-n"]
        if _succeeds(*root, "true", capture_output=True):
            print("Installing the system packages", *packages, flush=True)
            apt = [*root, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq", "-o", "DPkg::Lock::Timeout=120"]
            _succeeds(*apt, "update")  # One unreachable source must not stop the installation.
            if _succeeds(*apt, "install", "-y", "--no-install-recommends", *packages, stdout=subprocess.DEVNULL):
                return True
    print("System packages are missing. On Debian or Ubuntu: sudo apt-get install", *packages, file=sys.stderr)
    return False


def pip_index(python: str = PYTHON) -> dict:
    """uv does not read pip's configuration, so hand it the mirror that pip was told to use, if there is one."""
    if any(map(os.environ.get, ("UV_INDEX_URL", "UV_DEFAULT_INDEX"))):
        return {}
    listed = subprocess.run([python, "-m", "pip", "config", "list"], capture_output=True, text=True).stdout
    settings = dict(line.partition("=")[::2] for line in listed.splitlines())
    index = next(filter(None, (settings.get(f"{part}.index-url") for part in (":env:", "install", "global"))), None)
    return {"UV_DEFAULT_INDEX": index.strip("'")} if index else {}


def _succeeds(*command: str, **options) -> bool:
    try:
        return subprocess.run(command, stdin=subprocess.DEVNULL, **options).returncode == 0
    except OSError:
        return False
