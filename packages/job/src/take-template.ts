import { hasStatus } from '@shardwright/cluster';
import { mapConcurrently, ShardwrightError } from '@shardwright/core';
import type { Sidecar } from '@shardwright/sidecar';
import {
  FIRST_ROOT,
  finishTemplate,
  parseRepositoryRoot,
  routingShardsIn,
  SNAPSHOT_NAME,
  shardOfBlob,
} from '@shardwright/snapshot';
import { isForTargetOnly, portableSettings, settingsWhere } from '@shardwright/spec';
import { type Attempt, saveBlob, withScratchIndex } from './attempt.js';
import type { OutputOf } from './manifests.js';
import { mergeMappings } from './merge-mappings.js';

/**
 * The template stage: snapshots an empty index with the user's settings and the agreed mapping.
 * Its metadata becomes the result's, and job commit puts the built shards in place of its empty ones.
 */
export async function takeTemplate(attempt: Attempt, sidecar: Sidecar): Promise<OutputOf<'template'>> {
  const { index: definition, layout } = attempt.job.plan;
  const builds = attempt.state.all('build');
  const built = builds.flatMap(({ mapping }, shard) => (mapping ? [{ shard, mapping }] : []));
  const mappings = built.length > 0 ? mergeMappings(built) : definition.mapping;
  const settings = portableSettings(definition.settings);

  return withScratchIndex(attempt, sidecar, async (index) => {
    await index.create({ settings, mappings }).catch((error) => {
      if (!hasStatus(error, 400)) throw error;
      const message = `The fields of all shards do not fit one mapping: ${error.reason}. Change the mapping or settings, and build again under a new job id.`;
      throw new ShardwrightError('MAPPING_CONFLICT', message);
    });
    const repository = await index.snapshot(SNAPSHOT_NAME);
    const blobsAt = parseRepositoryRoot(await repository.read(FIRST_ROOT));
    const routingShards = routingShardsIn(await repository.read(blobsAt.indexMetadata));
    if (routingShards !== layout.routingShards) {
      const message = `OpenSearch ${sidecar.version} routes over ${routingShards} slots, not ${layout.routingShards}. Set index.number_of_routing_shards.`;
      throw new ShardwrightError('SIDECAR_FAILED', message);
    }

    const edited = await finishTemplate((name) => repository.read(name), {
      name: definition.name,
      addedSettings: settingsWhere(definition.settings, isForTargetOnly),
    });
    const isReplaced = (name: string) => builds[shardOfBlob(blobsAt, name) ?? -1]?.mapping !== undefined;
    const kept = (await repository.list()).filter((name) => !isReplaced(name));
    const blobs = await mapConcurrently(kept, { limit: 8, signal: attempt.signal }, async (name) =>
      saveBlob(attempt, name, [edited.get(name) ?? (await repository.read(name))]),
    );
    return { kind: 'template', mapping: await index.mapping(), blobs };
  });
}
