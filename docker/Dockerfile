# From the repository's root: docker build -f docker/Dockerfile -t graphite .
# The two images must have the same C library.
ARG BUILD_IMAGE=docker.io/library/rust:1.95-slim-bookworm
ARG RUN_IMAGE=docker.io/library/debian:bookworm-slim

FROM ${BUILD_IMAGE} AS build
WORKDIR /source
COPY Cargo.toml Cargo.lock ./
COPY crates crates
# The caches keep the dependencies, downloaded and compiled, from one build to the next.
RUN --mount=type=cache,id=graphite-registry,target=/usr/local/cargo/registry \
    --mount=type=cache,id=graphite-target,target=/source/target \
    find crates -name '*.rs' -exec touch {} + \
    && cargo build --release --locked --bin graphite \
    && strip -o /graphite "${CARGO_TARGET_DIR:-target}/release/graphite"

FROM ${RUN_IMAGE}
RUN echo 'graphite:x:5433:5433::/tmp:/usr/sbin/nologin' >>/etc/passwd \
    && echo 'graphite:x:5433:' >>/etc/group \
    && mkdir -p /var/lib/graphite /docker-entrypoint-initdb.d \
    && chown 5433:5433 /var/lib/graphite
COPY --from=build /graphite /usr/local/bin/graphite
ENV GRAPHITE_DATA_DIR=/var/lib/graphite \
    GRAPHITE_HOST=0.0.0.0 \
    GRAPHITE_INIT=/docker-entrypoint-initdb.d
USER 5433:5433
VOLUME /var/lib/graphite
EXPOSE 5433
HEALTHCHECK --interval=10s --timeout=5s --start-period=5m CMD ["graphite", "ready"]
STOPSIGNAL SIGTERM
ENTRYPOINT ["graphite"]
CMD ["serve"]
