"""Makes the image in which submissions are graded, and prints its name. Usage: image.py QLE

The image has that binary, a shell, this Python's standard library, and numpy if it is installed.
So nothing is pulled, and a submission gets the same Python as it would without a sandbox.
"""

from __future__ import annotations

import hashlib
import importlib.util
import os
import re
import subprocess
import sys
import sysconfig
import tarfile
from collections.abc import Iterator
from pathlib import Path

PACKAGES = "/opt/site-packages"

# Other packages may hold the teacher's own work. The rest only takes room.
LEFT_OUT = re.compile(r"(site|dist)-packages|tests?|idlelib|ensurepip|config-.*|.*\.opt-\d\.pyc")


def below(folder: Path, place: str) -> Iterator[tuple[str, Path]]:
    """Each file in a folder, after its path in the image."""
    for path in folder.iterdir():
        if LEFT_OUT.fullmatch(path.name) or path.name.startswith("sitecustomize."):
            continue
        if path.is_dir():
            yield from below(path, f"{place}/{path.name}")
        elif path.is_file():
            yield f"{place}/{path.name}", path


def own_files(qle: Path, python: Path) -> dict[str, Path]:
    files = {"/qle": qle, "/bin/sh": Path("/bin/sh"), str(python): python}
    base = {"base": sys.base_prefix, "platbase": sys.base_exec_prefix}
    for name in ("stdlib", "platstdlib"):
        folder = Path(sysconfig.get_path(name, vars=base)).resolve()
        files.update(below(folder, str(folder)))
    numpy = importlib.util.find_spec("numpy")
    if numpy and numpy.origin:
        home = Path(numpy.origin).parents[1]
        for folder in filter(Path.is_dir, [home / "numpy", home / "numpy.libs"]):
            files.update(below(folder, f"{PACKAGES}/{folder.name}"))
    return files


def libraries(files: dict[str, Path]) -> dict[str, Path]:
    """The shared libraries that these files need, and the loader."""
    binaries = [path for name, path in files.items() if name.endswith(".so") or is_program(path)]
    # A static binary makes ldd fail, but it still lists the others.
    listing = subprocess.run(["ldd", *binaries], capture_output=True, text=True, check=False)
    paths = {Path(path) for path in re.findall(r"(?m)^\t(?:.* => )?(/.*) \(0x", listing.stdout)}
    copied = {path.resolve() for name, path in files.items() if name.startswith(PACKAGES)}
    return {os.path.normpath(path): path for path in paths if path.resolve() not in copied}


def is_program(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"\x7fELF"


def pack(archive: tarfile.TarFile, files: dict[str, Path], python: Path) -> None:
    for place, path in sorted(files.items()):
        entry, about = tarfile.TarInfo(place.lstrip("/")), path.stat()
        # A compiled module is used only if its source has kept its time.
        entry.size, entry.mtime, entry.mode = about.st_size, int(about.st_mtime), 0o755
        with path.open("rb") as file:
            archive.addfile(entry, file)
    link = tarfile.TarInfo("opt/qle/python3")
    link.type, link.linkname = tarfile.SYMTYPE, str(python)
    archive.addfile(link)


def load(name: str, files: dict[str, Path], python: Path, variables: list[str]) -> None:
    words = ["docker", "import", *(f"--change=ENV {each}" for each in variables), "-", name]
    docker = subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL)
    try:
        with tarfile.open(fileobj=docker.stdin, mode="w|") as archive:
            pack(archive, files, python)
    except BrokenPipeError:
        pass  # Docker has failed, and says why.
    except BaseException:
        # It would take a part of the archive for the whole.
        docker.kill()
        raise
    docker.communicate()
    if docker.returncode:
        sys.exit(1)


def main(qle: Path) -> None:
    if not sys.platform.startswith("linux"):
        sys.exit("a container needs the qle and the Python of Linux")
    python = Path(getattr(sys, "_base_executable", sys.executable)).resolve()
    files = own_files(qle, python)
    shared = libraries(files)
    files.update(shared)
    folders = ":".join(sorted({os.path.dirname(place) for place in shared}))
    variables = [f'LD_LIBRARY_PATH="{folders}"', "PATH=/opt/qle:/bin", f"PYTHONPATH={PACKAGES}"]
    sources = sorted((place, path) for place, path in files.items() if path.suffix != ".pyc")
    versions = [(place, path.stat().st_size, path.stat().st_mtime) for place, path in sources]
    name = f"qle-lab:{hashlib.sha256(repr(versions).encode()).hexdigest()[:12]}"
    inspection = subprocess.run(
        ["docker", "image", "inspect", name], capture_output=True, check=False
    )
    if inspection.returncode:
        load(name, files, python, variables)
    print(name)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
