import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import { promisify } from 'node:util';
import { digestOf, majorOf, messageOf, type RunOptions } from '@shardwright/base';
import { cachePath, fillCache } from './cache.js';
import type { Distribution } from './distribution.js';
import { unavailable } from './errors.js';
import type { Plugin } from './plugins.js';

const COMPILER_OUTPUT = 'javac-errors.txt';

export interface PluginSource {
  name: string;
  /** Only what this class needs is compiled. */
  mainClass: string;
  /** Each may have `java`, and `resources` for files that go beside the jar. */
  folders: string[];
}

type Files = [name: string, text: string][];

/** A plugin must match its node's exact version, so it is compiled against that node's own jars, once. */
export async function compilePlugin(
  source: PluginSource,
  distribution: Distribution,
  { signal, onProgress }: RunOptions,
): Promise<Plugin> {
  const { name, folders } = source;
  const { version, java } = distribution;
  const files = (await Promise.all(folders.map(readFiles))).flat();
  const entry = `plugin-${name}-${version}-${digestOf(files, 8)}`;
  if (!existsSync(cachePath(entry))) {
    const javac = path.join(java.home, 'bin', 'javac');
    if (!existsSync(javac)) throw unavailable(`${java.home} has no javac. Install a whole JDK.`);
    onProgress?.({ stage: `compiling ${name}, once` });
    await fillCache(entry, (workDir) => compile(source, files, javac, distribution, workDir), signal);
  }
  const errors = cachePath(path.join(entry, COMPILER_OUTPUT));
  if (existsSync(errors))
    throw unavailable(`It does not compile against OpenSearch ${version}: see ${errors}.`);
  return { name, dir: cachePath(entry) };
}

async function namesIn(folder: string): Promise<string[]> {
  const entries = await fs.readdir(folder, { recursive: true, withFileTypes: true });
  return entries
    .filter((entry) => entry.isFile())
    .map((entry) => path.relative(folder, path.join(entry.parentPath, entry.name)))
    .sort();
}

async function readFiles(folder: string): Promise<Files> {
  const names = await namesIn(folder);
  return Promise.all(names.map(async (name) => [name, await fs.readFile(path.join(folder, name), 'utf8')]));
}

async function compile(
  { name, mainClass }: PluginSource,
  files: Files,
  javac: string,
  { home, version }: Distribution,
  cwd: string,
): Promise<string> {
  const dir = path.join(cwd, 'resources');
  await fs.mkdir(dir);
  for (const [file, text] of files) {
    await fs.mkdir(path.dirname(path.join(cwd, file)), { recursive: true });
    await fs.writeFile(path.join(cwd, file), text);
  }
  const release = majorOf(version) < 3 ? '11' : '21';
  const flags = [
    ...['-J-XX:TieredStopAtLevel=1', '--release', release, '-encoding', 'UTF-8', '-proc:none', '-nowarn'],
    ...['-cp', path.join(home, 'lib', '*'), '-sourcepath', 'java', '-d', 'classes'],
  ];
  try {
    await promisify(execFile)(javac, [...flags, `java/${mainClass.replaceAll('.', '/')}.java`], { cwd });
  } catch (error) {
    // The same sources would fail again, so the verdict is cached too. A killed compiler has given none.
    if (!/\.java:\d+: error/.test(messageOf(error))) throw unavailable(`javac failed: ${messageOf(error)}`);
    await fs.writeFile(path.join(dir, COMPILER_OUTPUT), messageOf(error));
    return dir;
  }
  const { zipSync } = await import('fflate');
  const classes: Record<string, Uint8Array> = {};
  for (const file of await namesIn(path.join(cwd, 'classes')))
    classes[file] = await fs.readFile(path.join(cwd, 'classes', file));
  await fs.writeFile(path.join(dir, `${name}.jar`), zipSync(classes));
  const descriptor = {
    name,
    description: name,
    version,
    'opensearch.version': version,
    'java.version': release,
    classname: mainClass,
  };
  const lines = Object.entries(descriptor).map(([key, value]) => `${key}=${value}\n`);
  await fs.writeFile(path.join(dir, 'plugin-descriptor.properties'), lines.join(''));
  return dir;
}
