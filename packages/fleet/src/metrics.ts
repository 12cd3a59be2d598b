import { sum } from '@shardwright/base';
import type { OutputOf, TaskKind } from '@shardwright/job';
import { Counter, exponentialBuckets, Gauge, Histogram, Registry } from 'prom-client';

export type { Counter, Gauge };

/** The stages that handle every record. */
export const MAIN_STAGES = ['partition', 'build'] as const;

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
    this.documents = this.counter('documents', 'Records read by partition, and indexed by build', { stage });
    this.bytes = this.counter('bytes', 'Input read by partition, and snapshot written by build', { stage });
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
  addTask(output: OutputOf<TaskKind>, size: number, elapsedMs: number): void {
    const stage = { stage: output.kind };
    this.seconds.observe(stage, elapsedMs / 1000);
    if ('rejects' in output) this.rejected.inc(stage, output.rejects.count);
    if (output.kind === 'partition') {
      this.documents.inc(stage, output.read);
      this.bytes.inc(stage, size);
    } else if (output.kind === 'build') {
      this.documents.inc(stage, output.indexed);
      this.bytes.inc(stage, sum(output.blobs.map((blob) => blob.size)));
    }
  }

  async render(): Promise<{ contentType: string; text: string }> {
    this.memory.set(process.memoryUsage.rss());
    return { contentType: this.registry.contentType, text: await this.registry.metrics() };
  }
}
