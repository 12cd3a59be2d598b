import { invalidSpec, mapConcurrently } from '@shardwright/base';
import type { DefinedIndex } from '@shardwright/documents';
import {
  equivalentOf,
  FIRST_ROOT,
  finishTemplate,
  hasStatus,
  parseRepositoryRoot,
  refuseMatchingTemplates,
  routingShardsIn,
  type ScratchIndex,
  type Sidecar,
  SNAPSHOT_NAME,
} from '@shardwright/opensearch';
import { isForTargetOnly, portableSettings, settingsWhere, timestampFieldOf } from '@shardwright/spec';
import { blobKey } from '../manifests.js';
import type { BuildAttempt } from '../plan.js';
import { withScratchIndex } from '../scratch.js';
import { assertSidecarServes, settingsNamingFiles, withAnalysisFiles } from '../sidecar-needs.js';

const LATER = 'If it came with a later OpenSearch, build with --target or --opensearch-version.';

function adviceOn(reason: string): string {
  const equivalent = equivalentOf(reason);
  if (equivalent) return equivalent;
  if (/unknown setting|\[index\.codec\]/.test(reason))
    return `If that comes from a plugin, name it with --plugins. ${LATER} Otherwise set it to null in --settings.`;
  if (/No handler for type|Unknown \w+ type/.test(reason))
    return `If that comes from a plugin, name it with --plugins. ${LATER}`;
  if (/unknown parameter|unsupported parameters/i.test(reason)) return LATER;
  const isFile = /_path\b|Failed to build (analyzers|synonyms)/.test(reason);
  return isFile ? 'Give the files that the settings name with --analysis-files.' : '';
}

export function refusalOf(sidecar: Sidecar, scratch: ScratchIndex, name: string) {
  return (error: unknown): never => {
    // Some mistakes in a mapping come back as a 500.
    if (!hasStatus(error, 400, 500) || /No space left/.test(error.reason)) throw error;
    const reason = error.reason.replaceAll(scratch.name, () => name);
    throw invalidSpec(
      `OpenSearch ${sidecar.version} refuses the mapping or settings of ${name}: ${reason}. ${adviceOn(reason)}`.trim(),
    );
  };
}

/** The placement settings go into the metadata unseen, so an index that is never started checks them. */
export async function checkPlacement(
  attempt: BuildAttempt,
  sidecar: Sidecar,
  { name, settings }: DefinedIndex,
): Promise<void> {
  const placement = settingsWhere(settings, (key) => key.startsWith('index.routing.'));
  if (Object.keys(placement).length === 0) return;
  await withScratchIndex({ ...attempt, id: `${attempt.id}-placement` }, sidecar, (scratch) =>
    scratch.create({ settings: placement }, 'nothing').catch(refusalOf(sidecar, scratch, name)),
  );
}

export async function createEmpty(
  { job, signal }: BuildAttempt,
  sidecar: Sidecar,
  scratch: ScratchIndex,
  index: DefinedIndex,
  waitFor: 'shards' | 'nothing',
) {
  assertSidecarServes(job.plan, sidecar);
  await refuseMatchingTemplates(sidecar, scratch.name, signal);
  const settings = await withAnalysisFiles(job.plan, sidecar, portableSettings(index.settings));
  await scratch
    .create({ settings, mappings: index.mapping }, waitFor)
    .catch(refusalOf(sidecar, scratch, index.name));
}

export function snapshotTemplate(attempt: BuildAttempt, sidecar: Sidecar, index: DefinedIndex) {
  const { plan, store } = attempt.job;
  return withScratchIndex(attempt, sidecar, async (scratch) => {
    await createEmpty(attempt, sidecar, scratch, index, 'shards');
    const repository = await scratch.snapshot(SNAPSHOT_NAME);
    const { indexMetadata } = parseRepositoryRoot(await repository.read(FIRST_ROOT));
    const routingShards = routingShardsIn(await repository.read(indexMetadata));
    if (routingShards !== index.layout.routingShards) {
      throw invalidSpec(
        `OpenSearch ${plan.opensearchVersion} routes over ${routingShards} slots, not ${index.layout.routingShards}. Set index.number_of_routing_shards.`,
      );
    }
    const edited = await finishTemplate((name) => repository.read(name), {
      name: index.name,
      timestampField: plan.dataStream && timestampFieldOf(index.mapping),
      addedSettings: {
        ...settingsWhere(index.settings, isForTargetOnly),
        ...settingsNamingFiles(plan, index.settings),
      },
    });
    const blobs = await mapConcurrently(
      await repository.list(),
      { limit: 8, signal: attempt.signal },
      async (name) => {
        const content = edited.get(name) ?? (await repository.read(name));
        await store.write(blobKey(attempt.folder, name), content);
        return { name, size: content.length };
      },
    );
    return { mapping: await scratch.mapping(), blobs };
  });
}
