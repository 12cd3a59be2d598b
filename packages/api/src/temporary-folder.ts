import fs from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import { invalidSpec, isDiskFull, messageOf, ShardwrightError } from '@shardwright/base';

export async function inTemporaryFolder<Result>(
  scratchDir: string | undefined,
  use: (dir: string) => Promise<Result>,
): Promise<Result> {
  const parent = scratchDir ?? os.tmpdir();
  const dir = await fs
    .mkdir(parent, { recursive: true })
    .then(() => fs.mkdtemp(path.join(parent, 'shardwright-scratch-')))
    .catch((error) =>
      Promise.reject(invalidSpec(`Cannot use ${parent} for --scratch-dir: ${messageOf(error)}.`)),
    );
  try {
    return await use(dir);
  } catch (error) {
    if (!isDiskFull(error)) throw error;
    throw new ShardwrightError(
      'DISK_FULL',
      `A disk is full. If it is that of ${parent}, name a larger one with --scratch-dir.`,
      { cause: error },
    );
  } finally {
    await fs.rm(dir, { recursive: true, force: true });
  }
}
