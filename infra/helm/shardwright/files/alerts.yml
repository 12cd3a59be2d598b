# Example rules. Prometheus loads this file as it is, and prometheus.alerts makes it a PrometheusRule.
groups:
  - name: shardwright
    rules:
      - alert: ShardwrightJobFailed
        expr: sum(increase(shardwright_jobs_ended_total{state="failed"}[15m])) > 0
        labels: { severity: warning }
        annotations:
          summary: A job failed. The dashboard has the cause, and a retry keeps what is committed.
      - alert: ShardwrightTasksWaitForWorkers
        expr: max(shardwright_tasks{state="waiting"}) > 0 and max(shardwright_tasks{state="running"}) == 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Tasks wait and none runs. The job's status says what kind of worker it needs.
      - alert: ShardwrightJobStalled
        expr: >-
          max by (job_id) (changes(shardwright_job_done[30m])) == 0
          and on (job_id) shardwright_job_done
        for: 30m
        labels: { severity: info }
        annotations:
          summary: Job {{ $labels.job_id }} makes no progress. A closed window or a long merge can explain that.
      - alert: ShardwrightManyRetries
        expr: sum(increase(shardwright_retries_total[30m])) > 10
        labels: { severity: warning }
        annotations:
          summary: Tasks keep starting over. Look for lost nodes, memory limits and store errors.
      - alert: ShardwrightRedisDown
        expr: max(shardwright_redis_up) == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: No coordinator reaches Redis, so every job waits.
      - alert: ShardwrightNoCoordinator
        expr: absent(shardwright_redis_up)
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: No coordinator is being scraped.
      - alert: ShardwrightSidecarDown
        expr: shardwright_worker_sidecar_up == 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: The sidecar of {{ $labels.instance }} is down. Check its log and its memory limit.
      - alert: ShardwrightScratchLow
        expr: shardwright_worker_scratch_free_bytes < 5e9
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has under 5 GB of scratch disk. Give it more, or use more shards."
