import { canRestore, collect, compareVersions, type Logger, plural } from '@shardwright/base';
import { newAttemptId, probeStore } from '@shardwright/engine';
import type { RedisAccess } from '@shardwright/fleet';
import {
  askClusterInfo,
  type Cluster,
  type ClusterInfo,
  connect,
  type SourceAccess,
  sourceAccess,
  versionForTarget,
} from '@shardwright/opensearch';
import { clusterInputOf } from '@shardwright/spec';
import { isS3, jobLocation, listInputFiles, openStore, readInputFile } from '@shardwright/storage';
import { listIfRepository } from '../list-repository.js';
import { type Finding, failed, ok, together, warning } from './finding.js';
import { checkRights, type TargetCommand } from './rights.js';

const REDIS_TIMEOUT_MS = 10_000;
const LEAST_REDIS = '6.2';

export async function checkRedis(access: RedisAccess, logger: Logger): Promise<Finding> {
  // Loaded here, so that programs which only build do not pay for it.
  const { RedisLink } = await import('@shardwright/fleet');
  const link = await RedisLink.open(access, logger, REDIS_TIMEOUT_MS);
  try {
    await link.client.set(link.key('doctor'), 1, 'PX', 1000);
    const version = await link.infoOf('server', 'redis_version');
    const policy = await link.infoOf('memory', 'maxmemory_policy');
    const name = `Redis ${version ?? 'of an unknown version'} at ${link.label}`;
    if (version && compareVersions(version, LEAST_REDIS) < 0)
      return failed(`${name} is too old.`, `Use Redis ${LEAST_REDIS} or newer.`);
    if ((await link.infoOf('cluster', 'cluster_enabled')) === '1')
      return failed(`${name} is a Redis Cluster.`, 'Use a single Redis, or Sentinel.');
    if (policy === 'noeviction') return ok(`${name} takes writes, and evicts nothing.`);
    const fix = "Run CONFIG SET maxmemory-policy noeviction, and set that in the server's configuration.";
    return policy
      ? failed(`${name} may evict keys: its policy is ${policy}.`, fix)
      : warning(`${name} does not tell its eviction policy.`, fix);
  } finally {
    link.close();
  }
}

export async function checkStore(output: string, credentials: string | undefined, logger: Logger) {
  const store = openStore(output, credentials);
  const folder = `_doctor-${newAttemptId()}`;
  try {
    await probeStore(openStore(jobLocation(output, folder), credentials), logger);
  } catch (error) {
    await store.removeFolder(folder).catch(() => {});
    throw error;
  }
  await store.removeFolder(folder);
  return ok(`${store.location} takes conditional writes, copies and deletes.`);
}

export interface TargetUse {
  /** The version that the sidecar runs. */
  built: string;
  output: string | undefined;
  uses: TargetCommand[];
  index: string | undefined;
  signal: AbortSignal | undefined;
}

export async function checkTarget(target: Cluster, use: TargetUse): Promise<Finding> {
  const info = await askClusterInfo(target, use.signal);
  const name = `OpenSearch ${info.version ?? 'of an unknown version'} at ${target.url}`;
  const nodes = use.uses.includes('restore') ? checkNodes(name, info, use) : ok(`${name} answers.`);
  return together(nodes, await checkRights(target, use));
}

function checkNodes(
  name: string,
  { version, components }: ClusterInfo,
  { built, output }: TargetUse,
): Finding {
  if (version === undefined)
    return warning(
      `${name} answers.`,
      `Make sure that it can restore what ${built} builds, or grant cluster:monitor/main.`,
    );
  if (!canRestore(version, built))
    return failed(
      `${name} cannot restore what ${built} builds.`,
      `Build with --opensearch-version ${versionForTarget(version)}.`,
    );
  const detail = `${name} can restore what ${built} builds.`;
  return output && isS3(output) && components?.includes('repository-s3') === false
    ? warning(
        `${detail} It has no repository-s3.`,
        'Install that plugin on every node, or restore with --location.',
      )
    : ok(detail);
}

export async function checkInput(
  input: string,
  access: SourceAccess,
  signal: AbortSignal | undefined,
): Promise<Finding> {
  const source = clusterInputOf(input);
  if (source) {
    const cluster = await connect('source', source.url, sourceAccess(access));
    return checkRights(cluster, { uses: ['read'], index: source.indexes, signal }).finally(() =>
      cluster.close(),
    );
  }
  const repository = await listIfRepository({ ...access, input }, { signal });
  if (repository)
    return ok(
      `${input} is a repository with ${plural(repository.snapshots.length, 'snapshot')}, and can be read.`,
    );
  const files = await listInputFiles([input], '<no output>', access.inputCredentials);
  const first = files.find(({ size }) => size > 0);
  if (first) await collect(readInputFile(first, 0, 1, access.inputCredentials));
  return ok(`${input} lists ${plural(files.length, 'file')}, and can be read.`);
}
