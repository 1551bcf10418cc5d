# Any image with Python 3.11 or later and its venv module.
ARG BASE=python:3.12-slim

FROM ${BASE} AS build
# For a build without a network: --build-arg PIP_OPTIONS="--no-index --find-links /wheels", with that folder mounted.
ARG PIP_OPTIONS=""
WORKDIR /source
COPY requirements.txt ./
RUN python3 -m venv /opt/popdash \
    && /opt/popdash/bin/pip install --no-cache-dir $PIP_OPTIONS -r requirements.txt
COPY pyproject.toml README.md LICENSE ./
COPY assets assets
COPY popdash popdash
RUN /opt/popdash/bin/pip install --no-cache-dir $PIP_OPTIONS --no-deps . \
    && /opt/popdash/bin/pip uninstall --yes pip \
    && find /opt/popdash \( -type d -name tests -o -name labextension -o -name "*.js.map" -o -name "*.dev.js" \
        -o -name widgetbundle.js \) -prune -exec rm -rf {} +

# The loops are compiled now, for any processor of this architecture. Models are compiled at run time, for the real one.
WORKDIR /
RUN NUMBA_CPU_NAME=generic /opt/popdash/bin/python -c \
    "from popdash.web.server.app import create_app; from popdash.web.server.warmup import warm_up; warm_up(create_app())"

FROM ${BASE}
COPY --from=build /opt/popdash /opt/popdash
ENV PATH=/opt/popdash/bin:/usr/local/bin:/usr/bin:/bin \
    PORT=8050 NUMBA_CPU_NAME=generic OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE=1
USER 10001:10001
EXPOSE 8050
HEALTHCHECK --interval=15s --timeout=5s --start-period=30s CMD ["python", "-S", "-c", \
    "import os, http.client as h; c = h.HTTPConnection('127.0.0.1', int(os.environ['PORT'])); c.request('GET', '/healthz'); assert c.getresponse().status == 200"]
CMD ["popdash", "--host", "0.0.0.0", "--no-browser"]
