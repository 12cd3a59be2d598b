// A repository, as OpenSearch and Elasticsearch lay it out:
//
//   index-<n>                              JSON: the snapshots, and an id for each index. The highest n counts
//   snap-<uuid>.dat, meta-<uuid>.dat       how a snapshot went; the cluster's state, with its data streams
//   indices/<id>/meta-<name>.dat           the mapping and settings of an index
//   indices/<id>/<shard>/snap-<uuid>.dat   the Lucene files of a shard, and the blob beside it that holds each
//
// The .dat files are SMILE, which may be packed, between a Lucene header and footer.

import { Readable } from 'node:stream';
import { collect, invalidSpec, mapConcurrently, mayPass } from '@shardwright/base';
import { bodyOfMetadataBlob, decodeMetadataBlob, decodeSmile, smileToPlain } from '@shardwright/opensearch';
import { type InputFile, listFolder, type StoreAccess } from '@shardwright/storage';
import { z } from 'zod';
import { unzstd } from '../files/packing/zstd.js';
import { decoding, missing, readWholeFile } from './blobs.js';

const ROOT = /^index-(\d+)$/;
const ZSTD_MARK = Buffer.from('ZSTD\0');
/** These become parts of paths. */
const safeName = z.string().regex(/^(?!\.\.?$)[^/\\\0]+$/);

const rootSchema = z.object({
  snapshots: z.array(
    z.object({
      name: z.string(),
      uuid: safeName,
      index_metadata_lookup: z.record(z.string(), z.string()).optional(),
    }),
  ),
  indices: z.record(z.string(), z.object({ id: safeName, shard_path_type: z.number().optional() })),
  index_metadata_identifiers: z.record(z.string(), safeName).optional(),
});

const infoSchema = z.object({
  snapshot: z.object({
    state: z.string(),
    start_time: z.number(),
    end_time: z.number().default(0),
    indices: z.array(z.string()),
    data_streams: z.array(z.string()).default([]),
    failures: z.array(z.object({ index: z.string(), shard_id: z.number() })).default([]),
    remote_store_index_shallow_copy: z.boolean().optional(),
    pinned_timestamp: z.number().optional(),
  }),
});

type Root = z.infer<typeof rootSchema>;
export type Snapshot = Root['snapshots'][number] &
  z.infer<typeof infoSchema>['snapshot'] &
  Pick<InputFile, 'revision'>;

export interface RepositoryAccess extends StoreAccess {
  /** Throws for a file that the job may not read. */
  allowRead?: ((location: string) => Promise<void>) | undefined;
  signal?: AbortSignal | undefined;
}

/** A folder of data files may have one named index-0 too, so that name alone is not enough. */
export async function isRepository(input: string | string[], access: StoreAccess): Promise<boolean> {
  const [folder, other] = [input].flat();
  if (folder === undefined || other !== undefined) return false;
  const namesFrom = async (prefix: string) => [...(await listFolder(folder, prefix, access)).keys()];
  try {
    const names = await namesFrom('index');
    if (!names.some((name) => ROOT.test(name))) return false;
    return names.includes('index.latest') || (await namesFrom('snap-')).some((name) => name.endsWith('.dat'));
  } catch (error) {
    // A single file can be read without the right to list what is around it.
    if (mayPass(error)) throw error;
    return false;
  }
}

/** It only reads. */
export class Repository {
  private constructor(
    readonly location: string,
    readonly root: Root,
    readonly access: RepositoryAccess,
  ) {}

  static async open(input: string | string[], access: RepositoryAccess): Promise<Repository> {
    const [folder = '', other] = [input].flat();
    if (other !== undefined) throw invalidSpec("A snapshot repository must be the job's only input.");
    const generationOf = (name: string) => Number(ROOT.exec(name)?.[1] ?? -1);
    const [name = '', file] =
      [...(await listFolder(folder, 'index-', access))].sort(
        ([a], [b]) => generationOf(b) - generationOf(a),
      )[0] ?? [];
    if (!file || !ROOT.test(name))
      throw invalidSpec(
        `${folder} is not a snapshot repository: it has no index-N file. Give the repository's location, or its bucket and base_path.`,
      );
    await access.allowRead?.(file.location);
    const bytes = await readWholeFile(file, access);
    const root = await decoding(file.location, () => parsed(rootSchema, JSON.parse(bytes.toString())));
    return new Repository(file.location.slice(0, -name.length - 1), root, access);
  }

  async snapshot(name: string): Promise<Snapshot> {
    const entry = this.root.snapshots.find((one) => one.name === name);
    if (!entry) {
      const names = this.root.snapshots.map((one) => one.name);
      throw invalidSpec(`${this.location} has no snapshot ${name}. It has ${someOf(names)}.`);
    }
    const file = await this.fileIn(this.location, `snap-${entry.uuid}.dat`);
    return { ...entry, ...(await this.metadataIn(file, infoSchema)).snapshot, revision: file.revision };
  }

  /** The oldest first. */
  async snapshots(): Promise<Snapshot[]> {
    const pool = { limit: 16, signal: this.access.signal };
    const all = await mapConcurrently(this.root.snapshots, pool, ({ name }) => this.snapshot(name));
    return all.sort(compareAges);
  }

  async metadata<Schema extends z.ZodType>(folder: string, name: string, schema: Schema) {
    return this.metadataIn(await this.fileIn(folder, name), schema);
  }

  private async fileIn(folder: string, name: string): Promise<InputFile> {
    const file = (await listFolder(folder, name, this.access)).get(name);
    if (!file) throw missing(`${folder}/${name}`);
    return file;
  }

  async metadataIn<Schema extends z.ZodType>(file: InputFile, schema: Schema): Promise<z.output<Schema>> {
    const blob = await this.read(file);
    return decoding(file.location, async () => {
      const body = bodyOfMetadataBlob(blob);
      if (!body.subarray(0, ZSTD_MARK.length).equals(ZSTD_MARK))
        return parsed(schema, smileToPlain(decodeMetadataBlob(blob)));
      const unpacked = await collect(unzstd(Readable.from([body.subarray(ZSTD_MARK.length)]), () => {}));
      return parsed(schema, smileToPlain(decodeSmile(Buffer.concat(unpacked))));
    });
  }

  async read(file: InputFile): Promise<Buffer> {
    await this.access.allowRead?.(file.location);
    return readWholeFile(file, this.access);
  }
}

/** A server's clock moves in steps of 200 ms, so two snapshots can have the same times. On a disk, a revision is a time too. */
export function compareAges(a: Snapshot, b: Snapshot): number {
  return (
    a.start_time - b.start_time || a.end_time - b.end_time || Number(a.revision) - Number(b.revision) || 0
  );
}

export function parsed<Schema extends z.ZodType>(schema: Schema, value: unknown): z.output<Schema> {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  throw new Error(`its ${result.error.issues[0]?.path.join('.') || 'content'} is not as a repository has it`);
}

/** For a message. */
export function someOf(names: string[]): string {
  const more = names.length > 20 ? `, and ${names.length - 20} more, which --dry-run lists` : '';
  return names.length === 0 ? 'none' : names.slice(-20).join(', ') + more;
}
