import fs from 'node:fs/promises';
import path from 'node:path';
import { invalidSpec, type JsonObject, messageOf } from '@shardwright/base';
import type { Distribution } from './distribution.js';
import { BUILD_MODULES, LOG_CONFIG, type NodeProfile } from './node-config.js';
import { giveToNodeUser, makeNodeDir, mirror, nodeUserCanOpen, writeNodeFile } from './node-user.js';
import type { Plugin } from './plugins.js';
import { WRITER_PLUGINS } from './writers.js';

/** These serve a shared cluster, and do not start without configuration of their own. */
const SKIPPED_PLUGINS = ['opensearch-security', 'opensearch-performance-analyzer'];
const REPLACED_CONFIG =
  /^(opensearch\.(yml|keystore)|log4j2\.properties|jvm\.options.*|.*\.pem|opensearch-security)$/;

/**
 * Lays out a private home for one node, and returns its `java`. The distribution is never written to,
 * and may be where the node's user cannot go, such as root's home.
 */
export async function prepareNodeHome(
  dir: string,
  { home, java }: Distribution,
  profile: NodeProfile,
  settings: JsonObject,
  addedPlugins: Plugin[],
): Promise<string> {
  const mirrorSome = async (folder: string, keep: (name: string) => boolean): Promise<string[]> => {
    await makeNodeDir(path.join(dir, folder));
    const names = (await fs.readdir(path.join(home, folder)).catch(() => [])).filter(keep);
    await Promise.all(
      names.map((name) => mirror(path.join(home, folder, name), path.join(dir, folder, name))),
    );
    return names;
  };
  await giveToNodeUser(dir);
  await Promise.all(['bin', 'data', 'logs', 'tmp', 'repo'].map((name) => makeNodeDir(path.join(dir, name))));
  await mirrorSome('lib', (name) => name.endsWith('.jar'));
  await mirrorSome('agent', () => true);
  const plugins = await mirrorSome('plugins', (name) => !SKIPPED_PLUGINS.includes(name));
  await Promise.all(addedPlugins.map((plugin) => mirror(plugin.dir, path.join(dir, 'plugins', plugin.name))));
  // A plugin may extend any module.
  const needsAll =
    profile === 'trial' ||
    [...plugins, ...addedPlugins.map(({ name }) => name)].some((name) => !WRITER_PLUGINS.includes(name));
  await mirrorSome('modules', (name) => needsAll || BUILD_MODULES.includes(name));
  // Synonym and stop-word files live here.
  await mirrorSome('config', (name) => !REPLACED_CONFIG.test(name));
  await Promise.all(
    addedPlugins.map((plugin) =>
      mirror(path.join(plugin.dir, 'config'), path.join(dir, 'config', plugin.name)),
    ),
  );
  await writeNodeFile(path.join(dir, 'config', 'opensearch.yml'), JSON.stringify(settings, undefined, 2));
  await writeNodeFile(path.join(dir, 'config', 'log4j2.properties'), LOG_CONFIG);

  const installedJava = path.join(java.home, 'bin', 'java');
  if (await nodeUserCanOpen(installedJava)) return installedJava;
  await mirror(java.home, path.join(dir, 'jdk'));
  return path.join(dir, 'jdk', 'bin', 'java');
}

/** Makes a folder that the node will use, if it is missing, and returns its absolute path. */
export async function reachableDir(
  folder: string,
  flag: string,
  { owned }: { owned: boolean },
): Promise<string> {
  const dir = path.resolve(folder);
  const made = await fs.mkdir(dir, { recursive: true }).catch((error) => {
    throw invalidSpec(`Cannot use ${dir} for ${flag}: ${messageOf(error)}.`);
  });
  if (made !== undefined && owned) await giveToNodeUser(dir);
  if (await nodeUserCanOpen(dir)) return dir;
  throw invalidSpec(
    `OpenSearch will not run as root, so it runs as nobody (uid 65534), who cannot enter ${dir}. ` +
      `Give ${flag} a folder that others may enter, such as one below /var/tmp.`,
  );
}
