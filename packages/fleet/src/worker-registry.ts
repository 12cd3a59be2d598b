import type { RedisLink } from './redis.js';

export interface WorkerInfo {
  formatVersion: 1;
  id: string;
  opensearchVersion: string;
}

// By Redis's clock, since those of the workers may differ.
const NOW = `local time = redis.call('TIME') local now = time[1] * 1000 + math.floor(time[2] / 1000)`;
// KEYS: the workers, scored by when each lapses. ARGV: how long the entry holds, and the entry.
const ANNOUNCE = `${NOW} redis.call('ZADD', KEYS[1], now + ARGV[1], ARGV[2])`;
// KEYS: the same. It drops the entries that have lapsed, and returns the others.
const LIST = `${NOW} redis.call('ZREMRANGEBYSCORE', KEYS[1], 0, now) return redis.call('ZRANGE', KEYS[1], 0, -1)`;

/** The workers that are alive. Each entry lapses unless its worker announces it again. */
export class WorkerRegistry {
  constructor(private readonly link: RedisLink) {}

  async announce(worker: WorkerInfo, forMs: number): Promise<void> {
    await this.link.client.eval(ANNOUNCE, 1, this.link.key('workers'), forMs, JSON.stringify(worker));
  }

  async leave(worker: WorkerInfo): Promise<void> {
    await this.link.client.zrem(this.link.key('workers'), JSON.stringify(worker));
  }

  async list(): Promise<WorkerInfo[]> {
    const entries = (await this.link.client.eval(LIST, 1, this.link.key('workers'))) as string[];
    return entries.map((entry) => JSON.parse(entry));
  }
}
