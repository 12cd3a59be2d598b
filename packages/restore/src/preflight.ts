import {
  type Cluster,
  checkTargetCanOpen,
  readClusterInfo,
  route,
  undefinedOnStatus,
} from '@shardwright/cluster';
import { canRestore, majorOf, ShardwrightError } from '@shardwright/core';
import type { BuiltIndex, JobResult } from '@shardwright/job';
import { portableSettings } from '@shardwright/spec';
import { isS3 } from '@shardwright/store';
import { planAliasMove } from './alias.js';

export interface RestoreIntent {
  name: string;
  alias: string | undefined;
  searchable: boolean;
  location: string;
}

/** Everything that can be known to fail before the target is changed at all. Returns warnings. */
export async function preflight(
  target: Cluster,
  job: JobResult,
  built: BuiltIndex,
  { name, alias, searchable, location }: RestoreIntent,
  signal: AbortSignal | undefined,
): Promise<string[]> {
  const info = await readClusterInfo(target, signal);
  if (!canRestore(info.version, job.opensearchVersion)) {
    throw new ShardwrightError(
      'TARGET_INCOMPATIBLE',
      `The snapshot was built by OpenSearch ${job.opensearchVersion}, which the target's ${info.version} cannot restore. Build again with --target.`,
    );
  }
  if (isS3(location) && info.components && !info.components.includes('repository-s3')) {
    const message =
      'The target lacks the repository-s3 plugin. Install it on every node, or name a copy of the job with --location.';
    throw new ShardwrightError('TARGET_INCOMPATIBLE', message);
  }
  const role = majorOf(info.version) >= 3 ? 'warm' : 'search';
  if (searchable && info.roles && !info.roles.includes(role)) {
    const message = `--searchable needs a node with the ${role} role, and the target has none. Add one, or restore in full.`;
    throw new ShardwrightError('TARGET_INCOMPATIBLE', message);
  }
  // OpenSearch itself would restore over a closed index.
  const taken = await target
    .request('GET', route`/${name}/_settings`, { signal })
    .catch(undefinedOnStatus(404));
  if (taken !== undefined) {
    const message = `The target already has an index or alias named ${name}, and it is never overwritten. Choose another name with --as.`;
    throw new ShardwrightError('NAME_TAKEN', message);
  }
  if (alias !== undefined) await planAliasMove(target, alias, signal);
  const settings = portableSettings(built.settings);
  return checkTargetCanOpen(
    target,
    info,
    { mapping: built.mapping, settings, components: job.components },
    signal,
  );
}
