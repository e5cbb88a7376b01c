# From the repository's root: docker build -f deploy/Dockerfile -t edge-sync .
FROM python:3.13-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY edge_sync edge_sync
RUN python -m venv /opt/edge-sync && /opt/edge-sync/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.13-slim
COPY --from=build /opt/edge-sync /opt/edge-sync
RUN useradd --uid 10001 --user-group --home-dir /var/lib/edge-sync edge-sync \
    && install -d -m 700 -o edge-sync -g edge-sync /var/lib/edge-sync
ENV PATH=/opt/edge-sync/bin:$PATH \
    EDGE_SYNC_STATE=/var/lib/edge-sync \
    NUMBA_CACHE_DIR=/var/lib/edge-sync/compiled
USER 10001
WORKDIR /var/lib/edge-sync
VOLUME /var/lib/edge-sync
ENTRYPOINT ["edge-sync"]
CMD ["run", "/etc/edge-sync/corridors"]
