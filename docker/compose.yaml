# GRAPHITE_PASSWORD=... docker compose -f docker/compose.yaml up
name: graphite

services:
  graphite:
    build:
      context: ..
      dockerfile: docker/Dockerfile
    image: graphite
    environment:
      GRAPHITE_PASSWORD: ${GRAPHITE_PASSWORD:?set GRAPHITE_PASSWORD to the password that logins will need}
    ports:
      - 127.0.0.1:5433:5433
    volumes:
      - data:/var/lib/graphite
      # Scripts to run once, on a new volume:
      # - ./schema.sql:/docker-entrypoint-initdb.d/schema.sql:ro
    restart: unless-stopped
    # A stop writes a checkpoint. One that is cut short loses nothing, but slows the next start.
    stop_grace_period: 1m

volumes:
  data:
