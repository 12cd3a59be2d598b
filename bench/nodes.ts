import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { packageFile } from '@shardwright/base';
import { cachedDistribution, compilePlugin } from '@shardwright/opensearch';
import { zipSync } from 'fflate';

/** Registers a clean-up. The last one registered runs first. */
export type Later = (cleanUp: () => unknown) => void;

/** Lends a folder that the nodes' user can enter. `use` may register clean-ups. */
export async function withScratch<Result>(
  neededMb: number,
  use: (dir: string, later: Later) => Promise<Result>,
): Promise<Result> {
  process.umask(0o022);
  const dir = fs.mkdtempSync(path.join(os.tmpdir(), 'shardwright-bench-'));
  const cleanUps: (() => unknown)[] = [() => fs.rmSync(dir, { recursive: true, force: true })];
  try {
    fs.chmodSync(dir, 0o755);
    const { bavail, bsize } = fs.statfsSync(dir);
    if (bavail * bsize < neededMb * 1e6) throw new Error(`${dir} needs ${neededMb} MB free`);
    return await use(dir, (cleanUp) => cleanUps.push(cleanUp));
  } finally {
    for (const cleanUp of cleanUps.reverse()) await cleanUp();
  }
}

/** The plugin with the contestants that run inside a node, as a file for `plugins`. */
export async function peersPlugin(version: string): Promise<string> {
  const plugin = await compilePlugin(
    { name: 'bench-peers', mainClass: 'shardwright.PeersPlugin', folders: [packageFile('bench/peers')] },
    await cachedDistribution(version),
    {},
  );
  const zip = `${plugin.dir}.zip`;
  const files = fs
    .readdirSync(plugin.dir)
    .map((name) => [name, fs.readFileSync(path.join(plugin.dir, name))]);
  if (!fs.existsSync(zip)) fs.writeFileSync(zip, zipSync(Object.fromEntries(files)));
  return zip;
}
