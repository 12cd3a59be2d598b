/**
 * Shares the sidecar's indexing threads among the shards that are loading. Each thread that enters a shard
 * writes a segment of its own, so a shard gets no more lanes than it takes to keep the threads busy.
 */
export class LaneBudget {
  private loading = 0;

  constructor(private readonly threads: number) {}

  /** `load` may ask for its number of lanes at any time. The answer changes as other shards come and go. */
  async share<Result>(load: (lanes: () => number) => Promise<Result>): Promise<Result> {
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
