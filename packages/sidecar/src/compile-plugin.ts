import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import { promisify } from 'node:util';
import { digestOf, majorOf, messageOf, type RunOptions } from '@shardwright/core';
import { cachePath, fillCache } from './cache.js';
import type { Distribution } from './distribution.js';
import { unavailable } from './errors.js';
import type { Plugin } from './plugins.js';

const COMPILER_OUTPUT = 'javac-errors.txt';

/** A plugin must match its node's exact version, so it is compiled against that node's own jars, once. */
export async function compilePlugin(
  name: string,
  folder: string,
  distribution: Distribution,
  { signal, onProgress }: RunOptions,
): Promise<Plugin> {
  const { version, java } = distribution;
  const sources = await readSources(folder, version);
  const entry = `plugin-${name}-${version}-${digestOf(sources, 8)}`;
  if (!existsSync(cachePath(entry))) {
    const javac = path.join(java.home, 'bin', 'javac');
    if (!existsSync(javac)) throw unavailable(`${java.home} has no javac. Install a whole JDK.`);
    onProgress?.({ stage: `compiling ${name}, once` });
    await fillCache(entry, (workDir) => compile(name, sources, javac, distribution, workDir), signal);
  }
  const errors = cachePath(path.join(entry, COMPILER_OUTPUT));
  if (existsSync(errors))
    throw unavailable(`It does not compile against OpenSearch ${version}: see ${errors}.`);
  return { name, dir: cachePath(entry) };
}

async function readSources(folder: string, version: string): Promise<[name: string, text: string][]> {
  // The one package that moved between 2.x and 3.x.
  const client = majorOf(version) < 3 ? 'org.opensearch.client' : '$&';
  const names = (await fs.readdir(folder)).filter((name) => name.endsWith('.java')).sort();
  return Promise.all(
    names.map(async (name) => [
      name,
      (await fs.readFile(path.join(folder, name), 'utf8')).replace('org.opensearch.transport.client', client),
    ]),
  );
}

async function compile(
  name: string,
  sources: [string, string][],
  javac: string,
  { home, version }: Distribution,
  cwd: string,
): Promise<string> {
  const dir = path.join(cwd, 'plugin');
  await fs.mkdir(dir);
  for (const [file, text] of sources) await fs.writeFile(path.join(cwd, file), text);
  const release = majorOf(version) < 3 ? '11' : '21';
  const files = sources.map(([file]) => file);
  const flags = [
    '--release',
    release,
    '-proc:none',
    '-nowarn',
    '-cp',
    path.join(home, 'lib', '*'),
    '-d',
    'classes',
  ];
  try {
    await promisify(execFile)(javac, ['-J-XX:TieredStopAtLevel=1', ...flags, ...files], { cwd });
  } catch (error) {
    // The same sources would fail again, so the verdict is cached too. A killed compiler has given none.
    if (!/\.java:\d+: error/.test(messageOf(error))) throw unavailable(`javac failed: ${messageOf(error)}`);
    await fs.writeFile(path.join(dir, COMPILER_OUTPUT), messageOf(error));
    return dir;
  }
  const { zipSync } = await import('fflate');
  const classes: Record<string, Uint8Array> = {};
  for (const file of await fs.readdir(path.join(cwd, 'classes', 'shardwright')))
    classes[`shardwright/${file}`] = await fs.readFile(path.join(cwd, 'classes', 'shardwright', file));
  await fs.writeFile(path.join(dir, `${name}.jar`), zipSync(classes));
  const descriptor = {
    name,
    description: name,
    version,
    'opensearch.version': version,
    'java.version': release,
    classname: `shardwright.${files.find((file) => file.endsWith('Plugin.java'))?.slice(0, -'.java'.length)}`,
  };
  const lines = Object.entries(descriptor).map(([key, value]) => `${key}=${value}\n`);
  await fs.writeFile(path.join(dir, 'plugin-descriptor.properties'), lines.join(''));
  return dir;
}
