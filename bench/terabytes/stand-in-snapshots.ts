// What a sidecar would snapshot, in OpenSearch's formats but without an index behind it. It is enough for the real
// join and job commit, in this benchmark and in the simulation of the protocol.
import { range } from '@shardwright/base';
import {
  encodeCommit,
  encodeSmile,
  FIRST_ROOT,
  type SmileValue,
  SNAPSHOT_NAME,
  smileBytes,
  smileInteger,
  withChecksum,
} from '@shardwright/opensearch';

export type Blobs = [name: string, content: Buffer][];

const FOOTER = Buffer.alloc(16);

/** Lucene's header: its magic number, a codec's name and that codec's version. */
function headerOf(codec: string, version: number): Buffer {
  const magic = Buffer.from('3fd76c17', 'hex');
  return Buffer.concat([magic, Buffer.of(codec.length), Buffer.from(codec), Buffer.of(0, 0, 0, version)]);
}

/** Every blob but the root holds `uuid`, which tells one attempt's template from another's. */
export function emptySnapshot(index: string, shards: number, uuid: string): Blobs {
  const root = {
    snapshots: [{ name: SNAPSHOT_NAME, uuid, index_metadata_lookup: { I: 'key' } }],
    indices: { [index]: { id: 'I', shard_generations: range(shards).map(() => 'G') } },
    index_metadata_identifiers: { key: 'M' },
  };
  const ofShards = range(shards).flatMap((shard) => [
    `indices/I/${shard}/index-G`,
    `indices/I/${shard}/snap-${uuid}.dat`,
  ]);
  return [
    [FIRST_ROOT, Buffer.from(JSON.stringify(root))],
    ...['indices/I/meta-M.dat', ...ofShards].map((name): Blobs[0] => [name, Buffer.from(uuid)]),
  ];
}

/** The two listings of a one-shard snapshot. Each segment is given as the blobs of its files. */
export function listingsOf(segments: { name: string; size: number }[][], lastSeqNo: number): Blobs {
  const nameOf = (segment: number) => `_${segment.toString(36)}`;
  const commit = encodeCommit({
    // An id, an empty suffix, four versions and a change count, all zero.
    head: Buffer.concat([headerOf('segments', 10), Buffer.alloc(16 + 1 + 4 + 8)]),
    nextSegment: segments.length,
    oldestVersion: [10, 0, 0],
    segments: segments.map((_, segment) => ({
      name: nameOf(segment),
      // An id, an empty codec name, the generations and counts, and no second id.
      facts: Buffer.alloc(16 + 1 + 32 + 1),
      fieldInfoFiles: [],
      docValueFiles: [],
      ...{ id: '', codec: '', deletesGeneration: -1, deleted: 0, softDeleted: 0 },
    })),
    userData: new Map(['local_checkpoint', 'max_seq_no'].map((key) => [key, String(lastSeqNo)])),
    footer: FOOTER,
  });
  const entryOf = (name: string, file: string, size: number) =>
    new Map<string, SmileValue>([
      ['name', name],
      ['physical_name', file],
      ['length', smileInteger(size)],
    ]);
  const files = [
    ...segments.flatMap((blobs, segment) =>
      blobs.map(({ name, size }, file) => entryOf(name, `${nameOf(segment)}.f${file}`, size)),
    ),
    entryOf('v__commit', 'segments_1', commit.length).set('meta_hash', smileBytes(commit)),
  ];
  const listing = withChecksum(
    Buffer.concat([headerOf('snapshot', 1), encodeSmile(new Map([['files', files]])), FOOTER.subarray(8)]),
  );
  return [
    ['snap-own.dat', listing],
    ['index-own', listing],
  ];
}
