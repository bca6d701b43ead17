# An image that holds the qle binary and nothing else.

FROM scratch AS runtime
USER 65532:65532
EXPOSE 7400
ENTRYPOINT ["/qle"]

# From a binary that was linked statically on a Linux host. It pulls no image: see image.sh.
FROM runtime AS prebuilt
COPY qle /qle

# From source, for macOS and Windows, in the repository's root:
#   docker build -f deploy/Dockerfile -t qle:local .
FROM rust:1-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo rustc --release --locked --bin qle -- -C target-feature=+crt-static -C strip=symbols

FROM runtime
COPY --from=build /source/target/release/qle /qle
