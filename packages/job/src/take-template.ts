import { hasStatus } from '@shardwright/cluster';
import { invalidSpec, type JsonObject, mapConcurrently, ShardwrightError } from '@shardwright/core';
import { refuseMatchingTemplates, type ScratchIndex, type Sidecar } from '@shardwright/sidecar';
import {
  FIRST_ROOT,
  finishTemplate,
  parseRepositoryRoot,
  routingShardsIn,
  SNAPSHOT_NAME,
} from '@shardwright/snapshot';
import { isForTargetOnly, portableSettings, settingsWhere } from '@shardwright/spec';
import { type Attempt, blobKey, withScratchIndex } from './attempt.js';
import type { OutputOf } from './manifests.js';
import { mergeMappings } from './merge-mappings.js';

/**
 * The template stage: snapshots an empty index with the user's settings and mapping, which also has OpenSearch
 * judge them. Its metadata becomes the result's, and job commit puts the built shards in place of its empty ones.
 */
export async function takeTemplate(attempt: Attempt, sidecar: Sidecar): Promise<OutputOf<'template'>> {
  const { name, mapping, settings } = attempt.job.plan.index;
  const refusalOn = (index: ScratchIndex) => (error: unknown) => {
    // Some mistakes in a mapping come back as a 500.
    if (!hasStatus(error, 400, 500) || /No space left/.test(error.reason)) throw error;
    const reason = error.reason.replaceAll(index.name, () => name);
    throw invalidSpec(`OpenSearch ${sidecar.version} refuses the mapping or settings: ${reason}.`);
  };

  // The placement settings go into the metadata unseen, so an index that is never started checks them.
  const placement = settingsWhere(settings, (key) => key.startsWith('index.routing.'));
  if (Object.keys(placement).length > 0) {
    await withScratchIndex({ ...attempt, id: `${attempt.id}-placement` }, sidecar, (index) =>
      index.create({ settings: placement }, 'nothing').catch(refusalOn(index)),
    );
  }
  return withScratchIndex(attempt, sidecar, async (index) => {
    await refuseMatchingTemplates(sidecar, index.name, attempt.signal);
    await index.create({ settings: portableSettings(settings), mappings: mapping }).catch(refusalOn(index));
    return { kind: 'template', components: sidecar.components, ...(await saveTemplate(attempt, index)) };
  });
}

/** The mapping stage, needed only if shards added fields: takes the template again, with all of them. */
export function agreeMapping(attempt: Attempt, sidecar: Sidecar): Promise<OutputOf<'mapping'>> {
  const grown = attempt.state
    .all('build')
    .flatMap(({ mapping }, shard) => (mapping ? [{ shard, mapping }] : []));
  const body: JsonObject = {
    settings: portableSettings(attempt.job.plan.index.settings),
    mappings: mergeMappings(grown),
  };
  return withScratchIndex(attempt, sidecar, async (index) => {
    await index.create(body).catch((error) => {
      if (!hasStatus(error, 400)) throw error;
      const message = `The fields of all shards do not fit one mapping: ${error.reason}. Change the mapping or settings, and build again under a new job id.`;
      throw new ShardwrightError('MAPPING_CONFLICT', message);
    });
    return { kind: 'mapping', ...(await saveTemplate(attempt, index)) };
  });
}

async function saveTemplate(attempt: Attempt, index: ScratchIndex) {
  const { index: definition, layout, opensearchVersion } = attempt.job.plan;
  const repository = await index.snapshot(SNAPSHOT_NAME);
  const { indexMetadata } = parseRepositoryRoot(await repository.read(FIRST_ROOT));
  const routingShards = routingShardsIn(await repository.read(indexMetadata));
  if (routingShards !== layout.routingShards) {
    throw invalidSpec(
      `OpenSearch ${opensearchVersion} routes over ${routingShards} slots, not ${layout.routingShards}. Set index.number_of_routing_shards.`,
    );
  }
  const edited = await finishTemplate((name) => repository.read(name), {
    name: definition.name,
    addedSettings: settingsWhere(definition.settings, isForTargetOnly),
  });
  const blobs = await mapConcurrently(
    await repository.list(),
    { limit: 8, signal: attempt.signal },
    async (name) => {
      const content = edited.get(name) ?? (await repository.read(name));
      await attempt.job.store.write(blobKey(attempt.folder, name), content);
      return { name, size: content.length };
    },
  );
  return { mapping: await index.mapping(), blobs };
}
