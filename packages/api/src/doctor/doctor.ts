import os from 'node:os';
import { invalidSpec, messageOf, silentLogger } from '@shardwright/base';
import type { RedisAccess } from '@shardwright/fleet';
import {
  connect,
  DEFAULT_VERSION,
  describeJavaNeed,
  type NodeOptions,
  Sidecar,
  type SourceAccess,
  type TargetAccess,
  targetAccess,
} from '@shardwright/opensearch';
import { type Finding, failed, skipped } from './finding.js';
import { checkDisk, checkJava, checkSidecar } from './machine-checks.js';
import { TARGET_COMMANDS, type TargetCommand } from './rights.js';
import { checkInput, checkRedis, checkStore, checkTarget } from './service-checks.js';

export interface DoctorOptions
  extends Omit<NodeOptions, 'port' | 'repoPaths' | 'settings'>,
    Partial<RedisAccess>,
    SourceAccess,
    TargetAccess {
  /** The URL of a running node to check in place of starting one. */
  sidecar?: string | undefined;
  /** The input that the largest shard will have. */
  shardBytes?: number | undefined;
  output?: string | undefined;
  outputCredentials?: string | undefined;
  target?: string | undefined;
  /** The commands whose rights are tried on the target. By default, restore. */
  for?: TargetCommand[] | undefined;
  /** The index on the target that they are tried on. It need not exist. */
  index?: string | undefined;
  /** Files, or the URL of a source's index. */
  input?: string | undefined;
}

export type Check = Finding & { name: 'java' | 'sidecar' | 'disk' | 'redis' | 'store' | 'target' | 'input' };

export interface DoctorResult {
  /** Whether no check failed. */
  ok: boolean;
  checks: Check[];
}

/** Tries what a build or a worker would need here. A failed check is reported, not thrown. */
export async function doctor(options: DoctorOptions = {}): Promise<DoctorResult> {
  const { sidecar: url, redis, output, target, signal, logger = silentLogger } = options;
  const { for: uses = ['restore'], index, input } = options;
  if (uses.length === 0 || !uses.every((use) => TARGET_COMMANDS.includes(use)))
    throw invalidSpec(`--for takes ${TARGET_COMMANDS.join(', ')}.`);
  const checks: Check[] = [];
  async function check(name: Check['name'], fix: string, look: () => Promise<Finding>): Promise<Finding> {
    const finding = await look().catch((error) => failed(messageOf(error), fix));
    signal?.throwIfAborted();
    checks.push({ name, ...finding });
    return finding;
  }
  let version = options.opensearchVersion ?? DEFAULT_VERSION;
  let scratch = options.scratchDir ?? os.tmpdir();

  const java = await check(
    'java',
    `Install ${describeJavaNeed(version)} and Maven, or name a distribution with --opensearch-home.`,
    async () => (url ? skipped('The sidecar has its own.') : checkJava(options)),
  );
  await check(
    'sidecar',
    url
      ? 'Start it with "shardwright sidecar", or leave --sidecar out.'
      : '--log-level debug shows all its output.',
    async () => {
      if (java.status === 'failed') return skipped('It needs Java.');
      const sidecar = await (url ? Sidecar.attach(url, options) : Sidecar.start(options));
      version = sidecar.version;
      if (url) scratch = sidecar.repositoryDir;
      return checkSidecar(sidecar, options).finally(() => sidecar.close());
    },
  );
  await check('disk', 'Give --scratch-dir a folder that exists.', () =>
    checkDisk(scratch, options.shardBytes),
  );
  await check('redis', 'Start Redis, or correct --redis and SHARDWRIGHT_REDIS_PASSWORD.', async () =>
    redis
      ? checkRedis({ ...options, redis }, logger)
      : skipped('Name it with --redis. Only workers need it.'),
  );
  await check(
    'store',
    'Use a folder, or a server with If-None-Match, that you may write to: see docs/s3.md.',
    async () =>
      output ? checkStore(output, options.outputCredentials, logger) : skipped('Name it with --output.'),
  );
  await check('target', 'Correct --target and its credentials: see docs/connections.md.', async () => {
    if (!target) return skipped('Name it with --target.');
    const cluster = await connect('target', target, targetAccess(options));
    return checkTarget(cluster, { built: version, output, uses, index, signal }).finally(() =>
      cluster.close(),
    );
  });
  if (input !== undefined)
    await check('input', 'Correct --input and its credentials: see docs/privileges.md.', () =>
      checkInput(input, options, signal),
    );
  return { ok: checks.every(({ status }) => status !== 'failed'), checks };
}
