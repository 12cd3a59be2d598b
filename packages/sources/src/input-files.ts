import { createReadStream } from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import {
  invalidSpec,
  mapConcurrently,
  messageOf,
  ShardwrightError,
  undefinedIfMissing,
} from '@shardwright/core';

export interface InputFile {
  location: string;
  size: number;
  /** Changes whenever the content may have. */
  revision: string;
}

/**
 * The files that the inputs name, each once: in the order given, and by path within a folder or glob.
 * Whatever a folder or glob finds below `outputDir` is passed over.
 */
export async function listInputFiles(inputs: readonly string[], outputDir: string): Promise<InputFile[]> {
  const locations = new Set<string>();
  for (const input of inputs) {
    for (const location of await expand(input, outputDir)) locations.add(location);
  }
  return mapConcurrently([...locations], { limit: 16 }, describe).catch((error) => {
    throw invalidSpec(`Cannot read the input: ${messageOf(error)}.`);
  });
}

async function expand(input: string, outputDir: string): Promise<string[]> {
  const scheme = /^([a-z][a-z0-9+.-]*):\/\//i.exec(input)?.[1];
  if (scheme) throw invalidSpec(`A ${scheme}:// input is not supported. Name JSONL files, folders or globs.`);
  const location = path.resolve(input);
  const found = await find(location).catch((error) => {
    throw invalidSpec(`Cannot read the input ${input}: ${messageOf(error)}.`);
  });
  if (found === undefined) throw invalidSpec(`The input ${input} does not exist.`);
  const holdsInput = `${location}/`.startsWith(`${outputDir}/`);
  const files = holdsInput ? found : found.filter((file) => !file.startsWith(`${outputDir}/`));
  if (files.length === 0) throw invalidSpec(`The input ${input} has no files.`);
  return files.sort();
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

/** Markers such as _SUCCESS and dot files are not data, as in Hadoop. */
export function isHiddenName(name: string): boolean {
  return name.startsWith('.') || name.startsWith('_');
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
  return { location, size: stats.size, revision: String(stats.mtimeMs) };
}

/** Reads part of a file, and fails if the file is no longer the one that was listed. */
export async function* readInputFile(file: InputFile, start: number, end: number): AsyncIterable<Buffer> {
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

export function inputChanged(file: InputFile): ShardwrightError {
  return new ShardwrightError(
    'INPUT_CHANGED',
    `${file.location} changed after the job began. Build again under a new job id.`,
  );
}
