#!/usr/bin/env bash
# Builds the image, qle:local unless another name is given. On a recent Linux it pulls nothing.
# There, PROFILE=release builds sooner.
set -euo pipefail
cd "$(dirname "$0")/.."
image=${1:-qle:local}

# Before 2.34, a static glibc loads libraries to resolve a name, and the image holds none.
links_well() {
  [[ $(uname) == Linux ]] || return 1
  if [[ $(getconf GNU_LIBC_VERSION 2>/dev/null) =~ ([0-9]+)\.([0-9]+) ]]; then
    ((BASH_REMATCH[1] * 1000 + BASH_REMATCH[2] >= 2034))
  else
    [[ $(rustc -vV) == *-linux-musl* ]]
  fi
}

if ! links_well; then
  echo "compiling in a container: linking here needs Linux with glibc 2.34 or later, or musl" >&2
  exec docker build -f deploy/Dockerfile -t "$image" .
fi

context=$(mktemp -d)
trap 'rm -rf "$context"' EXIT
profile=${PROFILE:-dist}
cargo rustc --profile "$profile" --locked --bin qle -- -C target-feature=+crt-static -C strip=symbols
cp "${CARGO_TARGET_DIR:-target}/$profile/qle" "$context"
cp LICENSE-APACHE LICENSE-MIT THIRD-PARTY-NOTICES.txt "$context"
cp deploy/prebuilt.Dockerfile "$context/Dockerfile"
docker build --quiet -t "$image" "$context"
