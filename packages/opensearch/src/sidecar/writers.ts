import { existsSync } from 'node:fs';
import path from 'node:path';
import { compareVersions, majorOf, messageOf, packageFile, type RunOptions } from '@shardwright/base';
import { compilePlugin, type PluginSource } from './compile-plugin.js';
import type { Distribution } from './distribution.js';
import { unavailable } from './errors.js';
import type { Plugin } from './plugins.js';

/** The fastest first. A sidecar that has one has all that follow it. */
export const WRITERS = ['columns', 'direct', 'stock'] as const;
export type Writer = (typeof WRITERS)[number];
type PluginWriter = Exclude<Writer, 'stock'>;

const PLUGINS = {
  columns: { title: 'column writer', name: 'shardwright-column-writer', mainClass: 'ColumnWriterPlugin' },
  direct: { title: 'direct writer', name: 'shardwright-direct-writer', mainClass: 'DirectWriterPlugin' },
};
const FIRST_WITH_COLUMNS = '2.19.0';

export const WRITER_PLUGINS = Object.values(PLUGINS).map(({ name }) => name);

export function slowerOf(one: Writer, other: Writer = one): Writer {
  return WRITERS.indexOf(one) > WRITERS.indexOf(other) ? one : other;
}

export function fastestWriterFor(version: string): Writer {
  return compareVersions(version, FIRST_WITH_COLUMNS) >= 0 ? 'columns' : 'direct';
}

export function writerSource(
  writer: PluginWriter,
  version: string,
  project = packageFile('plugin'),
): PluginSource {
  const { name, mainClass } = PLUGINS[writer];
  const line = majorOf(version) < 3 ? 'v2' : 'v3';
  const folders = ['main', line].map((folder) => path.join(project, 'src', folder));
  return { name, mainClass: `shardwright.${mainClass}`, folders };
}

/** The plugin of the fastest writer that is wanted and can be compiled, unless the node has one already. */
export async function provideWriterPlugin(
  distribution: Distribution,
  others: Plugin[],
  options: RunOptions & { writer?: Writer | undefined },
): Promise<Plugin[]> {
  const { home, version } = distribution;
  const isThere = (plugin: string) =>
    others.some(({ name }) => name === plugin) || existsSync(path.join(home, 'plugins', plugin));
  if (WRITER_PLUGINS.some(isThere) || options.writer === 'stock') return [];
  const hasColumns = fastestWriterFor(version) === 'columns';
  if (options.writer === 'columns' && !hasColumns)
    throw unavailable(
      `The column writer needs OpenSearch ${FIRST_WITH_COLUMNS} or newer. Leave --writer out.`,
    );

  const wanted: PluginWriter[] = options.writer
    ? [options.writer]
    : hasColumns
      ? ['columns', 'direct']
      : ['direct'];
  let reason: string | undefined;
  const settleFor = (title: string) => {
    if (reason) options.logger?.warn(`${reason} The ${title} builds the same index, more slowly.`);
  };
  for (const writer of wanted) {
    try {
      const plugin = await compilePlugin(writerSource(writer, version), distribution, options);
      settleFor(PLUGINS[writer].title);
      return [plugin];
    } catch (error) {
      options.signal?.throwIfAborted();
      reason ??= `The ${PLUGINS[writer].title} is not to be had. ${messageOf(error)}`;
    }
  }
  if (options.writer) throw unavailable(`${reason} Or leave --writer out.`);
  settleFor('stock writer');
  return [];
}

export function chooseWriter(components: string[], asked: Writer | undefined, url: string): Writer {
  const best =
    WRITERS.find((writer) => writer !== 'stock' && components.includes(PLUGINS[writer].name)) ?? 'stock';
  if (asked === undefined || asked === 'stock' || slowerOf(asked, best) === asked) return asked ?? best;
  throw unavailable(
    `The sidecar at ${url} lacks the plugin ${PLUGINS[asked].name}. Install it there, or leave --writer out.`,
  );
}
