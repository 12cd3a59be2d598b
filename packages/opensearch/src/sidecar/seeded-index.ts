// OpenSearch has no call that sets a shard's next sequence number, but a restored shard goes on from the one in its
// snapshot. So an index is made, snapshotted while it is empty, and restored with that number changed. This needs
// no plugin, and so works with every writer.

import fs from 'node:fs/promises';
import path from 'node:path';
import { digestOf, isDiskFull, itemAt, type JsonObject, messageOf } from '@shardwright/base';
import { route } from '../client/cluster.js';
import { beforeFirstTerm } from '../snapshot/index-metadata.js';
import { FIRST_ROOT, parseRepositoryRoot, SNAPSHOT_NAME } from '../snapshot/layout.js';
import { startingAt } from '../snapshot/shard-snapshot.js';
import { scratchDiskFull, sidecarFailure, unavailable } from './errors.js';
import { ScratchIndex } from './scratch-index.js';
import type { Sidecar } from './sidecar.js';

const MOST_SEEDS = 4;

/** The blobs of an empty index's snapshot, by name. */
type Seed = Map<string, Buffer>;

/** By the digest of the index's definition. A worker builds many parts of one index. */
const seeds = new WeakMap<Sidecar, Map<string, Seed>>();

/** Creates a one-shard index whose first write gets the sequence number `firstSeqNo`. */
export async function createSeeded(
  sidecar: Sidecar,
  index: ScratchIndex,
  { body, firstSeqNo, signal }: { body: JsonObject; firstSeqNo: number; signal: AbortSignal },
): Promise<void> {
  const seed = await seedFor(sidecar, `${index.name}-seed`, body, signal);
  const { cluster } = sidecar;
  const name = `${index.name}-start`;
  const location = path.join(sidecar.repositoryDir, name);
  try {
    await writeRepository(location, withFirstSeqNo(seed, firstSeqNo));
    const settings = { location, readonly: true, shard_path_type: 'FIXED' };
    await cluster.request('PUT', route`/_snapshot/${name}`, {
      query: { verify: false },
      body: { type: 'fs', settings },
      signal,
    });
    type Reply = { snapshot: { shards: { successful: number } } };
    const { snapshot } = await cluster.request<Reply>(
      'POST',
      route`/_snapshot/${name}/${SNAPSHOT_NAME}/_restore`,
      {
        query: { wait_for_completion: true },
        body: { rename_pattern: '.+', rename_replacement: index.name },
        signal,
        timeoutMs: 600_000,
      },
    );
    if (snapshot.shards.successful !== 1)
      throw sidecarFailure(cluster, 'could not restore an empty index. Check its disk and its log');
  } finally {
    sidecar.inBackground(new ScratchIndex(sidecar, name).removeRepository());
  }
}

async function seedFor(sidecar: Sidecar, name: string, body: JsonObject, signal: AbortSignal): Promise<Seed> {
  const known = seeds.get(sidecar) ?? new Map<string, Seed>();
  seeds.set(sidecar, known);
  const kept = known.get(digestOf(body));
  if (kept) return kept;
  const empty = new ScratchIndex(sidecar, name, signal);
  try {
    await empty.create(body);
    const repository = await empty.snapshot(SNAPSHOT_NAME);
    const seed: Seed = new Map();
    for (const blob of await repository.list()) seed.set(blob, await repository.read(blob));
    known.set(digestOf(body), seed);
    for (const old of [...known.keys()].slice(0, -MOST_SEEDS)) known.delete(old);
    return seed;
  } finally {
    sidecar.inBackground(empty.remove());
  }
}

function withFirstSeqNo(seed: Seed, firstSeqNo: number): Seed {
  const blob = (name: string) => seed.get(name) ?? Buffer.alloc(0);
  const { shards, indexMetadata } = parseRepositoryRoot(blob(FIRST_ROOT));
  const shard = itemAt(shards, 0);
  const listings = startingAt(
    { snapshot: blob(shard.snapshot), generation: blob(shard.generation) },
    firstSeqNo,
  );
  return new Map(seed)
    .set(shard.snapshot, listings.snapshot)
    .set(shard.generation, listings.generation)
    .set(indexMetadata, beforeFirstTerm(blob(indexMetadata)));
}

/** The node may run as another user, so all is made readable whatever our umask is. */
async function writeRepository(dir: string, blobs: Seed): Promise<void> {
  try {
    for (const [name, content] of blobs) {
      await fs.mkdir(path.dirname(path.join(dir, name)), { recursive: true });
      await fs.writeFile(path.join(dir, name), content);
    }
    for (const name of ['', ...(await fs.readdir(dir, { recursive: true }))])
      await fs.chmod(path.join(dir, name), blobs.has(name) ? 0o644 : 0o755);
  } catch (error) {
    if (isDiskFull(error)) throw scratchDiskFull(path.dirname(dir), error);
    throw unavailable(
      `Cannot write in the sidecar's path.repo, which a shard in parts needs: ${messageOf(error)}. Let this user write there.`,
    );
  }
}
