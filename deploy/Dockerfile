# An image that holds only the qle binary and its licence notices, built from source. Run this in
# the repository's root:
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
COPY LICENSE-APACHE LICENSE-MIT THIRD-PARTY-NOTICES.txt /licenses/
COPY --from=build /source/target/dist/qle /qle
