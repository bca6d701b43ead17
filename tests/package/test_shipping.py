"""The licence notices in the wheel, and the archive that a release makes of the wheel."""

import json
import os
import re
import shutil
import subprocess
import sys
import zipfile

NOTICES = ["LICENSE-APACHE", "LICENSE-MIT", "THIRD-PARTY-NOTICES.txt"]


def archive_of(root, wheel, folder):
    words = [sys.executable, root / "deploy/archive.py", wheel, "qle-here", folder / "dist"]
    path = subprocess.check_output(words, text=True, timeout=300).strip()
    shutil.unpack_archive(path, folder)
    return path


def test_the_wheel_has_the_notices_of_its_crates(root, wheel):
    with zipfile.ZipFile(wheel) as contents:
        paths = [path for path in contents.namelist() if ".dist-info/licenses/" in path]
        found = {os.path.basename(path): contents.read(path) for path in paths}
    assert found == {name: (root / name).read_bytes() for name in NOTICES}
    text = found["THIRD-PARTY-NOTICES.txt"].decode()
    listed = re.findall(r"(?m)^([\w-]+) \d\S*: ", text)
    assert {"tokio", "ring", "quick-xml", "windows-sys"} <= set(listed)
    assert "criterion" not in listed
    above_texts = "\n".join(re.findall(r"(?s)={100}\n(.*?)\n-{100}", text)).split()
    assert set(above_texts) == set(listed)


def test_the_archive_has_the_notices_and_a_binary_that_elects(root, wheel, tmp_path):
    archive_of(root, wheel, tmp_path)
    binary = "qle.exe" if os.name == "nt" else "qle"
    assert sorted(os.listdir(tmp_path / "qle-here")) == sorted([*NOTICES, "README.md", binary])
    words = [tmp_path / "qle-here" / binary, "run", "ring:3", "--json"]
    assert json.loads(subprocess.check_output(words, timeout=120))["verdict"] == "elected"


def test_a_wheel_for_windows_gives_a_zip_file(root, tmp_path):
    with zipfile.ZipFile(tmp_path / "qle.whl", "w") as wheel:
        wheel.writestr("qle-1.data/scripts/qle.exe", "binary")
        wheel.writestr("qle-1.dist-info/licenses/LICENSE-MIT", "text")
        wheel.writestr("qle/__init__.py", "")
    assert archive_of(root, tmp_path / "qle.whl", tmp_path).endswith("qle-here.zip")
    assert sorted(os.listdir(tmp_path / "qle-here")) == ["LICENSE-MIT", "README.md", "qle.exe"]
