# Code makes a document of each line of an order, and an ingest pipeline then adds a field to each.
input: orders.json
transform: split-order.mjs
index: order-lines
shards: 2
output: out
pipeline: label
pipelines:
  label:
    processors:
      - uppercase: { field: sku, target_field: label }
