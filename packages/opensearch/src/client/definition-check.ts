import { randomInt, randomUUID } from 'node:crypto';
import { type JsonObject, ShardwrightError } from '@shardwright/base';
import { type Cluster, ClusterError } from './cluster.js';
import type { ClusterInfo } from './cluster-info.js';
import { equivalentOf } from './equivalents.js';

const SHARD_LAYOUT = /^index\.(number_of_(routing_)?shards|routing_partition_size)$/;

export interface IndexNeeds {
  mapping: JsonObject;
  settings: JsonObject;
  /** The modules and plugins of the node that builds it. */
  components: readonly string[];
  /** Until the restore, the number of replicas can still be changed. */
  areReplicasFinal?: boolean;
}

/** The least number of replicas that would do, if a cluster has refused an index for not covering its zones evenly. */
export function replicasAskedFor(reason: string): number | undefined {
  const zones = /multiple of total awareness attributes \[(\d+)\]/.exec(reason)?.[1];
  return zones === undefined ? undefined : Number(zones) - 1;
}

/**
 * Has the target parse the mapping and settings, which creates nothing. That finds a missing plugin, codec or
 * analysis file, and lets pass a plugin that the index does not use. Returns warnings.
 */
export async function checkTargetCanOpen(
  target: Cluster,
  info: ClusterInfo,
  needs: IndexNeeds,
  signal?: AbortSignal,
): Promise<string[]> {
  const lacking = needs.components.filter((name) => info.components && !info.components.includes(name));
  const hint =
    lacking.length > 0 ? ` It lacks these modules or plugins of the sidecar: ${lacking.join(', ')}.` : '';
  // The simulation gives its index one shard, which these would contradict.
  const settings = Object.fromEntries(
    Object.entries(needs.settings).filter(([key]) => !SHARD_LAYOUT.test(key)),
  );
  const body = {
    index_patterns: [`shardwright-check-${randomUUID()}`],
    // Above the cluster's own templates, and unlike any of them: equal priorities may not overlap.
    priority: randomInt(2 ** 30, 2 ** 31),
    template: { mappings: needs.mapping, settings },
  };
  try {
    await target.request('POST', '/_index_template/_simulate', { body, signal });
    return [];
  } catch (error) {
    if (!(error instanceof ClusterError)) throw error;
    if (
      [401, 403, 404, 405, 501].includes(error.status ?? 0) ||
      /no handler found for uri/.test(error.reason)
    ) {
      return [
        `The target does not allow POST /_index_template/_simulate, so its plugins were not checked.${hint}`,
      ];
    }
    if (error.status !== 400 && error.status !== 500) throw error;
    const replicas = replicasAskedFor(error.reason);
    if (replicas !== undefined) {
      const advice = `The target wants the same number of copies in each of its ${replicas + 1} zones. Restore with --replicas ${replicas}.`;
      if (needs.areReplicasFinal) throw new ShardwrightError('TARGET_INCOMPATIBLE', advice);
      const balanced = {
        ...needs.settings,
        'index.number_of_replicas': replicas,
        'index.auto_expand_replicas': false,
      };
      return [
        advice,
        ...(await checkTargetCanOpen(
          target,
          info,
          { ...needs, settings: balanced, areReplicasFinal: true },
          signal,
        )),
      ];
    }
    // OpenSearch does not say which file it missed.
    const files = Object.entries(settings).filter(([key]) => /^index\.analysis\..*_path$/.test(key));
    const filesHint =
      files.length > 0
        ? ` The index reads these files in config/: ${files.map(([, file]) => file).join(', ')}.`
        : '';
    const equivalent = equivalentOf(error.reason);
    const advice = equivalent
      ? ` ${equivalent}`
      : `${hint}${filesHint} Install what is missing on every node.`;
    throw new ShardwrightError(
      'TARGET_INCOMPATIBLE',
      `The target at ${target.url} cannot open this index: ${error.reason}.${advice}`,
    );
  }
}
