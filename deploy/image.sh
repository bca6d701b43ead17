#!/usr/bin/env bash
# Builds the image, qle:local unless another name is given. On Linux it pulls nothing.
set -euo pipefail
cd "$(dirname "$0")/.."
image=${1:-qle:local}

if [[ $(uname) != Linux ]]; then
  exec docker build -f deploy/Dockerfile -t "$image" .
fi

context=$(mktemp -d)
trap 'rm -rf "$context"' EXIT
cargo rustc --release --locked --bin qle -- -C target-feature=+crt-static -C strip=symbols
cp "${CARGO_TARGET_DIR:-target}/release/qle" deploy/Dockerfile "$context"
docker build --quiet --target prebuilt -t "$image" "$context"
