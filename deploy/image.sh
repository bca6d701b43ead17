#!/usr/bin/env bash
# Builds the image, qle:local unless another name is given. On Linux it pulls nothing.
# PROFILE=dev takes an unoptimised binary, which is quick to build after the tests.
set -euo pipefail
cd "$(dirname "$0")/.."
image=${1:-qle:local}

if [[ $(uname) != Linux ]]; then
  exec docker build -f deploy/Dockerfile -t "$image" .
fi

context=$(mktemp -d)
trap 'rm -rf "$context"' EXIT
profile=${PROFILE:-release}
cargo rustc --profile "$profile" --locked --bin qle -- -C target-feature=+crt-static -C strip=symbols
cp "${CARGO_TARGET_DIR:-target}/${profile/#dev/debug}/qle" deploy/Dockerfile "$context"
docker build --quiet --target prebuilt -t "$image" "$context"
