// The snapshot of one shard is its Lucene files, each a blob with a random name, and two listings that give each
// blob its name in Lucene. The commit is small, and is kept inside the listings. A segment's files do not depend on
// its name, so shards can be joined by writing new listings alone.

import { itemAt, sum } from '@shardwright/base';
import { SNAPSHOT_NAME } from './layout.js';
import { type CommittedSegment, decodeCommit, encodeCommit, type LuceneCommit } from './lucene-commit.js';
import { decodeMetadataBlob, editMetadataBlob } from './metadata-blob.js';
import { type SmileValue, smileBytes, smileInteger, smileToPlain } from './smile.js';

/** The two metadata blobs of a shard. */
export interface ShardListings {
  /** `snap-<uuid>.dat` */
  snapshot: Buffer;
  /** `index-<generation>` */
  generation: Buffer;
}

type SmileObject = Map<string, SmileValue>;

interface ShardFiles {
  commit: LuceneCommit;
  commitEntry: SmileObject;
  /** The entries of all other files. */
  entries: SmileObject[];
}

function readFiles(listing: Buffer): ShardFiles {
  const files = (decodeMetadataBlob(listing) as SmileObject).get('files') as SmileObject[];
  const commitEntry = files.find((entry) => String(entry.get('physical_name')).startsWith('segments_'));
  const content = commitEntry && smileToPlain(commitEntry.get('meta_hash') ?? '');
  if (!commitEntry || !Buffer.isBuffer(content) || !String(commitEntry.get('name')).startsWith('v__'))
    throw new Error('its listing does not hold its Lucene commit');
  return {
    commit: decodeCommit(content),
    commitEntry,
    entries: files.filter((entry) => entry !== commitEntry),
  };
}

function writeFiles(like: ShardListings, { commit, commitEntry, entries }: ShardFiles): ShardListings {
  const content = encodeCommit(commit);
  const checksum = content.readUInt32BE(content.length - 4).toString(36);
  const edited = new Map(commitEntry)
    .set('length', smileInteger(content.length))
    .set('checksum', checksum)
    .set('meta_hash', smileBytes(content));
  const files = [...entries, edited];
  const bytes = sum(files.map((entry) => Number(smileToPlain(entry.get('length') ?? ''))));
  const ofSnapshot = new Map([['files', files.map((entry) => entry.get('name') ?? '')]]);
  return {
    snapshot: editMetadataBlob(like.snapshot, (body) =>
      (body as SmileObject)
        .set('number_of_files', smileInteger(files.length))
        .set('total_size', smileInteger(bytes))
        .set('files', files),
    ),
    generation: editMetadataBlob(like.generation, (body) =>
      (body as SmileObject).set('files', files).set('snapshots', new Map([[SNAPSHOT_NAME, ofSnapshot]])),
    ),
  };
}

/** Every write up to `seqNo` counts as done, and none of them is offered to a replica as history. */
function withCheckpoint(commit: LuceneCommit, seqNo: number): LuceneCommit {
  const userData = new Map(commit.userData)
    .set('local_checkpoint', String(seqNo))
    .set('max_seq_no', String(seqNo))
    .set('min_retained_seq_no', String(seqNo + 1));
  return { ...commit, userData };
}

/** The highest sequence number that the shard has given out. It throws if the shard could not be joined. */
export function maxSeqNoIn(listing: Buffer): number {
  const { userData } = readFiles(listing).commit;
  const seqNo = Number(userData.get('max_seq_no'));
  if (Number(userData.get('local_checkpoint')) !== seqNo)
    throw new Error('its last writes are not in its Lucene commit');
  return seqNo;
}

/** Once it is restored, the shard gives its next write this sequence number. */
export function startingAt(shard: ShardListings, seqNo: number): ShardListings {
  const files = readFiles(shard.snapshot);
  return writeFiles(shard, { ...files, commit: withCheckpoint(files.commit, seqNo - 1) });
}

/** The listings of one shard with the segments of all these. No two may share an id or a sequence number. */
export function joinShards(parts: ShardListings[]): ShardListings {
  const all = parts.map(({ snapshot }) => readFiles(snapshot));
  const segments: CommittedSegment[] = [];
  const entries: SmileObject[] = [];
  for (const { commit, entries: own } of all) {
    const names = new Map(
      commit.segments.map(({ name }, place) => [name, `_${(segments.length + place).toString(36)}`]),
    );
    const rename = (file: string) => {
      const name = /^_[0-9a-z]+/.exec(file)?.[0] ?? '';
      if (!names.has(name)) throw new Error(`its file ${file} belongs to none of its segments`);
      return names.get(name) + file.slice(name.length);
    };
    for (const { name, fieldInfoFiles, docValueFiles, ...facts } of commit.segments) {
      segments.push({
        ...facts,
        name: rename(name),
        fieldInfoFiles: fieldInfoFiles.map(rename),
        docValueFiles: docValueFiles.map(([field, files]) => [field, files.map(rename)]),
      });
    }
    for (const entry of own)
      entries.push(entry.set('physical_name', rename(String(entry.get('physical_name')))));
  }
  const first = itemAt(all, 0);
  // One version of Lucene has written them all. A part without segments names none.
  const oldestVersion = all.find(({ commit }) => commit.segments.length > 0)?.commit.oldestVersion ?? [];
  const joined = { ...first.commit, nextSegment: segments.length, oldestVersion, segments };
  const seqNo = Math.max(...all.map(({ commit }) => Number(commit.userData.get('max_seq_no'))));
  return writeFiles(itemAt(parts, 0), {
    commit: withCheckpoint(joined, seqNo),
    commitEntry: first.commitEntry,
    entries,
  });
}

export function isListing(blobName: string, which: keyof ShardListings): boolean {
  return blobName.startsWith(which === 'snapshot' ? 'snap-' : 'index-');
}
