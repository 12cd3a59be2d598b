# A whole system on one machine, for trials. docs/deploy.md has the steps.
name: shardwright

x-shardwright: &shardwright
  build: { context: ., dockerfile: infra/Dockerfile }
  init: true
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  volumes:
    - ${SHARDWRIGHT_DATA:-./examples}:/data:ro
    - /scratch
    - /tmp
  depends_on:
    redis: { condition: service_healthy }
    bucket: { condition: service_completed_successfully }
  healthcheck:
    test: [CMD, node, -e, "fetch('http://127.0.0.1:9280/readyz').then((r) => process.exit(r.ok ? 0 : 1))"]
    interval: 5s
    start_period: 2m

x-environment: &environment
  SHARDWRIGHT_REDIS_URL: redis://redis:6379
  AWS_ENDPOINT_URL: http://s3:5000
  AWS_REGION: us-east-1
  AWS_ACCESS_KEY_ID: trial
  AWS_SECRET_ACCESS_KEY: trial
  AWS_EC2_METADATA_DISABLED: "true"

services:
  redis:
    image: redis:7-alpine
    command: [redis-server, --maxmemory-policy, noeviction]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 2s

  # It checks no credentials, and forgets everything when it stops.
  s3:
    image: motoserver/moto:5.2.7
    healthcheck:
      test: [CMD, python3, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:5000/')"]
      interval: 2s
      start_period: 1m

  bucket:
    image: node:20-bookworm-slim
    user: "1000"
    command: [node, /create-bucket.mjs, "http://s3:5000/shardwright"]
    volumes: ["./infra/create-bucket.mjs:/create-bucket.mjs:ro"]
    depends_on:
      s3: { condition: service_healthy }

  coordinator:
    <<: *shardwright
    command:
      - coordinator
      - --host=0.0.0.0
      - --port=9280
      - --allow-read=/data
      - --allow-read=s3://shardwright
      - --allow-write=s3://shardwright
      - --allow-host=target:9200
    environment:
      <<: *environment
      SHARDWRIGHT_API_TOKEN: ${SHARDWRIGHT_API_TOKEN:?set it to a secret of your choice}
    ports: ["127.0.0.1:9280:9280"]

  worker:
    <<: *shardwright
    command:
      - worker
      - --port=9280
      - --scratch-dir=/scratch
      - --heap-mb=1024
      - --allow-read=/data
      - --allow-read=s3://shardwright
      - --allow-write=s3://shardwright
      - --allow-host=target:9200
    environment: *environment

  target:
    image: opensearchproject/opensearch:3.5.0
    environment:
      discovery.type: single-node
      repositories.url.allowed_urls: http://s3:5000/*
      DISABLE_INSTALL_DEMO_CONFIG: "true"
      DISABLE_SECURITY_PLUGIN: "true"
      OPENSEARCH_JAVA_OPTS: -Xms1g -Xmx1g
    ports: ["127.0.0.1:9200:9200"]
    healthcheck:
      test: [CMD, curl, -fs, "http://127.0.0.1:9200/_cluster/health"]
      interval: 5s
      start_period: 2m
