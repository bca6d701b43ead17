# An image that holds the qle binary and nothing else, built from source. In the repository's root:
#   docker build -f deploy/Dockerfile -t qle:local .

# It needs Rust, and glibc 2.34 or later: an older one cannot resolve names once linked statically.
ARG BUILDER=rust:1-bookworm

FROM $BUILDER AS build
WORKDIR /source
COPY . .
RUN cargo rustc --profile dist --locked --bin qle -- -C target-feature=+crt-static -C strip=symbols

FROM scratch
USER 65532:65532
EXPOSE 7400
ENTRYPOINT ["/qle"]
COPY --from=build /source/target/dist/qle /qle
