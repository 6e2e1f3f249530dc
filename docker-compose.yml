# docker compose up --build --scale worker=3
x-fluidq: &fluidq
  build: .
  init: true
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  # Longer than FLUIDQ_SHUTDOWN_GRACE.
  stop_grace_period: 30s
  depends_on:
    redis:
      condition: service_healthy

# The API and the workers must agree on the limits, so further settings go here.
x-settings: &settings
  FLUIDQ_EXECUTOR: celery
  FLUIDQ_REDIS_URL: redis://redis:6379/0

services:
  api:
    <<: *fluidq
    environment:
      <<: *settings
      FLUIDQ_API_KEYS: ${FLUIDQ_API_KEYS:-}
    ports:
      - "127.0.0.1:8000:8000"
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request as u; u.urlopen('http://127.0.0.1:8000/readyz')
      interval: 10s
      timeout: 5s
      start_period: 30s

  worker:
    <<: *fluidq
    command: [fluidq, worker]
    environment:
      <<: *settings
      FLUIDQ_WORKERS: ${FLUIDQ_WORKERS:-1}
      FLUIDQ_HEARTBEAT_FILE: /tmp/heartbeat
    healthcheck:
      test: [CMD-SHELL, "find /tmp/heartbeat -newermt '-15 seconds' | grep -q ."]
      interval: 10s
      timeout: 5s
      start_period: 30s

  redis:
    image: redis:7.4-alpine
    # volatile-lru evicts only keys that expire: cached answers do, jobs and their results do not.
    command: redis-server --appendonly yes --save "" --maxmemory 2gb --maxmemory-policy volatile-lru
    restart: unless-stopped
    volumes:
      - redis-data:/data
    healthcheck:
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 5s
      timeout: 3s
      start_period: 30s

volumes:
  redis-data:
