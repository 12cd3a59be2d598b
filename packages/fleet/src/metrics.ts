import { sum } from '@shardwright/base';
import { Counter, exponentialBuckets, Gauge, Histogram, Registry } from 'prom-client';

/** The stages that handle every record. */
export const MAIN_STAGES = ['partition', 'build'] as const;

/** The counts that a manifest may have. */
type MeasuredOutput = Partial<
  Record<'read' | 'records' | 'indexed' | 'documents' | 'hits' | 'compared', number>
> & {
  rejects?: { count: number };
  results?: Record<string, number>;
  blobs?: { size: number }[];
};

/** The metrics of one service. The prefix keeps a sum from counting a task on both sides. */
export class Metrics {
  private readonly registry = new Registry();
  private readonly seconds: Histogram;
  private readonly documents: Counter;
  private readonly bytes: Counter;
  private readonly rejected: Counter;
  private readonly memory: Gauge;

  constructor(private readonly prefix: string) {
    this.seconds = new Histogram({
      name: `${prefix}_stage_seconds`,
      help: 'How long a task took',
      labelNames: ['stage'],
      buckets: exponentialBuckets(0.25, 4, 9),
      registers: [this.registry],
    });
    const stage = MAIN_STAGES;
    this.documents = this.counter('documents', 'Records that a stage read, indexed, wrote or matched', {
      stage,
    });
    this.bytes = this.counter('bytes', 'Input that a stage read, and snapshot written by build', { stage });
    this.rejected = this.counter('rejected', 'Records set aside', { stage });
    this.memory = this.gauge('resident_memory_bytes', 'Of this process, without a sidecar');
  }

  /** It starts at zero for the given values, since Prometheus sees no increase in a series that is new. */
  counter(name: string, help: string, labels: Record<string, readonly string[]>): Counter {
    const counter = new Counter({
      name: `${this.prefix}_${name}_total`,
      help,
      labelNames: Object.keys(labels),
      registers: [this.registry],
    });
    const series = Object.values(labels).reduce<string[][]>(
      (heads, values) => heads.flatMap((head) => values.map((value) => [...head, value])),
      [[]],
    );
    for (const values of series) counter.labels(...values).inc(0);
    return counter;
  }

  gauge(name: string, help: string, labelNames: string[] = []): Gauge {
    return new Gauge({ name: `${this.prefix}_${name}`, help, labelNames, registers: [this.registry] });
  }

  /** `size` is the task's, as its job counts it. */
  addTask(kind: string, output: MeasuredOutput, size: number, elapsedMs: number): void {
    const { rejects, read, records, indexed, documents, hits, compared, results, blobs } = output;
    const stage = { stage: kind };
    this.seconds.observe(stage, elapsedMs / 1000);
    if (rejects) this.rejected.inc(stage, rejects.count);
    const handled =
      read ?? records ?? indexed ?? hits ?? compared ?? (results && sum(Object.values(results)));
    if (kind === 'export') this.documents.inc(stage, documents);
    else if (handled !== undefined) this.documents.inc(stage, handled);
    if (kind === 'build') this.bytes.inc(stage, sum(blobs?.map((blob) => blob.size) ?? []));
    else if (kind === 'export' || (read ?? records ?? hits) !== undefined) this.bytes.inc(stage, size);
  }

  async render(): Promise<{ contentType: string; text: string }> {
    this.memory.set(process.memoryUsage.rss());
    return { contentType: this.registry.contentType, text: await this.registry.metrics() };
  }
}
