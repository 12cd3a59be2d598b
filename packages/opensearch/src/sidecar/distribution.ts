import { existsSync } from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import { invalidSpec, type RunOptions } from '@shardwright/base';
import { cachePath, fillCache } from './cache.js';
import { NotFetched, unavailable } from './errors.js';
import { fetchWithMaven } from './fetch-maven.js';
import { fetchOfficial } from './fetch-official.js';
import { describeJavaNeed, findExecutable, findJava, type Java } from './java.js';

const NAME_ANOTHER = 'Check the version, or name an installed distribution with --opensearch-home.';

export interface Distribution {
  home: string;
  version: string;
  java: Java;
}

export function installedHome(opensearchHome: string | undefined): string | undefined {
  return opensearchHome ?? (process.env.SHARDWRIGHT_OPENSEARCH_HOME || undefined);
}

export async function installedVersion(home: string): Promise<string> {
  for (const jar of await fs.readdir(path.join(home, 'lib')).catch(() => [])) {
    const version = /^opensearch-(\d+\.\d+\.\d+)(-SNAPSHOT)?\.jar$/.exec(jar)?.[1];
    if (version) return version;
  }
  throw invalidSpec(`${home} is not an OpenSearch distribution: it has no lib/opensearch-<version>.jar.`);
}

export async function installedDistribution(home: string): Promise<Distribution> {
  const version = await installedVersion(home);
  const java = await findJava(version, path.join(home, 'jdk'));
  if (!java) {
    throw unavailable(
      `OpenSearch ${version} needs ${describeJavaNeed(version)}. Install it, or point OPENSEARCH_JAVA_HOME at it.`,
    );
  }
  return { home: path.resolve(home), version, java };
}

/** The cached distribution of a version, fetched first if need be. */
export async function cachedDistribution(version: string, options: RunOptions = {}): Promise<Distribution> {
  return installedDistribution(await cachedHome(version, options));
}

async function cachedHome(version: string, options: RunOptions): Promise<string> {
  const { signal, onProgress } = options;
  const official = `opensearch-${version}-${process.platform}-${process.arch}`;
  // The number rises whenever the list of modules grows.
  const fromMaven = `opensearch-${version}-maven-2`;
  if (existsSync(cachePath(official))) return cachePath(official);
  const java = await findJava(version);
  if (java && existsSync(cachePath(fromMaven))) return cachePath(fromMaven);

  onProgress?.({ stage: `fetching OpenSearch ${version}, once` });
  const mvn = java && (await findExecutable('mvn'));
  const fromArchive = () =>
    fillCache(official, (workDir) => fetchOfficial(version, workDir, options), signal);
  if (!java || !mvn) return fromArchive();
  const withMaven = () =>
    fillCache(fromMaven, (workDir) => fetchWithMaven({ version, mvn, java, workDir, signal }), signal);
  const [first, second] = process.env.SHARDWRIGHT_DOWNLOAD_URL
    ? [fromArchive, withMaven]
    : [withMaven, fromArchive];
  // Neither source has every version.
  return first().catch((error) => {
    if (!(error instanceof NotFetched)) throw error;
    return second().catch((other) => {
      throw other instanceof NotFetched ? unavailable(`${error.what} ${other.what} ${NAME_ANOTHER}`) : other;
    });
  });
}
