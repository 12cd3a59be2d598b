import { createHash } from 'node:crypto';
import fs from 'node:fs/promises';
import path from 'node:path';
import {
  isDiskFull,
  messageOf,
  type RunOptions,
  ShardwrightError,
  withoutPasswords,
} from '@shardwright/base';
import { NotFetched, unavailable } from './errors.js';

const OFFICIAL_SITE = 'https://artifacts.opensearch.org/releases/core/opensearch';
const OTHER_WAYS = 'Install Maven and a JDK, or name an installed distribution with --opensearch-home.';

/** Downloads the minimal distribution, which bundles a JDK, below `workDir` and returns its home. */
export async function fetchOfficial(version: string, workDir: string, options: RunOptions): Promise<string> {
  if (process.platform !== 'linux' || !['x64', 'arm64'].includes(process.arch)) {
    throw new NotFetched(
      `OpenSearch publishes no archive for ${process.platform} on ${process.arch}.`,
      OTHER_WAYS,
    );
  }
  const site = (process.env.SHARDWRIGHT_DOWNLOAD_URL || OFFICIAL_SITE).replace(/\/+$/, '');
  const url = `${site}/${version}/opensearch-min-${version}-linux-${process.arch}.tar.gz`;
  const archive = path.join(workDir, 'opensearch.tar.gz');
  await downloadChecked(url, archive, OTHER_WAYS, options);
  const home = path.join(workDir, 'home');
  await fs.mkdir(home);
  const { extract } = await import('tar');
  await extract({ file: archive, cwd: home, strip: 1, preserveOwner: false, strict: true });
  return home;
}

/** Saves a file, and checks it against the SHA-512 that is published beside it. */
export async function downloadChecked(
  url: string,
  file: string,
  advice: string,
  options: RunOptions,
): Promise<void> {
  try {
    const published = (await (await get(`${url}.sha512`, options)).text())
      .trim()
      .split(/\s/)[0]
      ?.toLowerCase();
    if ((await download(url, file, options)) !== published) {
      throw unavailable(
        `${withoutPasswords(url)} does not match its published SHA-512, so it was thrown away. Try again.`,
      );
    }
  } catch (error) {
    options.signal?.throwIfAborted();
    if (error instanceof ShardwrightError || isDiskFull(error)) throw error;
    const reason = messageOf((error as Error).cause ?? error);
    throw new NotFetched(withoutPasswords(`Cannot download ${url}: ${reason}.`), advice);
  }
}

async function get(url: string, { signal }: RunOptions): Promise<Response> {
  const response = await fetch(url, { signal: signal ?? null });
  if (!response.ok) throw new Error(`${path.basename(url)} gave status ${response.status}`);
  return response;
}

/** Returns the SHA-512 of what it saved. */
async function download(url: string, file: string, options: RunOptions): Promise<string> {
  const response = await get(url, options);
  const total = Number(response.headers.get('content-length'));
  const hash = createHash('sha512');
  let done = 0;
  async function* hashed(): AsyncIterable<Uint8Array> {
    for await (const chunk of response.body ?? []) {
      hash.update(chunk);
      done += chunk.length;
      if (total > 0) options.onProgress?.({ stage: 'download', done, total, unit: 'bytes' });
      yield chunk;
    }
  }
  await fs.writeFile(file, hashed());
  return hash.digest('hex');
}
