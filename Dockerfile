# One image for the dask scheduler, the dask workers and the Prefect worker: they must run the same
# code. `python -m infra.rehearsal` carries out these steps without Docker.
FROM python:3.11-slim-bookworm AS base
ARG ROOT=/opt/ffa
# Kernels are compiled for any processor of this architecture, not for the one that builds them.
# On x86-64, --build-arg CPU=x86-64-v3 gives quicker ones that need AVX2.
ARG CPU=generic
ENV FFA_HOME=$ROOT \
    PATH=$ROOT/venv/bin:$PATH \
    NUMBA_CPU_NAME=$CPU \
    NUMBA_CPU_FEATURES="" \
    PYTHONUNBUFFERED=1 \
    DO_NOT_TRACK=1 \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY=false

FROM base AS build
ARG ROOT=/opt/ffa
ARG BUILD=/build
WORKDIR $BUILD
COPY pyproject.toml requirements.txt README.md LICENSE ./
COPY ffa ffa
COPY flows $ROOT/flows
COPY infra/entrypoint.sh $ROOT/entrypoint.sh
# numba knows a source file by its time, of which an image keeps only whole seconds.
RUN python -m venv tools \
    && tools/bin/pip install --quiet --no-cache-dir --constraint requirements.txt uv \
    && python -m venv --without-pip "$ROOT/venv" \
    && tools/bin/uv pip install --quiet --python "$ROOT/venv/bin/python" --compile-bytecode \
        --constraint requirements.txt ".[all]" \
    && find "$ROOT"/venv/lib/python*/site-packages/ffa -name "*.py" -exec touch -t 202601010000 {} + \
    && "$ROOT/venv/bin/python" -m compileall -q "$ROOT"/venv/lib/python*/site-packages/ffa "$ROOT/flows"
COPY infra/kernels.py ./
RUN NUMBA_CACHE_DIR="$ROOT/kernels" "$ROOT/venv/bin/python" -P kernels.py \
    && chmod -R a+rX "$ROOT"

FROM base
ARG ROOT=/opt/ffa
ARG SCRATCH=/tmp
# The wheels of GDAL need this one library of the system's.
# hadolint ignore=DL3008
RUN apt-get update && apt-get install --yes --no-install-recommends libexpat1 \
    && rm -rf /var/lib/apt/lists/*
COPY --from=build $ROOT $ROOT
ENV HOME=$SCRATCH \
    USER=ffa \
    NUMBA_CACHE_DIR=$SCRATCH/kernels \
    PREFECT_UI_STATIC_DIRECTORY=$SCRATCH/prefect-ui
USER 10001:10001
WORKDIR $ROOT
ENTRYPOINT ["sh", "/opt/ffa/entrypoint.sh"]
CMD ["ffa", "--help"]
