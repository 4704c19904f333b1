FROM python:3.11-slim-bookworm AS build
RUN python -m venv /opt/stridewatch
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY core core
COPY runtime runtime
COPY drivers drivers
COPY gateway gateway
COPY api api
COPY studies studies
COPY stridewatch stridewatch
RUN --mount=type=cache,target=/root/.cache/pip \
    /opt/stridewatch/bin/pip install -c constraints.txt ".[postgres,cluster]"

FROM python:3.11-slim-bookworm
COPY --from=build /opt/stridewatch /opt/stridewatch
# numba keeps compiled kernels under the home directory, so a volume there spares later starts the wait.
RUN useradd --uid 10001 --user-group --groups dialout --home-dir /data --no-create-home stridewatch \
    && install -d -m 700 -o stridewatch -g stridewatch /data
ENV PATH=/opt/stridewatch/bin:$PATH STRIDEWATCH_DATA=/data
USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
CMD ["stridewatch", "serve", "--host", "0.0.0.0"]
