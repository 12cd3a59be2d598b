import { existsSync } from 'node:fs';
import path from 'node:path';
import { messageOf, packageFile, type RunOptions } from '@shardwright/core';
import { compilePlugin } from './compile-plugin.js';
import type { Distribution } from './distribution.js';
import { unavailable } from './errors.js';
import type { Plugin } from './plugins.js';

export const DIRECT_WRITER = 'shardwright-direct-writer';

export type Writer = 'direct' | 'stock';

/** The plugin, if it is wanted, is not there yet and can be compiled. */
export async function provideDirectWriter(
  distribution: Distribution,
  others: Plugin[],
  options: RunOptions & { writer?: Writer | undefined },
): Promise<Plugin[]> {
  const isThere =
    others.some(({ name }) => name === DIRECT_WRITER) ||
    existsSync(path.join(distribution.home, 'plugins', DIRECT_WRITER));
  if (isThere || options.writer === 'stock') return [];
  try {
    return [await compilePlugin(DIRECT_WRITER, packageFile('direct-writer'), distribution, options)];
  } catch (error) {
    options.signal?.throwIfAborted();
    const reason = `The direct writer is not to be had. ${messageOf(error)}`;
    if (options.writer === 'direct') throw unavailable(`${reason} Or leave --writer out.`);
    options.logger?.warn(`${reason} The stock writer builds the same index, more slowly.`);
    return [];
  }
}

export function chooseWriter(components: string[], asked: Writer | undefined, url: string): Writer {
  if (components.includes(DIRECT_WRITER)) return asked ?? 'direct';
  if (asked !== 'direct') return 'stock';
  throw unavailable(
    `The sidecar at ${url} lacks the plugin ${DIRECT_WRITER}. Install it there, or leave --writer out.`,
  );
}
