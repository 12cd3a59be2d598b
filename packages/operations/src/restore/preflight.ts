import {
  canRestore,
  digestOf,
  itemAt,
  majorOf,
  mapConcurrently,
  type RunOptions,
  ShardwrightError,
} from '@shardwright/base';
import {
  askClusterInfo,
  type Cluster,
  type ClusterInfo,
  checkTargetCanOpen,
  hasStatus,
  route,
  undefinedIfWithheld,
  undefinedOnStatus,
} from '@shardwright/opensearch';
import { portableSettings } from '@shardwright/spec';
import type { Store } from '@shardwright/storage';
import { replicaSettings } from '../build/restore-calls.js';
import type { JobResult } from '../build/result.js';
import { planAliasMove } from './alias.js';
import { shardCopies } from './await-recovery.js';
import { type ChosenIndex, holderOf } from './choose-indexes.js';
import { findOwnIndex } from './own-index.js';
import { listTemplates, templateFor } from './stream-template.js';

export interface RestoreIntent extends RunOptions {
  alias?: string | undefined;
  replicas?: number | undefined;
  searchable?: boolean | undefined;
}

export interface Findings {
  warnings: string[];
  /** The indexes that an earlier run has started. */
  begun: Set<string>;
  seesShards: boolean;
  /** The indexes that have the alias now. */
  aliasFrom: string[];
}

/** Everything that can be known to fail before the target is changed at all. */
export async function preflight(
  target: Cluster,
  store: Store,
  job: JobResult,
  chosen: ChosenIndex[],
  intent: RestoreIntent,
): Promise<Findings> {
  const { alias, replicas, signal } = intent;
  const info = await askClusterInfo(target, signal);
  const warnings = checkNodes(info, job, intent);
  const begun = new Set<string>();
  await mapConcurrently(chosen, { limit: 8, signal }, async (one) => {
    const settings = await findOwnIndex(target, store, one, intent).catch(explainDenial);
    if (settings) begun.add(one.name);
    // The counts at the end need this right.
    else
      await target
        .request('GET', route`/${one.name}/_search`, { query: { size: 0 }, signal })
        .catch(undefinedOnStatus(404))
        .catch(explainDenial);
    const has = settings?.['index.number_of_replicas'];
    if (has !== undefined && replicas !== undefined && has !== String(replicas))
      warnings.push(
        `An earlier run restored ${one.name} with number_of_replicas ${has}, and that was not changed.`,
      );
  });
  const move =
    alias === undefined ? undefined : await planAliasMove(target, alias, signal).catch(explainDenial);
  const seesShards = (await shardCopies(target, holderOf(itemAt(chosen, 0)), signal)) !== undefined;
  if (!seesShards)
    warnings.push('The target does not allow GET /_cluster/state, so replicas were not waited for.');

  warnings.push(...(await checkStreamTemplates(target, chosen, signal)));
  warnings.push(...(await missingPipelines(target, chosen, signal)));
  const toStart = chosen.filter(({ name }) => !begun.has(name));
  const distinct = new Map(toStart.map(({ built }) => [digestOf([built.mapping, built.settings]), built]));
  for (const { mapping, settings } of distinct.values()) {
    const restored = { ...portableSettings(settings), ...replicaSettings(replicas) };
    const needs = { mapping, settings: restored, components: job.components, areReplicasFinal: true };
    warnings.push(...(await checkTargetCanOpen(target, info, needs, signal)));
  }
  return { warnings: [...new Set(warnings)], begun, seesShards, aliasFrom: move?.from ?? [] };
}

function explainDenial(error: unknown): never {
  if (!hasStatus(error, 403)) throw error;
  const advice =
    'A restore cannot do without that, so nothing was changed. docs/privileges.md lists what it needs.';
  throw new ShardwrightError('TARGET_FAILED', `${error.message} ${advice}`);
}

function checkNodes(
  { version, roles }: ClusterInfo,
  job: JobResult,
  { searchable }: RestoreIntent,
): string[] {
  if (version === undefined) return ['The target does not tell its version, so that was not checked first.'];
  if (!canRestore(version, job.opensearchVersion)) {
    throw new ShardwrightError(
      'TARGET_INCOMPATIBLE',
      `The snapshot was built by OpenSearch ${job.opensearchVersion}, which the target's ${version} cannot restore. Build again with --target.`,
    );
  }
  const role = majorOf(version) >= 3 ? 'warm' : 'search';
  if (searchable && roles && !roles.includes(role)) {
    const message = `--searchable needs a node with the ${role} role, and the target has none. Add one, or restore in full.`;
    throw new ShardwrightError('TARGET_INCOMPATIBLE', message);
  }
  return [];
}

async function checkStreamTemplates(
  target: Cluster,
  chosen: ChosenIndex[],
  signal: AbortSignal | undefined,
): Promise<string[]> {
  const streams = chosen.filter(({ built }) => built.dataStream);
  if (streams.length === 0) return [];
  const templates = await listTemplates(target, signal);
  if (!templates) {
    return [
      "The target does not allow GET /_index_template, so no template was checked or made. A data stream rolls over only if one matches it, such as that in the job's _SUCCESS.",
    ];
  }
  for (const stream of streams) templateFor(templates, stream);
  return [];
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
        else undefinedIfWithheld(error);
      });
    }
  }
  return warnings;
}
