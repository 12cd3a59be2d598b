// The tasks that would move terabytes. Each leaves the manifest and the small objects of a real one, and no data.
import fs from 'node:fs';
import path from 'node:path';
import { itemAt, range, sum } from '@shardwright/base';
import { firstLaneOf, LANES } from '@shardwright/documents';
import type { Attempt } from '@shardwright/engine';
import { bytesOfSplit } from '@shardwright/inputs';
import {
  type BuildOutput,
  type BuildPlan,
  blobKey,
  indexAt,
  type PartArgs,
  PartRecords,
} from '@shardwright/operations';
import type { Traffic } from './counted-store.js';
import { type Blobs, emptySnapshot, listingsOf } from './stand-in-snapshots.js';

const NO_REJECTS = { count: 0, parts: 0 };
const RECORD_BYTES = 1000;
const PACKED_SHARE = 0.5;
/** A part of a large shard is merged down to about this many, each a compound file with its two small ones. */
const SEGMENTS_IN_A_PART = 2;
const SAMPLE = { id: 'x'.repeat(20), sourceDigest: 'x'.repeat(32) };

type BuildAttempt = Attempt<BuildPlan>;

async function save({ job, folder }: BuildAttempt, blobs: Blobs) {
  for (const [name, content] of blobs) await job.store.write(blobKey(folder, name), content);
  return blobs.map(([name, { length }]) => ({ name, size: length }));
}

export async function template(attempt: BuildAttempt) {
  const { index, layout } = attempt.job.plan;
  const blobs = await save(attempt, emptySnapshot(index.name, layout?.shards ?? 1, attempt.id));
  return { components: [], mapping: index.mapping, blobs };
}

/** Spreads its split over the bands by their lanes, as the hash of the ids would. */
export async function partition({ job: { plan }, task }: BuildAttempt, traffic: Traffic) {
  const { name, layout, bands } = indexAt(plan, { name: plan.index.name, number: 0, surveyed: undefined });
  const pieces = itemAt(plan.splits, task.number);
  const perLane = bytesOfSplit(pieces) / RECORD_BYTES / layout.shards / LANES;
  const records = range(layout.shards * bands).map((place) =>
    Math.round(perLane * (firstLaneOf((place % bands) + 1, bands) - firstLaneOf(place % bands, bands))),
  );
  const times = (each: number) => records.map((count) => count * each);
  traffic.requests.PUT++;
  return {
    lines: pieces.map(({ start, end }) => Math.round((end - start) / RECORD_BYTES)),
    ...{ read: sum(records), added: 0, dropped: 0, routed: 0, sourceIndexes: [], rejects: NO_REJECTS },
    spills: [
      [{ index: name, records, sourceBytes: times(RECORD_BYTES), bytes: times(RECORD_BYTES * PACKED_SHARE) }],
    ],
  };
}

/** Finds its ranges with the real code, and counts a request for each. Its segments are sparse files. */
export async function build(attempt: BuildAttempt, part: PartArgs, traffic: Traffic): Promise<BuildOutput> {
  const { job, folder, id } = attempt;
  if (part.share < 1)
    throw new Error('Parts that share a band cannot be simulated, since only its records tell them apart');
  const own = new PartRecords(attempt, indexAt(job.plan, part.index), part);
  await own.mayHaveAny();
  let indexed = 0;
  for await (const { records } of own.ranges()) {
    indexed += records;
    traffic.requests.GET += Number(records > 0);
  }
  const size = Math.ceil((indexed * RECORD_BYTES) / SEGMENTS_IN_A_PART);
  const segments = range(SEGMENTS_IN_A_PART).map((segment) =>
    [size, 500, 400].map((bytes, file) => ({ name: `__${id}-${segment}-${file}`, size: bytes })),
  );
  const firstSeqNo = part.seqNos?.[0] ?? 0;
  const lastSeqNo = firstSeqNo + indexed - 1;
  const listings = await save(attempt, listingsOf(segments, lastSeqNo));
  for (const blob of segments.flat()) {
    const file = path.join(job.store.location, blobKey(folder, blob.name));
    fs.writeFileSync(file, '');
    fs.truncateSync(file, blob.size);
    traffic.requests.PUT++;
  }
  return {
    ...{ indexed, superseded: 0, rejects: NO_REJECTS, samples: [SAMPLE, SAMPLE] },
    blobs: [...segments.flat(), ...listings],
    part: part.seqNos && { lanes: part.lanes, firstSeqNo, lastSeqNo, luceneDocuments: indexed },
  };
}
