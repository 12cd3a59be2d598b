// Class-data sharing: one node of a distribution saves the classes that it loaded, and all later ones map them.

import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import { promisify } from 'node:util';
import { digestOf, majorOf, messageOf, type RunOptions } from '@shardwright/base';
import { cachePath, fillCache } from './cache.js';
import type { Distribution } from './distribution.js';
import type { NodeProcess } from './node-process.js';
import { mirror, nodeUser } from './node-user.js';

const ARCHIVE = 'classes.jsa';
const DUMP_TIMEOUT_MS = 120_000;

type StartWith = (javaFlags: string[]) => Promise<{ process: NodeProcess; java: string }>;

/** In a fixed order, which an archive depends on and `lib/*` does not have. */
export async function classPathIn(dir: string): Promise<string[]> {
  const names = await fs.readdir(path.join(dir, 'lib'));
  return names
    .filter((name) => name.endsWith('.jar'))
    .sort()
    .map((name) => `lib/${name}`);
}

/** The cached archive, made first if need be. Undefined if there can be none: a node starts without one too. */
export async function provideClassArchive(
  { home, version, java }: Distribution,
  start: StartWith,
  { signal, logger, onProgress }: RunOptions,
): Promise<string | undefined> {
  const base = path.join(java.home, 'lib', 'server', ARCHIVE);
  // The security manager of 2.x does not know archived classes by their jars.
  if (majorOf(version) < 3 || !existsSync(base)) return undefined;
  const files = [base, ...(await classPathIn(home)).map((jar) => path.join(home, jar))];
  // In whole seconds, as the JVM compares them and as an image keeps them.
  const stamps = await Promise.all(
    files.map(async (file) => [file, Math.floor((await fs.stat(file)).mtimeMs / 1000)]),
  );
  const entry = `classes-${version}-${digestOf(stamps, 8)}`;
  const note = (error: unknown) => {
    signal?.throwIfAborted();
    logger?.debug({ error: messageOf(error) }, 'no class archive');
  };

  // A JVM can crash some time after a dump, so this node does nothing else.
  async function record(workDir: string): Promise<string> {
    onProgress?.({ stage: 'saving class data for quicker starts, once' });
    const { process: node, java: runningJava } = await start(['-XX:+RecordDynamicDumpInfo']);
    try {
      const jcmd = path.join(path.dirname(runningJava), 'jcmd');
      const options = { ...nodeUser, cwd: node.dir, env: {}, timeout: DUMP_TIMEOUT_MS, signal };
      // A JVM that cannot dump leaves an empty entry, so that it is not asked at every start.
      await promisify(execFile)(jcmd, [String(node.pid), 'VM.cds', 'dynamic_dump', ARCHIVE], options)
        .then(() => fs.copyFile(path.join(node.dir, ARCHIVE), path.join(workDir, ARCHIVE)))
        .catch((error) => fs.rm(path.join(workDir, ARCHIVE), { force: true }).then(() => note(error)));
      return workDir;
    } finally {
      await node.stop();
      // The JVM would remove this socket when it exits, but it is killed.
      await fs.rm(`/tmp/.java_pid${node.pid}`, { force: true }).catch(() => {});
    }
  }

  if (!existsSync(cachePath(entry))) await fillCache(entry, record, signal).catch(note);
  const file = cachePath(path.join(entry, ARCHIVE));
  return existsSync(file) ? file : undefined;
}

/** Puts the archive in a node's folder, and returns the flag that has the JVM use it. */
export async function placeClassArchive(file: string, dir: string): Promise<string> {
  await mirror(file, path.join(dir, ARCHIVE));
  return `-XX:SharedArchiveFile=${ARCHIVE}`;
}
