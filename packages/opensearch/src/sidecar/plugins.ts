import { existsSync } from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import { digestOf, invalidSpec, messageOf, type RunOptions } from '@shardwright/base';
import { cachePath, fillCache } from './cache.js';
import type { Distribution } from './distribution.js';
import { unavailable } from './errors.js';
import { copyPluginZip } from './fetch-maven.js';
import { downloadChecked } from './fetch-official.js';
import { findExecutable } from './java.js';

const DESCRIPTOR = 'plugin-descriptor.properties';
const NAME = /^[a-z][a-z0-9-]*$/;
const CORE_PLUGINS_SITE = 'https://artifacts.opensearch.org/releases/plugins';

export interface Plugin {
  name: string;
  /** Its files, unpacked. */
  dir: string;
}

async function unzip(zip: string, isWanted = (_name: string) => true): Promise<Record<string, Uint8Array>> {
  const { unzipSync } = await import('fflate');
  try {
    return unzipSync(await fs.readFile(zip), { filter: ({ name }) => !name.endsWith('/') && isWanted(name) });
  } catch (error) {
    throw invalidSpec(`Cannot read the plugin ${zip}: ${messageOf(error)}.`);
  }
}

/** The name that a node will know it by. */
export async function pluginNameOf(plugin: string): Promise<string> {
  const descriptor =
    plugin.endsWith('.zip') && (await unzip(plugin, (name) => name === DESCRIPTOR))[DESCRIPTOR];
  const name = descriptor ? /^name=(.*?)\s*$/m.exec(Buffer.from(descriptor).toString())?.[1] : plugin;
  if (name && NAME.test(name)) return name;
  throw invalidSpec(
    `${plugin} is not an OpenSearch plugin: it needs a plain name, or a .zip with ${DESCRIPTOR}.`,
  );
}

/** The plugins that the distribution lacks, from the cache, where each is put first if need be. */
export async function providePlugins(
  plugins: string[],
  distribution: Distribution,
  options: RunOptions,
): Promise<Plugin[]> {
  const provided = new Map<string, Plugin>();
  for (const plugin of plugins) {
    const name = await pluginNameOf(plugin);
    if (['plugins', 'modules'].some((folder) => existsSync(path.join(distribution.home, folder, name))))
      continue;
    const stats = name === plugin ? undefined : await fs.stat(plugin);
    const entry = `plugin-${name}-${stats ? digestOf([path.resolve(plugin), stats.size, stats.mtimeMs]) : distribution.version}`;
    const fill = async (workDir: string) =>
      unpack(stats ? plugin : await fetchPlugin(name, distribution, workDir, options), workDir);
    provided.set(name, {
      name,
      dir: existsSync(cachePath(entry)) ? cachePath(entry) : await fillCache(entry, fill, options.signal),
    });
  }
  return [...provided.values()];
}

async function unpack(zip: string, workDir: string): Promise<string> {
  const dir = path.join(workDir, 'plugin');
  for (const [name, bytes] of Object.entries(await unzip(zip))) {
    const file = path.join(dir, name);
    if (!file.startsWith(`${dir}/`))
      throw invalidSpec(`The plugin ${zip} holds a path that leads outside it: ${name}.`);
    await fs.mkdir(path.dirname(file), { recursive: true });
    await fs.writeFile(file, bytes);
  }
  return dir;
}

/** The project's bundled plugins are on Maven, and its core plugins, such as analysis-icu, on its own site. */
async function fetchPlugin(
  name: string,
  { version, java }: Distribution,
  workDir: string,
  options: RunOptions,
): Promise<string> {
  options.onProgress?.({ stage: `fetching the plugin ${name}, once` });
  const advice = `Check the name, or give --plugins its .zip file for ${version}.`;
  if (name.startsWith('opensearch-')) {
    const mvn = await findExecutable('mvn');
    if (!mvn)
      throw unavailable(
        `Fetching the plugin ${name} needs Maven. Install it, or give --plugins its .zip file.`,
      );
    return copyPluginZip({ version, mvn, java, workDir, signal: options.signal }, name, advice);
  }
  const site = (process.env.SHARDWRIGHT_PLUGIN_URL || CORE_PLUGINS_SITE).replace(/\/+$/, '');
  const zip = path.join(workDir, 'plugin.zip');
  await downloadChecked(`${site}/${name}/${version}/${name}-${version}.zip`, zip, advice, options);
  return zip;
}
