import fs from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import {
  BUILD_VERSION_PATTERN,
  invalidSpec,
  isDiskFull,
  type JsonObject,
  type RunOptions,
  silentLogger,
  sleep,
} from '@shardwright/base';
import { Cluster } from '../client/cluster.js';
import { classPathIn, placeClassArchive, provideClassArchive } from './class-archive.js';
import {
  cachedDistribution,
  type Distribution,
  installedDistribution,
  installedHome,
} from './distribution.js';
import { scratchDiskFull, unavailable } from './errors.js';
import { heapMbFor, javaArguments, type NodeProfile, nodeSettings, thisMachine } from './node-config.js';
import { prepareNodeHome, reachableDir } from './node-home.js';
import { NodeProcess } from './node-process.js';
import { type Plugin, providePlugins } from './plugins.js';
import { DEFAULT_VERSION } from './versions.js';
import { provideWriterPlugin, type Writer } from './writers.js';

const START_TIMEOUT_MS = 300_000;

export interface NodeOptions extends RunOptions {
  opensearchVersion?: string | undefined;
  /** An installed distribution to use in place of a fetched one. */
  opensearchHome?: string | undefined;
  /** Names or .zip files. */
  plugins?: string[] | undefined;
  /** By default, the fastest whose plugin can be had. */
  writer?: Writer | undefined;
  heapMb?: number | undefined;
  scratchDir?: string | undefined;
  /** The HTTP port. By default, a free one. */
  port?: number | undefined;
  /** Folders that may hold snapshot repositories. */
  repoPaths?: string[] | undefined;
  /** Node settings, laid over ours. */
  settings?: JsonObject | undefined;
}

export interface LocalNode {
  url: string;
  version: string;
  process: NodeProcess;
}

export async function startNode(profile: NodeProfile, options: NodeOptions): Promise<LocalNode> {
  const scratch = await reachableDir(options.scratchDir ?? os.tmpdir(), '--scratch-dir', { owned: false });
  const repoPaths = await Promise.all(
    (options.repoPaths ?? []).map((dir) => reachableDir(dir, '--repo-path', { owned: true })),
  );
  const distribution = await chooseDistribution(options);
  const plugins = await providePlugins(options.plugins ?? [], distribution, options);
  plugins.push(...(await provideWriterPlugin(distribution, plugins, options)));

  const parts = { profile, distribution, plugins, scratch };
  const { heapMb, logger, signal } = options;
  const startBare = (javaFlags: string[]) => launch({ ...parts, javaFlags }, { heapMb, logger, signal });
  const classArchive = await provideClassArchive(distribution, startBare, options);
  options.onProgress?.({ stage: `starting OpenSearch ${distribution.version}` });
  return launch({ ...parts, classArchive }, { ...options, repoPaths });
}

interface NodeParts {
  profile: NodeProfile;
  distribution: Distribution;
  plugins: Plugin[];
  scratch: string;
  classArchive?: string | undefined;
  javaFlags?: string[];
}

async function launch(
  { profile, distribution, plugins, scratch, classArchive, javaFlags = [] }: NodeParts,
  options: NodeOptions,
): Promise<LocalNode & { java: string }> {
  const { version } = distribution;
  let dir: string | undefined;
  let node: NodeProcess | undefined;
  try {
    dir = await fs.mkdtemp(path.join(scratch, 'shardwright-node-'));
    const settings = nodeSettings({
      version,
      profile,
      port: options.port ?? 0,
      repoPaths: [path.join(dir, 'repo'), ...(options.repoPaths ?? [])],
      freeDiskBytes: await freeBytes(dir),
      cores: thisMachine().cores,
    });
    const java = await prepareNodeHome(
      dir,
      distribution,
      profile,
      { ...settings, ...options.settings },
      plugins,
    );
    const args = javaArguments(
      distribution,
      dir,
      options.heapMb ?? heapMbFor(thisMachine()),
      await classPathIn(dir),
    );
    if (classArchive) args.unshift(await placeClassArchive(classArchive, dir));
    node = new NodeProcess([java, ...javaFlags, ...args], dir, options.logger ?? silentLogger);
    return { url: await untilReady(node, options.signal), version, process: node, java };
  } catch (error) {
    const full = isDiskFull(error) || (await isNearlyFull(scratch));
    if (node) await node.stop();
    else if (dir) await fs.rm(dir, { recursive: true, force: true, maxRetries: 3 });
    throw full ? scratchDiskFull(scratch, error) : error;
  }
}

export async function chooseDistribution(options: NodeOptions): Promise<Distribution> {
  const wanted = options.opensearchVersion;
  if (wanted !== undefined && !BUILD_VERSION_PATTERN.test(wanted)) {
    throw invalidSpec('--opensearch-version must be a 2.x or 3.x version such as 3.5.0.');
  }
  const home = installedHome(options.opensearchHome);
  if (home === undefined) return cachedDistribution(wanted ?? DEFAULT_VERSION, options);
  const installed = await installedDistribution(home);
  if (wanted !== undefined && wanted !== installed.version) {
    throw invalidSpec(`OpenSearch ${wanted} is needed, but ${home} holds ${installed.version}.`);
  }
  return installed;
}

/** Resolves to the node's URL. */
export async function untilReady(node: NodeProcess, signal?: AbortSignal): Promise<string> {
  for (const deadline = Date.now() + START_TIMEOUT_MS; Date.now() < deadline; await sleep(50, signal)) {
    if (node.ending) {
      // Its last lines may still be in the pipe.
      await sleep(100);
      throw unavailable(`OpenSearch ${node.ending} while starting.${node.lastOutput()}`);
    }
    const address = await fs.readFile(path.join(node.dir, 'logs', 'http.ports'), 'utf8').catch(() => '');
    const url = `http://${address.split('\n')[0]}`;
    if (address !== '' && (await isHealthy(url))) return url;
  }
  throw unavailable(`OpenSearch did not start within ${START_TIMEOUT_MS / 1000} s.${node.lastOutput()}`);
}

async function isHealthy(url: string): Promise<boolean> {
  const cluster = new Cluster('sidecar', { url });
  const query = { wait_for_status: 'green', timeout: '5s' };
  return cluster
    .request('GET', '/_cluster/health', { query, timeoutMs: 10_000 })
    .then(
      () => true,
      () => false,
    )
    .finally(() => cluster.close());
}

export async function freeBytes(dir: string): Promise<number> {
  const { bavail, bsize } = await fs.statfs(dir);
  return bavail * bsize;
}

export async function isNearlyFull(dir: string): Promise<boolean> {
  return (await freeBytes(dir).catch(() => Number.POSITIVE_INFINITY)) < 8 * 1024 * 1024;
}
