import { invalidSpec, itemAt, mapConcurrently, plural } from '@shardwright/base';
import { decodeCommit } from '@shardwright/opensearch';
import { carriedOver } from '../cluster/carry-over.js';
import type { PlannedFile } from '../input-plan.js';
import { decoding, readExtents } from './blobs.js';
import { chooseSources, indexesOf, type Source, shallowSnapshot } from './choose.js';
import { differingSegments } from './differing-segments.js';
import { planSegment } from './plan-segment.js';
import { compareAges, type Repository, type Snapshot, someOf } from './repository.js';
import { segmentFormat } from './segment-format.js';
import { ShardFiles, shardFoldersOf } from './shard-files.js';
import { liveDocumentsOf, type Segment } from './snapshot-plan.js';
import { readStoredIndex } from './stored-index.js';

const PARALLEL_SHARDS = 4;
const PARALLEL_SEGMENTS = 8;
const SAMPLED_BYTES = 64 * 1024;

export interface SnapshotRequest {
  snapshot: Snapshot;
  /** Set if only what differs from this one is wanted. */
  since: Snapshot | undefined;
  sourceIndex: string | undefined;
  allowsPartialSource: boolean;
}

/** Finds the segments to read. It refuses here all that can be known not to be readable. */
export async function planSnapshot(repository: Repository, request: SnapshotRequest) {
  const { snapshot, since, sourceIndex } = request;
  const warnings: string[] = [];
  const sources = await chooseSources(repository, snapshot, sourceIndex);
  const { indexes, segments } = await readSnapshot(
    repository,
    snapshot,
    indexesOf(sources),
    request,
    warnings,
  );
  const earlier =
    since &&
    (await readSnapshot(
      repository,
      since,
      await earlierIndexesOf(repository, since, sources, request, warnings),
      request,
      warnings,
    ));
  const wanted = (earlier ? differingSegments(earlier.segments, segments) : segments).filter(
    (segment) => liveDocumentsOf(segment) > 0,
  );
  const carried = indexes.map(({ name, mappings, settings }) => ({
    index: name,
    ...carriedOver(mappings, settings),
  }));
  const leftOut = new Set(carried.flatMap((one) => one.leftOut));
  return {
    files: (await withSizes(repository, wanted)).map((segment) => fileOf(repository, segment)),
    definitions: carried.map(({ index, body }) => ({ index, body })),
    warnings,
    leftOut:
      leftOut.size > 0 ? [`These settings of the source are left out: ${[...leftOut].join(', ')}.`] : [],
  };
}

async function readSnapshot(
  repository: Repository,
  snapshot: Snapshot,
  names: string[],
  { allowsPartialSource }: SnapshotRequest,
  warnings: string[],
) {
  if (snapshot.pinned_timestamp) throw shallowSnapshot(snapshot);
  const pool = { limit: PARALLEL_SHARDS, signal: repository.access.signal };
  const indexes = await mapConcurrently(names, pool, (name) =>
    readStoredIndex(repository, snapshot, name, allowsPartialSource),
  );
  const shards = await mapConcurrently(indexes, pool, async (index) =>
    (await shardFoldersOf(repository, index)).map((folder, shard) => ({ index, folder, shard })),
  );
  const lost: string[] = [];
  const segments = await mapConcurrently(shards.flat(), pool, async ({ index, folder, shard }, signal) => {
    const files = await ShardFiles.open(repository, snapshot, { index: index.name, folder, shard });
    const bytes = await files.read(files.commitName);
    const commit = await decoding(files.describe(files.commitName), () => decodeCommit(bytes));
    lost.push(...files.missingObjects);
    return mapConcurrently(commit.segments, { limit: PARALLEL_SEGMENTS, signal }, (segment) =>
      planSegment(files, segment, { index, allowsPartialSource }),
    );
  });
  if (lost.length > 0)
    warnings.push(
      `The snapshot ${snapshot.name} lacks ${plural(lost.length, 'blob')}, such as ${lost.sort()[0]}. Its documents can be read without them, but no cluster could restore it.`,
    );
  return { indexes, segments: segments.flat() };
}

/** A generation that has left its stream is deleted. Any other index may just have been left out of the later snapshot. */
async function earlierIndexesOf(
  repository: Repository,
  since: Snapshot,
  sources: Source[],
  { snapshot, sourceIndex = sources.map(({ name }) => name).join(',') }: SnapshotRequest,
  warnings: string[],
): Promise<string[]> {
  if (compareAges(since, snapshot) > 0)
    throw invalidSpec(
      `The snapshot ${since.name} is newer than ${snapshot.name}. Give the one that the target has as --since-snapshot.`,
    );
  if (since.uuid === snapshot.uuid)
    warnings.push(
      `The snapshot ${since.name} is on both sides, so nothing differs. Name a later one with --snapshot.`,
    );
  const earlier = await chooseSources(repository, since, sourceIndex, { mayLack: true });
  const namesOf = (some: Source[]) => some.map(({ name }) => name);
  const gone = earlier.filter(({ name }) => !namesOf(sources).includes(name));
  const added = sources.filter(({ name }) => !namesOf(earlier).includes(name));
  if (gone.length > 0)
    warnings.push(
      `Only the snapshot ${since.name} has ${someOf(namesOf(gone))}. Those documents are not deleted from the target.`,
    );
  if (added.length > 0)
    warnings.push(
      `The snapshot ${since.name} lacks ${someOf(namesOf(added))}, so all those documents are sent.`,
    );
  return indexesOf(earlier.filter((source) => !gone.includes(source)));
}

/** From the first documents of each index's largest segment. */
async function withSizes(repository: Repository, segments: Segment[]): Promise<Segment[]> {
  const largest = new Map(
    segments.toSorted((a, b) => a.documents - b.documents).map((one) => [one.index, one]),
  );
  const pool = { limit: PARALLEL_SHARDS, signal: repository.access.signal };
  const averages = await mapConcurrently([...largest.values()], pool, async (segment) => {
    const file = fileOf(repository, { ...segment, otherDeletes: undefined });
    const progress = { bytes: 0, lines: 0 };
    let bytes = 0;
    for await (const records of segmentFormat.read({
      file,
      progress,
      reading: { format: 'segment' },
      piece: { start: 0, end: file.size },
      unwanted: [],
      read: (start, end) => readExtents(segment, { start, end }, repository.access),
    })) {
      for (const { source } of records) bytes += source.length + 1;
      if (bytes >= SAMPLED_BYTES) break;
    }
    return [segment.index, bytes / progress.lines] as const;
  });
  const averageOf = new Map(averages);
  return segments.map((segment) => ({
    ...segment,
    jsonBytes: Math.ceil((averageOf.get(segment.index) || 0) * liveDocumentsOf(segment)),
  }));
}

function fileOf({ location }: Repository, segment: Segment): PlannedFile {
  const { index, shard, name, id, extents } = segment;
  return {
    location: `${location}: ${index} shard ${shard} segment ${name}`,
    size: itemAt(extents, 0).length,
    revision: id,
    reading: 0,
    segment,
  };
}
