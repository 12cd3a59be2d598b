import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import { promisify } from 'node:util';
import { digestOf, majorOf, messageOf, type RunOptions } from '@shardwright/core';
import { cachePath, fillCache } from './cache.js';
import type { Distribution } from './distribution.js';
import { mirror, nodeUser } from './node-user.js';

const ARCHIVE = 'classes.jsa';
const DUMP_TIMEOUT_MS = 120_000;

/** Class-data sharing: the first node of a distribution saves the classes that it loaded, and later ones map them. */
export interface ClassArchive {
  flags: string[];
  /** Call once the node is up. It never throws: a node starts without an archive too. */
  save(java: string, pid: number | undefined, options: RunOptions): Promise<void>;
}

/** In a fixed order, which an archive depends on and `lib/*` does not have. */
export async function classPathIn(dir: string): Promise<string[]> {
  const names = await fs.readdir(path.join(dir, 'lib'));
  return names
    .filter((name) => name.endsWith('.jar'))
    .sort()
    .map((name) => `lib/${name}`);
}

export async function classArchiveFor(
  { home, version, java }: Distribution,
  dir: string,
): Promise<ClassArchive> {
  const save = async () => {};
  const base = path.join(java.home, 'lib', 'server', ARCHIVE);
  // The security manager of 2.x does not know archived classes by their jars.
  if (majorOf(version) < 3 || !existsSync(base)) return { flags: [], save };
  const files = [base, ...(await classPathIn(home)).map((jar) => path.join(home, jar))];
  const stamps = await Promise.all(files.map(async (file) => [file, (await fs.stat(file)).mtimeMs]));
  const entry = `classes-${version}-${digestOf(stamps, 8)}`;
  const own = path.join(dir, ARCHIVE);
  if (existsSync(cachePath(entry))) {
    await mirror(cachePath(path.join(entry, ARCHIVE)), own);
    return { flags: existsSync(own) ? [`-XX:SharedArchiveFile=${ARCHIVE}`] : [], save };
  }
  return {
    flags: ['-XX:+RecordDynamicDumpInfo'],
    async save(runningJava, pid, { signal, logger }) {
      const note = (error: unknown) => logger?.debug({ error: messageOf(error) }, 'no class archive');
      // A JVM that cannot dump leaves an empty entry, so that it is not asked at every start.
      const dump = async (workDir: string) => {
        const jcmd = path.join(path.dirname(runningJava), 'jcmd');
        const options = {
          ...nodeUser,
          cwd: dir,
          env: {},
          timeout: DUMP_TIMEOUT_MS,
          ...(signal && { signal }),
        };
        await promisify(execFile)(jcmd, [String(pid), 'VM.cds', 'dynamic_dump', ARCHIVE], options)
          .then(() => fs.copyFile(own, path.join(workDir, ARCHIVE)))
          .catch(async (error) => {
            signal?.throwIfAborted();
            await fs.rm(path.join(workDir, ARCHIVE), { force: true });
            note(error);
          });
        return workDir;
      };
      await fillCache(entry, dump, signal).catch(note);
      // The JVM would remove this socket when it exits, but it is killed.
      await fs.rm(`/tmp/.java_pid${pid}`, { force: true }).catch(note);
    },
  };
}
