# One image for every role. Build it from the repository's root: docker build -f docker/Dockerfile .

# Any Debian-like base with Python 3.11, its venv module and the usual certificate authorities will do.
ARG BASE=python:3.11-slim-bookworm

FROM ${BASE} AS base
# numba would otherwise compile for the builder's processor, and compile again on a node with another.
ENV NUMBA_CPU_NAME=generic \
    PATH=/opt/ionowatch/bin:$PATH

FROM base AS build
# faust-streaming has no wheel for ARM. Its source builds with no compiler, and is taken only where needed.
ENV PIP_DISABLE_PIP_VERSION_CHECK=1 \
    PIP_NO_CACHE_DIR=1 \
    PIP_PREFER_BINARY=1
WORKDIR /source

# The dependencies come first, so that a change of the code doesn't fetch them again. pip and the wheel's builder
# stay in /opt/tools. The two optional secrets are for a package index of your own, and enter no layer.
COPY pyproject.toml constraints.txt ./
RUN --mount=type=secret,id=pip.conf,target=/etc/pip.conf --mount=type=secret,id=ca.pem \
    python3 -m venv /opt/tools \
    && python3 -m venv --without-pip /opt/ionowatch \
    && python -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['dependencies'], sep='\n')" >needed.txt \
    && /opt/tools/bin/pip install --constraint constraints.txt hatchling \
    && /opt/tools/bin/pip --python /opt/ionowatch/bin/python install --constraint constraints.txt --requirement needed.txt

COPY . .
RUN /opt/tools/bin/hatchling build --target wheel \
    && /opt/tools/bin/pip --python /opt/ionowatch/bin/python install --no-index --no-deps dist/*.whl \
    && python docker/compile_kernels.py

FROM base
LABEL org.opencontainers.image.title="ionowatch" \
      org.opencontainers.image.description="Ionospheric irregularity and scintillation indices from GNSS stations"
RUN groupadd --gid 10001 ionowatch \
    && useradd --uid 10001 --gid 10001 --home-dir /tmp --no-create-home --no-log-init --shell /usr/sbin/nologin ionowatch \
    && chmod o-w /var/tmp /run/lock
COPY --from=build /opt/ionowatch /opt/ionowatch
ENV HOME=/tmp
USER 10001:10001
WORKDIR /tmp
ENTRYPOINT ["ionowatch"]
CMD ["--help"]
