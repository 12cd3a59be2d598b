import { canonicalJson, digestOf, type Logger, sleep } from '@shardwright/base';
import { type Pace, WINDOW_PATTERN } from '@shardwright/spec';

const REREAD_EVERY_MS = 2000;
const CHECK_EVERY_MS = 500;
/** Time that was not used may be made up, so that the wait for a reply does not count against the limit. */
export const CREDIT_MS = 1000;
/** Under a limit, one request takes no more than this much of it. */
const REQUEST_SECONDS = 0.25;
/** Below this, a reply is quick whatever it was before. */
const QUICK_MS = 250;
const MOST_PAUSE_MS = 30_000;

/** Books `costMs` of a shared line's time, and returns how long it is until that is paid for. */
export type Book = (line: string, costMs: number) => Promise<number>;

/** For readers in one process. */
export function bookInMemory(now = () => performance.now()): Book {
  const freeAt = new Map<string, number>();
  return async (line, costMs) => {
    const paidAt = Math.max(freeAt.get(line) ?? now(), now() - CREDIT_MS) + costMs;
    freeAt.set(line, paidAt);
    return paidAt - now();
  };
}

export function isOpenAt({ window = 'always', timeZone = 'UTC' }: Pace, time: Date): boolean {
  if (!WINDOW_PATTERN.test(window)) return true;
  const [from = '', to = ''] = window.split('-');
  const now = time.toLocaleTimeString('en-GB', {
    timeZone,
    hour: '2-digit',
    minute: '2-digit',
    hourCycle: 'h23',
  });
  return from < to ? from <= now && now < to : from <= now || now < to;
}

export function describeWindow({ window, timeZone = 'UTC' }: Pace): string {
  return `the window ${window} ${timeZone}`;
}

/** Keeps all who share it within a job's limit and window, and slows them while the cluster struggles. */
export class Pacer {
  private pace: Promise<Pace> | undefined;
  private readAt = 0;
  private usualMs = Number.POSITIVE_INFINITY;
  private recentMs: number | undefined;
  private restUntil = 0;

  constructor(
    private readonly readPace: () => Promise<Pace>,
    private readonly book: Book,
    private readonly logger: Logger,
  ) {}

  current(): Promise<Pace> {
    if (!this.pace || performance.now() - this.readAt >= REREAD_EVERY_MS) {
      const last = this.pace;
      this.readAt = performance.now();
      this.pace = this.readPace().catch((error) => {
        if (last) return last;
        this.pace = undefined;
        throw error;
      });
    }
    return this.pace;
  }

  /** Returns when the next request may go. `beforeLongWait` is called if that is outside the window. */
  async turn(signal: AbortSignal, beforeLongWait?: () => Promise<void>): Promise<void> {
    for (let isFirst = true; ; isFirst = false) {
      const pace = await this.current();
      if (isOpenAt(pace, new Date())) break;
      if (isFirst) {
        this.logger.warn(`waiting for ${describeWindow(pace)}`);
        await beforeLongWait?.();
      }
      await sleep(CHECK_EVERY_MS, signal);
    }
    while (this.restUntil > performance.now()) await sleep(this.restUntil - performance.now(), signal);
  }

  /** How many documents of this size one request may have. */
  async mostDocuments(documentBytes: number): Promise<number> {
    const { maxDocsPerSecond, maxBytesPerSecond } = await this.current();
    const perSecond = Math.min(
      maxDocsPerSecond || Number.POSITIVE_INFINITY,
      (maxBytesPerSecond || Number.POSITIVE_INFINITY) / documentBytes,
    );
    return Math.max(1, Math.floor(perSecond * REQUEST_SECONDS));
  }

  /** Waits until the limit allows what was just moved, or until the limit changes. */
  async pay(documents: number, bytes: number, signal: AbortSignal): Promise<void> {
    const limitOf = ({ maxDocsPerSecond = 0, maxBytesPerSecond = 0 }: Pace) => [
      maxDocsPerSecond,
      maxBytesPerSecond,
    ];
    const limit = limitOf(await this.current());
    const costMs =
      1000 * Math.max(...[documents, bytes].map((amount, kind) => (limit[kind] ? amount / limit[kind] : 0)));
    if (costMs === 0) return;
    const end = (await this.book(digestOf(limit, 8), costMs)) + performance.now();
    while (performance.now() < end && canonicalJson(limitOf(await this.current())) === canonicalJson(limit)) {
      await sleep(Math.min(CHECK_EVERY_MS, end - performance.now()), signal);
    }
  }

  /** Once replies take twice as long as they used to, each is followed by a rest that grows with the delay. */
  noteLatency(ms: number): void {
    this.recentMs = ((this.recentMs ?? ms) + ms) / 2;
    // What is usual drifts up, or larger documents would look like a struggling cluster for good.
    this.usualMs = Math.min(this.usualMs * 1.02, Math.max(1, this.recentMs));
    const slowdown = this.recentMs / Math.max(this.usualMs, QUICK_MS / 2);
    if (slowdown > 2) this.rest(this.recentMs * Math.min(4, slowdown - 1), 'replies are slower than usual');
  }

  /** All requests of this process wait. */
  rest(ms: number, reason: string): void {
    this.logger.info({ ms: Math.round(ms), reason }, 'backing off');
    this.restUntil = Math.max(this.restUntil, performance.now() + Math.min(ms, MOST_PAUSE_MS));
  }
}
