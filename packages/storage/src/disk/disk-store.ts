import { randomUUID } from 'node:crypto';
import { createReadStream, type Dirent, type Stats } from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import {
  collect,
  hasCode,
  isDiskFull,
  messageOf,
  ShardwrightError,
  undefinedIfMissing,
} from '@shardwright/base';
import type { Patience } from '../patience.js';
import {
  type Body,
  type ByteRange,
  checkKey,
  missingObject,
  type Store,
  type StoredObject,
  shortObject,
  withBodyErrors,
} from '../store.js';

const READ_BYTES = 4 * 1024 * 1024;
const DRAFT_PREFIX = '.draft-';

/** A folder. Each object is written as a draft beside its place, synced, and then given its name. */
export class DiskStore implements Store {
  readonly location: string;

  constructor(
    root: string,
    readonly patience?: Patience | undefined,
  ) {
    this.location = path.resolve(root);
  }

  async *read(key: string, range?: ByteRange): AsyncIterable<Buffer> {
    const file = this.pathOf(key);
    let length = 0;
    try {
      const { start, end } = range ?? { start: 0, end: (await fs.stat(file)).size };
      if (start === end) return;
      // Given the end, a stream allocates no more than it reads.
      for await (const chunk of createReadStream(file, { start, end: end - 1, highWaterMark: READ_BYTES })) {
        length += chunk.length;
        yield chunk;
      }
    } catch (error) {
      throw hasCode(error, 'ENOENT', 'ENOTDIR') ? missingObject(file) : storeFailure(error, 'read', file);
    }
    if (range && length < range.end - range.start) throw shortObject(file, range);
  }

  async size(key: string): Promise<number | undefined> {
    return (await this.stat(key))?.size;
  }

  async write(key: string, body: Body): Promise<void> {
    await withBodyErrors(body, (chunks) =>
      this.publish(key, (draft) => writeSynced(draft, chunks), fs.rename),
    );
  }

  async upload(key: string, file: string): Promise<void> {
    await this.publish(key, (draft) => adopt(file, draft), fs.rename);
  }

  async create(key: string, body: Buffer): Promise<boolean> {
    let created = true;
    // Unlike rename(2), link(2) refuses a name that is taken.
    const claim = (draft: string, file: string) =>
      fs.link(draft, file).catch((error) => {
        if (!hasCode(error, 'EEXIST')) throw error;
        created = false;
      });
    await this.publish(key, (draft) => writeSynced(draft, body), claim);
    return created;
  }

  async copy(from: string, to: string): Promise<void> {
    // Objects never change in place, so two names can share one file.
    const linkOrCopy = (draft: string) =>
      fs.link(this.pathOf(from), draft).catch(async () => {
        if ((await this.size(from)) === undefined) throw missingObject(this.pathOf(from));
        await copySynced(this.pathOf(from), draft);
      });
    await this.publish(to, linkOrCopy, fs.rename);
  }

  async *list(folder: string): AsyncIterable<StoredObject> {
    for await (const file of this.files(folder)) if (!isDraft(file.key)) yield file;
  }

  async folders(folder: string): Promise<string[]> {
    return (await this.entriesOf(folder)).filter((entry) => entry.isDirectory()).map(({ name }) => name);
  }

  async removeDrafts(before: number): Promise<number> {
    const drafts = (await collect(this.files(''))).filter(
      ({ key, modifiedAt }) => isDraft(key) && modifiedAt < before,
    );
    for (const { key } of drafts)
      await explained('remove', key, () => fs.rm(this.pathOf(key), { force: true }));
    return drafts.length;
  }

  async remove(key: string): Promise<void> {
    const file = this.pathOf(key);
    await explained('remove', file, () => fs.rm(file, { force: true }));
  }

  async removeFolder(folder: string): Promise<void> {
    const dir = this.pathOf(folder);
    await explained('remove', dir, () => fs.rm(dir, { recursive: true, force: true, maxRetries: 3 }));
  }

  private async *files(folder: string): AsyncIterable<StoredObject> {
    for (const entry of await this.entriesOf(folder)) {
      const key = folder === '' ? entry.name : `${folder}/${entry.name}`;
      const stats = entry.isDirectory() ? undefined : await this.stat(key);
      if (stats) yield { key, size: stats.size, modifiedAt: stats.mtimeMs };
      else if (entry.isDirectory()) yield* this.files(key);
    }
  }

  private async entriesOf(folder: string): Promise<Dirent[]> {
    const dir = folder === '' ? this.location : this.pathOf(folder);
    return (
      (await explained('list', dir, () =>
        fs.readdir(dir, { withFileTypes: true }).catch(undefinedIfMissing),
      )) ?? []
    );
  }

  private async stat(key: string): Promise<Stats | undefined> {
    const file = this.pathOf(key);
    const stats = await explained('read', file, () => fs.stat(file).catch(undefinedIfMissing));
    return stats?.isFile() ? stats : undefined;
  }

  private pathOf(key: string): string {
    return path.join(this.location, checkKey(key));
  }

  private async publish(
    key: string,
    fill: (draft: string) => Promise<void>,
    name: (draft: string, file: string) => Promise<void>,
  ): Promise<void> {
    const file = this.pathOf(key);
    const dir = path.dirname(file);
    const draft = path.join(dir, DRAFT_PREFIX + randomUUID());
    await explained('write', file, async () => {
      const firstMade = await fs.mkdir(dir, { recursive: true });
      try {
        await fill(draft);
        await name(draft, file);
      } finally {
        await fs.rm(draft, { force: true });
      }
      await syncFolders(dir, firstMade === undefined ? dir : path.dirname(firstMade));
    });
  }
}

function isDraft(key: string): boolean {
  return path.basename(key).startsWith(DRAFT_PREFIX);
}

async function writeSynced(file: string, body: Body): Promise<void> {
  const handle = await fs.open(file, 'wx');
  try {
    await fs.writeFile(handle, body);
    await handle.sync();
  } finally {
    await handle.close();
  }
}

/** Links a file where it can be made ours: its owner may be the sidecar's user, who must not keep a way in. */
async function adopt(file: string, draft: string): Promise<void> {
  try {
    await fs.link(file, draft);
    const folder = await fs.stat(path.dirname(draft));
    await fs.chown(draft, process.getuid?.() ?? folder.uid, folder.gid);
  } catch {
    await fs.rm(draft, { force: true });
    return copySynced(file, draft);
  }
  await sync(draft);
}

/** The kernel copies, or shares the blocks where the file system can. */
async function copySynced(from: string, to: string): Promise<void> {
  await fs.copyFile(from, to, fs.constants.COPYFILE_FICLONE);
  await sync(to);
}

async function sync(fileOrFolder: string): Promise<void> {
  const handle = await fs.open(fileOrFolder, 'r');
  await handle.sync().finally(() => handle.close());
}

/** A new name survives a power cut only once each folder that gained an entry is synced. */
async function syncFolders(deepest: string, highest: string): Promise<void> {
  await sync(deepest);
  if (deepest !== highest) await syncFolders(path.dirname(deepest), highest);
}

function explained<Result>(verb: string, file: string, work: () => Promise<Result>): Promise<Result> {
  return work().catch((error) => Promise.reject(storeFailure(error, verb, file)));
}

function storeFailure(error: unknown, verb: string, file: string): unknown {
  if (error instanceof ShardwrightError) return error;
  if (isDiskFull(error)) {
    const message = `The disk is full: cannot write ${file}. Free some space.`;
    return new ShardwrightError('DISK_FULL', message, { cause: error });
  }
  const lasting = hasCode(error, 'EACCES', 'EPERM', 'EROFS', 'ENOTDIR', 'EEXIST', 'ENAMETOOLONG', 'ENOTSUP');
  const advice = lasting ? ' Check that the output is a folder that this user may write.' : '';
  return new ShardwrightError('STORE_FAILED', `Cannot ${verb} ${file}: ${messageOf(error)}.${advice}`, {
    retryable: !lasting,
    cause: error,
  });
}
