import fs from 'node:fs/promises';
import path from 'node:path';
import { invalidSpec, ShardwrightError, sum } from '@shardwright/base';
import { freeBytes } from '@shardwright/opensearch';

const MB = 1024 * 1024;
/** Attempts are stopped this near the limit, which leaves room for what they write until the next look. */
const FULL_SHARE = 0.95;

export interface DiskOptions {
  scratchDir?: string | undefined;
  reserveDiskMb?: number | undefined;
  scratchLimitMb?: number | undefined;
}

/** A worker's scratch disk: what is free, what its attempts are promised, and a limit that the file system cannot see. */
export class ScratchDisk {
  private readonly promises = new Set<{ bytes: number; overflow(error: ShardwrightError): void }>();
  private readonly reserveMb: number;
  private readonly limit: { dir: string; mb: number } | undefined;

  constructor({ scratchDir: dir, reserveDiskMb = 0, scratchLimitMb: mb }: DiskOptions) {
    if (mb !== undefined && dir === undefined)
      throw invalidSpec('--scratch-limit-mb needs --scratch-dir, the folder that it limits.');
    this.reserveMb = reserveDiskMb;
    this.limit = mb === undefined || dir === undefined ? undefined : { dir, mb };
  }

  async freeBytes(sidecarDir: string): Promise<number> {
    const free = await freeBytes(sidecarDir);
    return this.limit ? Math.min(free, this.limit.mb * MB - (await bytesBelow(this.limit.dir))) : free;
  }

  /** The free megabytes that a task of this size needs, if there are fewer. */
  async lacks(bytes: number, sidecarDir: string): Promise<number | undefined> {
    if (bytes === 0) return undefined;
    const free = await this.freeBytes(sidecarDir);
    const room = free - this.reserveMb * MB - sum([...this.promises].map((promised) => promised.bytes));
    return bytes <= room ? undefined : Math.ceil(bytes / MB) + this.reserveMb;
  }

  /** `overflowed` resolves if the attempt must stop for lack of room. */
  promise(bytes: number): { overflowed: Promise<ShardwrightError>; release(): void } {
    const promised = { bytes, overflow: (_: ShardwrightError) => {} };
    this.promises.add(promised);
    return {
      overflowed: new Promise((overflow) => Object.assign(promised, { overflow })),
      release: () => this.promises.delete(promised),
    };
  }

  /** Kubernetes evicts a pod that passes the limit, and that would look like a crash. */
  async enforceLimit(): Promise<void> {
    const users = [...this.promises].filter(({ bytes }) => bytes > 0);
    if (!this.limit || users.length === 0) return;
    const { dir, mb } = this.limit;
    if ((await bytesBelow(dir)) < mb * MB * FULL_SHARE) return;
    const message = `${dir} has reached its limit of ${mb} MB. Give the workers more scratch disk, or lower --part-bytes.`;
    for (const { overflow } of users) overflow(new ShardwrightError('DISK_FULL', message));
  }
}

/** Files come and go meanwhile, and those that are gone count for nothing. */
async function bytesBelow(dir: string): Promise<number> {
  const entries = await fs.readdir(dir, { withFileTypes: true }).catch(() => []);
  const sizes = entries.map(async (entry) => {
    const file = path.join(dir, entry.name);
    if (entry.isDirectory()) return bytesBelow(file);
    return ((await fs.lstat(file).catch(() => undefined))?.blocks ?? 0) * 512;
  });
  return sum(await Promise.all(sizes));
}
