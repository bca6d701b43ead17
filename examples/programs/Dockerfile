# An image for a Python program, under Compose and Kubernetes. In the folder of the program and its qle.py:
#   docker build -t mine:1 .
#   qle run --kubernetes --image mine:1 --program "python3 protocol.py"
ARG BASE=python:3-slim
ARG QLE=qle:local

FROM $QLE AS qle

FROM $BASE
COPY --from=qle /qle /qle
COPY --from=qle /licenses /licenses
COPY --chown=65532:65532 *.py /program/
WORKDIR /program
USER 65532:65532
ENTRYPOINT ["/qle"]
