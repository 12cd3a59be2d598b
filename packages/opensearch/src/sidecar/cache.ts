import { existsSync } from 'node:fs';
import fs from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import { hasCode, isDiskFull, messageOf, ShardwrightError, sleep } from '@shardwright/base';
import { unavailable } from './errors.js';

/** A holder refreshes its lock. One that has stopped for this long is taken to be dead. */
const STALE_LOCK_MS = 10_000;

export function cachePath(entry: string): string {
  const userCache = process.env.XDG_CACHE_HOME || path.join(os.homedir(), '.cache');
  return path.resolve(process.env.SHARDWRIGHT_CACHE_DIR || path.join(userCache, 'shardwright'), entry);
}

/**
 * Makes a cache entry from the folder that `fill` returns. The lock spares a second download, but only the
 * final rename matters for safety: an entry that exists is whole.
 */
export async function fillCache(
  entry: string,
  fill: (workDir: string) => Promise<string>,
  signal?: AbortSignal,
): Promise<string> {
  const home = cachePath(entry);
  const drafts = `${home}.drafts`;
  try {
    await fs.mkdir(path.dirname(home), { recursive: true });
    const release = await lock(home, signal);
    try {
      if (existsSync(home)) return home;
      await fs.mkdir(drafts, { recursive: true });
      await fs.rename(await fill(await fs.mkdtemp(path.join(drafts, 'try-'))), home);
    } finally {
      await fs.rm(drafts, { recursive: true, force: true, maxRetries: 3 });
      await release().catch(() => {});
    }
  } catch (error) {
    if (existsSync(home)) return home;
    if (error instanceof ShardwrightError || signal?.aborted) throw error;
    const message = `Cannot fill the cache at ${home}: ${messageOf(error)}. Set SHARDWRIGHT_CACHE_DIR to another folder.`;
    throw isDiskFull(error) ? new ShardwrightError('DISK_FULL', message) : unavailable(message, error);
  }
  return home;
}

async function lock(home: string, signal: AbortSignal | undefined): Promise<() => Promise<void>> {
  const { default: lockfile } = await import('proper-lockfile');
  for (;;) {
    try {
      return await lockfile.lock(home, { realpath: false, stale: STALE_LOCK_MS, onCompromised: () => {} });
    } catch (error) {
      if (!hasCode(error, 'ELOCKED')) throw error;
      await sleep(250, signal);
    }
  }
}
