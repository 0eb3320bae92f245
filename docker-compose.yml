# INFIMUM_API_KEYS=some-long-secret docker compose up --build --scale worker=3
x-infimum: &infimum
  build:
    context: .
    dockerfile: docker/Dockerfile
  init: true
  restart: unless-stopped
  depends_on:
    redis:
      condition: service_healthy

services:
  redis:
    image: redis:7.4
    command: [redis-server, --appendonly, "yes", --appendfsync, always, --maxmemory-policy, noeviction]
    restart: unless-stopped
    volumes:
      - jobs:/data
    healthcheck:
      test: [CMD, redis-cli, -e, ping]
      interval: 5s
      start_period: 60s

  api:
    <<: *infimum
    command: [api]
    environment:
      INFIMUM_REDIS_URL: redis://redis:6379
      INFIMUM_HOST: 0.0.0.0
      # Without keys the API refuses to start, and says so.
      INFIMUM_API_KEYS: ${INFIMUM_API_KEYS:-}
    ports:
      - ${INFIMUM_PUBLISH:-127.0.0.1:8000}:8000
    healthcheck:
      test: [CMD, infimum, health, api]
      interval: 15s
      start_period: 30s

  worker:
    <<: *infimum
    command: [worker]
    environment:
      INFIMUM_REDIS_URL: redis://redis:6379
    stop_grace_period: 30s
    healthcheck:
      test: [CMD, infimum, health, worker]
      interval: 15s
      start_period: 300s

volumes:
  jobs:
