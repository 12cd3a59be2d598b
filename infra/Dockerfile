# From the root of the repository: docker build -f infra/Dockerfile -t shardwright .
ARG NODE_IMAGE=node:20-bookworm-slim

FROM ${NODE_IMAGE} AS build
WORKDIR /src
COPY . .
RUN npm ci && npm prune --omit=dev --ignore-scripts
RUN mkdir /app && cp -a LICENSE package.json bin plugin dist node_modules /app

FROM ${NODE_IMAGE}
ARG OPENSEARCH_VERSION=3.5.0
# Names with spaces between them, such as "analysis-icu analysis-kuromoji".
ARG PLUGINS=""
# The image is not made if this writer cannot be compiled. Before OpenSearch 2.19, say "direct".
ARG WRITER=columns
ENV SHARDWRIGHT_CACHE_DIR=/opt/opensearch
COPY --from=build /app /opt/shardwright
RUN ln -s /opt/shardwright/bin/shardwright.js /usr/local/bin/shardwright \
  && install -d -o 1000 -g 1000 /opt/opensearch /scratch
USER 1000:1000
# Fetches OpenSearch with its JDK, compiles the column writer and starts the node once. A worker then needs no
# network for that, and no writable root.
RUN shardwright doctor --writer "$WRITER" --heap-mb 512 --opensearch-version "$OPENSEARCH_VERSION" ${PLUGINS:+--plugins $PLUGINS}
WORKDIR /scratch
EXPOSE 9280
ENTRYPOINT ["shardwright"]
CMD ["--help"]
