import { collect, itemAt, mapConcurrently, plural, ShardwrightError, sum } from '@shardwright/base';
import { fieldOutside } from '@shardwright/documents';
import { encodeRecord, SUCCESS } from '@shardwright/engine';
import {
  FIRST_ROOT,
  firstBackingIndexOf,
  parseRepositoryRoot,
  type RepositoryLayout,
  shardOfBlob,
} from '@shardwright/opensearch';
import { locationOf, type Store } from '@shardwright/storage';
import { assertWithinRejectLimit, publishRejects } from '../shared/rejects/job-rejects.js';
import { copyBlobs, placeShard, readRoot } from './join/place-shard.js';
import { JOINS, type OutputOf, type TemplateManifest } from './manifests.js';
import { buildsOf, finalTemplate, type JobIndex, type JobShard, shardsByIndex } from './outline.js';
import type { BuildState } from './plan.js';
import type { JobResult } from './result.js';
import { describeIndex, summarize } from './summarize.js';

const PARALLEL_INDEXES = 16;
const PARALLEL_SHARDS = 4;

interface Repository {
  index: JobIndex;
  shards: JobShard[];
  template: TemplateManifest;
  root: Buffer;
  layout: RepositoryLayout;
  isPublished: boolean;
}

const rootKeyOf = ({ name }: JobIndex) => `${name}/${FIRST_ROOT}`;

/** The job commit of a build: it completes each index's repository, and then writes their roots. */
export async function publishBuild(state: BuildState, signal: AbortSignal | undefined): Promise<JobResult> {
  const { store } = state.job;
  const pool = { limit: PARALLEL_INDEXES, signal };
  const repositories = await mapConcurrently(
    [...shardsByIndex(state)],
    pool,
    async ([index, shards]): Promise<Repository> => {
      const template = finalTemplate(state, index);
      const root = await readRoot(store, template);
      const isPublished = (await store.size(rootKeyOf(index))) !== undefined;
      return { index, shards, template, root, layout: parseRepositoryRoot(root), isPublished };
    },
  );
  const result = summarize(
    state,
    repositories.map(({ index, shards, layout }) => describeIndex(state, index, shards, layout)),
  );

  // Every blob of every index is in place before the first root is written.
  if (!repositories.some(({ isPublished }) => isPublished)) {
    await assertWithinRejectLimit(state);
    for (const repository of repositories) assertShardsAgree(state, repository);
    if (state.job.plan.dataStream) repositories.forEach(assertIsStream);
    await fillRepositories(state, repositories, signal);
    await publishRejects(state);
  }
  // The commit point: without a root there is no snapshot, and with it there is the whole one.
  const unpublished = repositories.filter(({ isPublished }) => !isPublished);
  await mapConcurrently(unpublished, pool, ({ index, root }) => store.create(rootKeyOf(index), root));
  await store.create(SUCCESS, encodeRecord(result, 2));
  return result;
}

async function fillRepositories(
  state: BuildState,
  repositories: Repository[],
  signal: AbortSignal | undefined,
) {
  const { store, plan } = state.job;
  const metadata = repositories.flatMap(({ index, template, layout }) =>
    template.blobs
      .filter(({ name }) => name !== FIRST_ROOT && shardOfBlob(layout, name) === undefined)
      .map((blob) => ({ ...blob, owner: template, to: `${index.name}/${blob.name}` })),
  );
  await copyBlobs(store, metadata, signal);
  const shards = repositories.flatMap((repository) =>
    repository.shards.map((shard) => ({ repository, shard })),
  );
  // A job that is too small for parts is also too small to be worth a stage of join tasks.
  await mapConcurrently(
    [...shards.entries()],
    { limit: plan.parts ? PARALLEL_INDEXES : PARALLEL_SHARDS, signal },
    async ([number, one]) => {
      const { index, template, layout } = one.repository;
      const { shard } = one.shard;
      if (plan.parts)
        await assertInPlace(
          store,
          `${index.name}/${itemAt(layout.shards, shard).folder}`,
          state.get(JOINS, number),
        );
      else
        await placeShard(
          store,
          { index: index.name, template, layout, shard, parts: buildsOf(state, one.shard) },
          signal,
        );
    },
  );
}

/** A shard may have been joined hours ago. */
async function assertInPlace(store: Store, folder: string, joined: OutputOf<typeof JOINS>): Promise<void> {
  const sizes = (await collect(store.list(folder))).map(({ size }) => size);
  if (sizes.length === joined.objects && sum(sizes) === joined.bytes) return;
  const counts = `${plural(sizes.length, 'object')} of ${sum(sizes)} bytes, and ${joined.objects} of ${joined.bytes} were put there`;
  throw new ShardwrightError(
    'CORRUPT',
    `${locationOf(store, folder)} has ${counts}. Build again under a new job id.`,
  );
}

/** A worker of an earlier release takes the job for that of a plain index. */
function assertIsStream({ index, layout }: Repository): void {
  if (layout.indexName === firstBackingIndexOf(index.name)) return;
  throw new ShardwrightError(
    'CORRUPT',
    `A worker has built ${index.name} as a plain index, not as a data stream. Upgrade all workers, and build again under a new job id.`,
  );
}

/** Restore never compares a mapping with the segments, so a field that a shard mapped by itself must be caught here. */
function assertShardsAgree(state: BuildState, { index, shards, template }: Repository): void {
  for (const shard of shards) {
    const [field] = buildsOf(state, shard).flatMap(
      ({ mapping }) => (mapping && fieldOutside(mapping, template.mapping)) ?? [],
    );
    if (field === undefined) continue;
    throw new ShardwrightError(
      'MAPPING_CONFLICT',
      `Shard ${shard.shard} of ${index.name} mapped the field "${field}" in a way of its own. Give it a type in the mapping, and build again under a new job id.`,
    );
  }
}
