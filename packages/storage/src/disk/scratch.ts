import { randomUUID } from 'node:crypto';
import fs, { type FileHandle } from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import { invalidSpec, isDiskFull, messageOf, ShardwrightError } from '@shardwright/base';

async function createIn<Made>(
  scratchDir: string | undefined,
  create: (prefix: string) => Promise<Made>,
): Promise<Made> {
  const parent = scratchDir ?? os.tmpdir();
  try {
    await fs.mkdir(parent, { recursive: true });
    return await create(path.join(parent, 'shardwright-scratch-'));
  } catch (error) {
    if (isDiskFull(error)) throw scratchFailure(scratchDir, error);
    throw invalidSpec(`Cannot use ${parent} for --scratch-dir: ${messageOf(error)}.`);
  }
}

/** Explains a full disk, and leaves any other error as it is. */
export function scratchFailure(scratchDir: string | undefined, error: unknown): unknown {
  if (!isDiskFull(error)) return error;
  const message = `A disk is full. If it is that of ${scratchDir ?? os.tmpdir()}, name a larger one with --scratch-dir.`;
  return new ShardwrightError('DISK_FULL', message, { cause: error });
}

export async function inTemporaryFolder<Result>(
  scratchDir: string | undefined,
  use: (dir: string) => Promise<Result>,
): Promise<Result> {
  const dir = await createIn(scratchDir, (prefix) => fs.mkdtemp(prefix));
  try {
    return await use(dir);
  } catch (error) {
    throw scratchFailure(scratchDir, error);
  } finally {
    await fs.rm(dir, { recursive: true, force: true });
  }
}

/** A file without a name, so that its space comes back even if the process is killed. */
export function openScratchFile(scratchDir: string | undefined): Promise<FileHandle> {
  return createIn(scratchDir, async (prefix) => {
    const name = prefix + randomUUID();
    const file = await fs.open(name, 'wx+', 0o600);
    await fs.rm(name);
    return file;
  });
}
