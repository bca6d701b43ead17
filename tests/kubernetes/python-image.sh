#!/usr/bin/env bash
# Builds the image qle-python:test from examples/programs/Dockerfile, and pulls nothing: Debian's Python
# on this machine stands in for the base image. Usage: python-image.sh [QLE_BINARY]
# Without a binary, qle comes from the image qle:local, and qle.py from the debug build.
set -euo pipefail
root=$(realpath "$(dirname "$0")/../..")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir "$work/base" "$work/program"

library=$(/usr/bin/python3 -c 'import os; print(os.path.dirname(os.__file__))')
cp --parents -RL /usr/bin/python3 /bin/sh "$work/base"
tar -c --exclude=test --exclude='config-*' "$library" 2>/dev/null | tar -x -C "$work/base"
ldd /usr/bin/python3 "$library"/lib-dynload/*.so "$@" | grep -o '/[^ :]* (' | tr -d ' (' | sort -u |
  xargs cp --parents -L -t "$work/base"
qle=qle:local
if (($#)); then
  qle='qle-python:binary'
  strip -o "$work/qle" "$1"
  mkdir "$work/licenses"
  cp "$root"/{LICENSE-APACHE,LICENSE-MIT,THIRD-PARTY-NOTICES.txt} "$work/licenses"
  tar -c -C "$work" --mode=755 qle licenses | docker import - "$qle" >/dev/null
fi
chmod -R a+rX "$work/base"
tar -c -C "$work/base" . | docker import --change 'ENV PATH=/usr/bin' - qle-python:base >/dev/null

cp "$root"/examples/programs/{Dockerfile,two_party.py} "$root"/tests/kubernetes/*.py "$work/program"
"${1:-$root/target/debug/qle}" new-program "$work/program" >/dev/null
docker build --quiet --build-arg BASE=qle-python:base --build-arg "QLE=$qle" -t qle-python:test "$work/program"
