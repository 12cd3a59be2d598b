# A folder as Spark partitions it, into an index for each tenant and month.
input: logs
index: logs-{tenant}-{at|yyyy.MM}
shards: auto
output: out
steps:
  - filter: { field: level, equals: debug, not: true }
  - rename: { ts: at, msg: message }
  - exclude: [user.token]
  - id: "{tenant}-{seq}"
