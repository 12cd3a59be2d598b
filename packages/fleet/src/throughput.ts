import { itemAt } from '@shardwright/base';
import type { JobStatus } from './job-status.js';

const SAMPLE_EVERY_MS = 2000;
/** Long enough to span the pauses in which shards merge and upload. */
const WINDOW_MS = 300_000;

/** The recent rate of a job's current stage, and how long the rest of it takes at that rate. */
export class ThroughputMeter {
  private stage: string | undefined;
  private samples: { at: number; done: number }[] = [];
  private latest: JobStatus['throughput'];

  update({ stage, done, total }: NonNullable<JobStatus['progress']>, at: number): JobStatus['throughput'] {
    // The wait for the first worker says nothing of the rate.
    if (stage !== this.stage || done === 0) {
      this.stage = stage;
      this.samples = [{ at, done }];
      this.latest = undefined;
    }
    if (at - itemAt(this.samples, this.samples.length - 1).at < SAMPLE_EVERY_MS) return this.latest;
    this.samples.push({ at, done });
    while (at - itemAt(this.samples, 1).at >= WINDOW_MS) this.samples.shift();
    const first = itemAt(this.samples, 0);
    // A lost attempt takes its progress with it.
    const perSecond = Math.max(0, ((done - first.done) * 1000) / (at - first.at));
    this.latest = {
      perSecond: Math.round(perSecond),
      secondsLeft: perSecond > 0 ? Math.ceil((total - done) / perSecond) : undefined,
    };
    return this.latest;
  }
}
