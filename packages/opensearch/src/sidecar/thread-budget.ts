/**
 * Shares the sidecar's indexing threads among the shards that are loading. Each thread that enters a shard
 * writes a segment of its own, so a shard gets no more bulks in flight than it takes to keep them busy.
 */
export class ThreadBudget {
  private loading = 0;

  constructor(private readonly threads: number) {}

  /** `load` may ask for its number of threads at any time. The answer changes as other shards come and go. */
  async share<Result>(load: (threads: () => number) => Promise<Result>): Promise<Result> {
    this.loading++;
    try {
      // A lone shard gets one bulk more than there are threads, so that none waits for the next to arrive.
      return await load(() =>
        this.loading === 1 ? this.threads + 1 : Math.ceil(this.threads / this.loading),
      );
    } finally {
      this.loading--;
    }
  }
}
