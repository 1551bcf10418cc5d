ARG BASE=python:3.12-slim

FROM ${BASE} AS build
WORKDIR /source
COPY requirements.txt ./
RUN python3 -m venv /opt/popdash && /opt/popdash/bin/pip install --no-cache-dir -r requirements.txt
COPY pyproject.toml README.md LICENSE ./
COPY assets assets
COPY popdash popdash
RUN /opt/popdash/bin/pip install --no-cache-dir --no-deps .

FROM ${BASE}
COPY --from=build /opt/popdash /opt/popdash
ENV PATH=/opt/popdash/bin:$PATH PORT=8050 NUMBA_CACHE_DIR=/tmp/numba
USER 10001:10001
EXPOSE 8050
CMD ["popdash", "--host", "0.0.0.0", "--no-browser"]
