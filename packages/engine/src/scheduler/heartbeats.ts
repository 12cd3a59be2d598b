/** A longer gap between two polls is a pause of ours or of the queue, and says nothing about the workers. */
const LONGEST_POLL_GAP_MS = 2000;
/** After an outage of the queue, a worker may take this much longer than we did to reach it again. */
const GRACE_MS = 10_000;

/** How long each running order has been silent while we could have heard it. */
export class Heartbeats {
  private readonly orders = new Map<string, { beat: number; silentMs: number; hasHadGrace: boolean }>();
  private polledAt = Number.NEGATIVE_INFINITY;
  private gapMs = 0;

  notePoll(now: number): void {
    [this.gapMs, this.polledAt] = [now - this.polledAt, now];
  }

  /** Call once for each order and poll. */
  silenceOf(orderId: string, beat: number): number {
    const last = this.orders.get(orderId);
    const heard = last?.beat === beat ? last : { beat, silentMs: 0, hasHadGrace: false };
    this.orders.set(orderId, heard);
    // Only once for a beat, or slow polls would never find a dead worker.
    if (this.gapMs > LONGEST_POLL_GAP_MS && !heard.hasHadGrace)
      Object.assign(heard, { silentMs: -GRACE_MS, hasHadGrace: true });
    else if (heard === last) heard.silentMs += Math.min(this.gapMs, LONGEST_POLL_GAP_MS);
    return heard.silentMs;
  }

  forget(orderId: string): void {
    this.orders.delete(orderId);
  }
}
