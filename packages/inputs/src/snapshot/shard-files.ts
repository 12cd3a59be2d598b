import { collect, invalidSpec, range } from '@shardwright/base';
import { type ShardFile, shardListingSchema } from '@shardwright/opensearch';
import { type InputFile, listFolder } from '@shardwright/storage';
import { z } from 'zod';
import { damaged, decoding, describeBlob, missing, partsOf, readBlob, type ShardPlace } from './blobs.js';
import { shallowSnapshot } from './choose.js';
import { parsed, type Repository, type Snapshot } from './repository.js';
import type { Blob } from './snapshot-plan.js';
import type { StoredIndex } from './stored-index.js';

const pathsSchema = z.object({
  paths: z.array(z.string().refine((path) => !path.split('/').includes('..'))),
});

/** The Lucene files that a snapshot has of one shard. */
export class ShardFiles {
  private constructor(
    readonly place: ShardPlace,
    private readonly repository: Repository,
    private readonly listing: InputFile,
    private readonly entries: Map<string, ShardFile>,
    private readonly objects: Map<string, InputFile>,
  ) {}

  static async open(repository: Repository, snapshot: Snapshot, place: ShardPlace): Promise<ShardFiles> {
    const objects = await listFolder(place.folder, '', repository.access);
    const name = `snap-${snapshot.uuid}.dat`;
    const listing = objects.get(name);
    if (!listing)
      throw objects.has(`shallow-${name}`) || snapshot.remote_store_index_shallow_copy
        ? shallowSnapshot(snapshot)
        : missing(`${place.folder}/${name} (the files of ${place.index} shard ${place.shard})`);
    const { files } = await repository.metadataIn(listing, shardListingSchema);
    const entries = new Map(files.map((entry) => [entry.physical_name, entry]));
    return new ShardFiles(place, repository, listing, entries, objects);
  }

  get commitName(): string {
    return [...this.entries.keys()].find((name) => name.startsWith('segments_')) ?? 'segments_N';
  }

  /** The objects that a restore would miss. */
  get missingObjects(): string[] {
    return [...this.entries.values()]
      .filter((entry) => !isInListing(entry))
      .flatMap((entry) => partsOf(storedAs(entry)))
      .filter(({ name }) => !this.objects.has(name))
      .map(({ name }) => `${this.place.folder}/${name}`);
  }

  describe(file: string): string {
    const entry = this.entryOf(file);
    return isInListing(entry)
      ? `${this.listing.location} (${file} in it)`
      : describeBlob(this.place, { name: entry.name, file });
  }

  /** Throws unless all its parts are there, and as long as they should be. */
  async blob(file: string): Promise<Blob> {
    const entry = this.entryOf(file);
    const blob = { ...storedAs(entry), file, checksum: entry.checksum, revisions: [] as string[] };
    for (const { name, size } of partsOf(blob)) {
      const object = this.objects.get(name);
      const what = describeBlob(this.place, { name, file });
      if (!object) throw missing(what);
      if (object.size !== size) throw damaged(what, `it has ${object.size} bytes, and should have ${size}`);
      await this.repository.access.allowRead?.(object.location);
      blob.revisions.push(object.revision);
    }
    return blob;
  }

  async read(file: string, offset = 0, length = this.entryOf(file).length): Promise<Buffer> {
    const entry = this.entryOf(file);
    if (entry.meta_hash && isInListing(entry)) return entry.meta_hash;
    const wanted = { start: offset, end: offset + length };
    return Buffer.concat(
      await collect(readBlob(this.place.folder, await this.blob(file), wanted, this.repository.access)),
    );
  }

  private entryOf(file: string): ShardFile {
    const entry = this.entries.get(file);
    if (!entry) throw damaged(this.listing.location, `it does not list ${file}`);
    return entry;
  }
}

/** The smallest files have no blob. */
function isInListing({ name }: ShardFile): boolean {
  return name.startsWith('v__');
}

function storedAs({
  name,
  length,
  part_size = length,
}: ShardFile): Pick<Blob, 'name' | 'length' | 'partBytes'> {
  return { name, length, ...(part_size > 0 && part_size < length && { partBytes: part_size }) };
}

/** By shard. */
export async function shardFoldersOf(repository: Repository, index: StoredIndex): Promise<string[]> {
  const { location, access } = repository;
  if (!index.hasHashedPaths)
    return range(index.shards).map((shard) => `${location}/indices/${index.id}/${shard}`);
  const folder = `${location}/snapshot_shard_paths`;
  const records = await Promise.all(
    ['snapshot_path_', ''].map((prefix) => listFolder(folder, `${prefix}${index.id}.`, access)),
  );
  const paths: string[] = [];
  for (const file of records.flatMap((some) => [...some.values()])) {
    const bytes = await repository.read(file);
    paths.push(
      ...(await decoding(file.location, () => parsed(pathsSchema, JSON.parse(bytes.toString())))).paths,
    );
  }
  return range(index.shards).map((shard) => {
    const own = `indices/${index.id}/${shard}/`;
    const path = paths.find((one) => `/${one}`.endsWith(`/${own}`));
    if (path === undefined)
      throw missing(`The file in ${folder} that says where ${index.name} shard ${shard} is`);
    return `${rootOfPath(location, path.slice(0, -own.length))}/${path.slice(0, -1)}`;
  });
}

/**
 * A hashed path counts from the top of the bucket, and holds the base path before or after its hash. A repository
 * that was written to a folder has no base path, wherever it has been copied since.
 */
function rootOfPath(location: string, head: string): string {
  const steps = head.split('/').filter(Boolean);
  const bases = [steps.slice(1), steps.slice(0, -1)].map((base) => base.map((step) => `/${step}`).join(''));
  const base = bases.find((one) => location.endsWith(one));
  if (base !== undefined) return location.slice(0, location.length - base.length);
  throw invalidSpec(
    `${location} keeps its shards outside its own folder, in paths such as ${head}. Read it in its bucket, or copy the whole bucket and give the same base path in the copy.`,
  );
}
