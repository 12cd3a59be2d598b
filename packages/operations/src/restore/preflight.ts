import { canRestore, digestOf, majorOf, mapConcurrently, ShardwrightError } from '@shardwright/base';
import {
  type Cluster,
  checkTargetCanOpen,
  hasStatus,
  readClusterInfo,
  route,
  undefinedOnStatus,
} from '@shardwright/opensearch';
import { portableSettings } from '@shardwright/spec';
import { isS3 } from '@shardwright/storage';
import type { JobResult } from '../build/result.js';
import { planAliasMove } from './alias.js';
import type { ChosenIndex } from './choose-indexes.js';

export interface RestoreIntent {
  alias: string | undefined;
  searchable: boolean;
  location: string;
}

/** Everything that can be known to fail before the target is changed at all. Returns warnings. */
export async function preflight(
  target: Cluster,
  job: JobResult,
  chosen: ChosenIndex[],
  { alias, searchable, location }: RestoreIntent,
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
  await mapConcurrently(chosen, { limit: 8, signal }, async ({ name }) => {
    // OpenSearch itself would restore over a closed index.
    const taken = await target
      .request('GET', route`/${name}/_settings`, { signal })
      .catch(undefinedOnStatus(404));
    if (taken === undefined) return;
    const message = `The target already has an index or alias named ${name}, and it is never overwritten. Choose another name with --as.`;
    throw new ShardwrightError('NAME_TAKEN', message);
  });
  if (alias !== undefined) await planAliasMove(target, alias, signal);

  const warnings = await missingPipelines(target, chosen, signal);
  const distinct = new Map(chosen.map(({ built }) => [digestOf([built.mapping, built.settings]), built]));
  for (const { mapping, settings } of distinct.values()) {
    const needs = { mapping, settings: portableSettings(settings), components: job.components };
    warnings.push(...(await checkTargetCanOpen(target, info, needs, signal)));
  }
  return [...new Set(warnings)];
}

/** The settings that name a pipeline. The index opens without it, and then refuses these. */
const PIPELINES = [
  { setting: 'index.default_pipeline', kind: 'ingest', refused: 'Writes to' },
  { setting: 'index.final_pipeline', kind: 'ingest', refused: 'Writes to' },
  { setting: 'index.search.default_pipeline', kind: 'search', refused: 'Searches of' },
];

async function missingPipelines(
  target: Cluster,
  chosen: ChosenIndex[],
  signal: AbortSignal | undefined,
): Promise<string[]> {
  const warnings: string[] = [];
  for (const { setting, kind, refused } of PIPELINES) {
    for (const name of new Set(chosen.map(({ built }) => built.settings[setting]))) {
      if (typeof name !== 'string' || name === '_none') continue;
      await target.request('GET', route`/_${kind}/pipeline/${name}`, { signal }).catch((error) => {
        if (hasStatus(error, 404))
          warnings.push(
            `The target lacks the ${kind} pipeline "${name}". ${refused} the index fail until you create it.`,
          );
        else if (!hasStatus(error, 401, 403)) throw error;
      });
    }
  }
  return warnings;
}
