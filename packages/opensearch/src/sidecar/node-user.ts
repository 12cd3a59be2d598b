import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs/promises';
import path from 'node:path';
import { undefinedIfMissing } from '@shardwright/base';

/** OpenSearch refuses to run as root, so root runs it as `nobody`. Undefined means the current user. */
export const nodeUser = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : undefined;

/** Asks the system as that user, so every folder on the way and any ACL count. */
export async function nodeUserCanOpen(file: string): Promise<boolean> {
  if (!nodeUser) return true;
  const test = spawn('/bin/sh', ['-c', 'test -x "$0"', file], { ...nodeUser, cwd: '/', stdio: 'ignore' });
  const [status] = await once(test, 'exit');
  return status === 0;
}

export async function giveToNodeUser(file: string): Promise<void> {
  if (nodeUser) await fs.chown(file, nodeUser.uid, nodeUser.gid);
}

export async function makeNodeDir(dir: string): Promise<void> {
  await fs.mkdir(dir);
  await giveToNodeUser(dir);
}

export async function writeNodeFile(file: string, text: string): Promise<void> {
  await fs.writeFile(file, text);
  await giveToNodeUser(file);
}

/** Repeats a file or tree where the node's user can read it: by hard links if possible, else by copies. */
export async function mirror(from: string, to: string): Promise<void> {
  const source = await fs.realpath(from).catch(undefinedIfMissing);
  if (source === undefined) return;
  const stats = await fs.stat(source);
  if (stats.isDirectory()) {
    await makeNodeDir(to);
    const names = await fs.readdir(source);
    await Promise.all(names.map((name) => mirror(path.join(source, name), path.join(to, name))));
    return;
  }
  const copy = async () => {
    await fs.copyFile(source, to);
    // A class archive holds only for jars with the times that it knows.
    await fs.utimes(to, stats.atime, stats.mtime);
    await giveToNodeUser(to);
  };
  const openToAll = (stats.mode & 0o005) === ((stats.mode >> 6) & 0o005);
  await (nodeUser && !openToAll ? copy() : fs.link(source, to).catch(copy));
}
