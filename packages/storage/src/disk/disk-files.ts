import { createReadStream, type Stats } from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import {
  invalidSpec,
  mapConcurrently,
  messageOf,
  ShardwrightError,
  undefinedIfMissing,
} from '@shardwright/base';
import { type InputFile, inputChanged, isHiddenName } from '../input-file.js';

/** The files that a path, folder or glob names. */
export async function findOnDisk(
  input: string,
  isWanted: (location: string) => boolean,
): Promise<InputFile[]> {
  const unreadable = (error: unknown) => {
    if (error instanceof ShardwrightError) throw error;
    throw invalidSpec(`Cannot read the input ${input}: ${messageOf(error)}.`);
  };
  const found = await find(path.resolve(input)).catch(unreadable);
  if (found === undefined) throw invalidSpec(`The input ${input} does not exist.`);
  return mapConcurrently(found.filter(isWanted), { limit: 16 }, describe).catch(unreadable);
}

export async function listOnDisk(folder: string, prefix: string): Promise<InputFile[]> {
  try {
    const names = (await fs.readdir(folder).catch(undefinedIfMissing)) ?? [];
    const wanted = names.filter((name) => name.startsWith(prefix));
    const files = await mapConcurrently(wanted, { limit: 16 }, async (name) => {
      const location = path.resolve(folder, name);
      const stats = await fs.stat(location).catch(undefinedIfMissing);
      return stats?.isFile() ? fileOf(location, stats) : [];
    });
    return files.flat();
  } catch (error) {
    throw invalidSpec(`Cannot read the input ${folder}: ${messageOf(error)}.`);
  }
}

async function find(location: string): Promise<string[] | undefined> {
  const stats = await fs.stat(location).catch(undefinedIfMissing);
  if (stats) return stats.isDirectory() ? walk(location) : [location];
  const { glob, isDynamicPattern } = await import('tinyglobby');
  if (!isDynamicPattern(location)) return undefined;
  // The part that exists is a plain path, even where its name has glob characters.
  let base = path.dirname(location);
  while (!(await fs.stat(base).catch(undefinedIfMissing))) base = path.dirname(base);
  const matches = await glob(path.relative(base, location), {
    cwd: base,
    onlyFiles: false,
    expandDirectories: false,
  });
  const visible = matches.filter((match) => !match.split('/').some(isHiddenName));
  return (await Promise.all(visible.map((match) => filesAt(path.join(base, match))))).flat();
}

/** Unlike a glob, this fails on a folder that it may not read, where a skip would lose records. */
async function walk(dir: string): Promise<string[]> {
  const files: string[][] = [];
  for (const name of await fs.readdir(dir)) {
    if (!isHiddenName(name)) files.push(await filesAt(path.join(dir, name)));
  }
  return files.flat();
}

async function filesAt(location: string): Promise<string[]> {
  return (await fs.stat(location)).isDirectory() ? walk(location) : [location];
}

async function describe(location: string): Promise<InputFile> {
  const stats = await fs.stat(location);
  if (!stats.isFile()) throw new Error(`${location} is a pipe or device. Save its content to a file first`);
  return fileOf(location, stats);
}

function fileOf(location: string, { size, mtimeMs }: Stats): InputFile {
  return { location, size, revision: String(mtimeMs) };
}

export async function* readFromDisk(file: InputFile, start: number, end: number): AsyncIterable<Buffer> {
  try {
    await assertUnchanged(file);
    if (start >= end) return;
    try {
      yield* createReadStream(file.location, { start, end: end - 1, highWaterMark: 1024 * 1024 });
    } finally {
      await assertUnchanged(file);
    }
  } catch (error) {
    if (error instanceof ShardwrightError) throw error;
    const message = `Cannot read ${file.location}: ${messageOf(error)}.`;
    throw new ShardwrightError('INPUT_FAILED', message, { retryable: true, cause: error });
  }
}

async function assertUnchanged(file: InputFile): Promise<void> {
  const now = await describe(file.location).catch(undefinedIfMissing);
  if (now?.size !== file.size || now.revision !== file.revision) throw inputChanged(file);
}
