# The same image from a binary that image.sh linked on the host, so that nothing is pulled.
# It is no stage of the Dockerfile, since a builder without BuildKit runs unused stages too.

FROM scratch
USER 65532:65532
EXPOSE 7400
ENTRYPOINT ["/qle"]
COPY LICENSE-APACHE LICENSE-MIT THIRD-PARTY-NOTICES.txt /licenses/
COPY qle /qle
