import { itemAt } from '@shardwright/base';
import { z } from 'zod';
import { firstBackingIndexOf, globalMetadataWithStream, infoWithStream } from './data-stream.js';
import { FIRST_ROOT, parseRepositoryRoot } from './layout.js';
import { decodeMetadataBlob, editMetadataBlob, objectAt } from './metadata-blob.js';
import { SmileScalar, type SmileValue, smileInteger, smileToPlain } from './smile.js';

export interface TemplateChanges {
  name: string;
  addedSettings: Record<string, string | string[]>;
  /** If this is set, `name` is that of a data stream, and the index becomes its first backing index. */
  timestampField?: string | undefined;
}

/**
 * Gives the snapshot of an index its final name, and the settings that the node which took it could not obey.
 * The index must have had a unique name, since every mention of it is replaced. Returns the changed blobs.
 */
export async function finishTemplate(
  readBlob: (name: string) => Promise<Buffer>,
  { name, addedSettings, timestampField }: TemplateChanges,
): Promise<Map<string, Buffer>> {
  if (timestampField === undefined) return renameIndex(readBlob, { name, addedSettings });
  const edited = await renameIndex(readBlob, {
    name: firstBackingIndexOf(name),
    addedSettings: { ...addedSettings, 'index.hidden': 'true' },
  });
  const read = async (blob: string) => edited.get(blob) ?? readBlob(blob);
  const { snapshotInfo, globalMetadata, indexMetadata } = parseRepositoryRoot(await read(FIRST_ROOT));
  const stream = { name, timestampField, indexUuid: uuidIn(await read(indexMetadata)) };
  return edited
    .set(snapshotInfo, infoWithStream(await read(snapshotInfo), stream))
    .set(globalMetadata, globalMetadataWithStream(await read(globalMetadata), stream));
}

async function renameIndex(
  readBlob: (name: string) => Promise<Buffer>,
  { name, addedSettings }: TemplateChanges,
): Promise<Map<string, Buffer>> {
  const root = await readBlob(FIRST_ROOT);
  const { indexName, snapshotInfo, indexMetadata } = parseRepositoryRoot(root);
  const rename = (value: SmileValue): SmileValue => {
    if (typeof value === 'string') return value === indexName ? name : value;
    if (value instanceof SmileScalar) return value;
    if (Array.isArray(value)) return value.map(rename);
    return new Map([...value].map(([key, member]) => [key === indexName ? name : key, rename(member)]));
  };
  const addSettings = (body: SmileValue): SmileValue => {
    const settings = objectAt(objectAt(body, indexName), 'settings');
    for (const [key, value] of Object.entries(addedSettings)) settings.set(key, value);
    return body;
  };
  return new Map([
    [FIRST_ROOT, Buffer.from(root.toString().split(JSON.stringify(indexName)).join(JSON.stringify(name)))],
    [snapshotInfo, editMetadataBlob(await readBlob(snapshotInfo), rename)],
    [indexMetadata, editMetadataBlob(await readBlob(indexMetadata), (body) => rename(addSettings(body)))],
  ]);
}

const indexMetadataSchema = z.record(z.string(), z.object({ routing_num_shards: z.number() }));

export function routingShardsIn(indexMetadata: Buffer): number | undefined {
  const body = indexMetadataSchema.parse(smileToPlain(decodeMetadataBlob(indexMetadata)));
  return Object.values(body)[0]?.routing_num_shards;
}

const settingsSchema = z.record(
  z.string(),
  z.object({ settings: z.object({ 'index.creation_date': z.string(), 'index.uuid': z.string() }) }),
);

export function creationDateIn(indexMetadata: Buffer): string | undefined {
  const body = settingsSchema.parse(smileToPlain(decodeMetadataBlob(indexMetadata)));
  return Object.values(body)[0]?.settings['index.creation_date'];
}

function uuidIn(indexMetadata: Buffer): string {
  const body = settingsSchema.parse(smileToPlain(decodeMetadataBlob(indexMetadata)));
  return itemAt(Object.values(body), 0).settings['index.uuid'];
}

/** A restore starts a new primary term. With this metadata of one shard, that is term 1, as in a new index. */
export function beforeFirstTerm(indexMetadata: Buffer): Buffer {
  return editMetadataBlob(indexMetadata, (body) => {
    for (const name of body instanceof Map ? body.keys() : [])
      objectAt(body, name).set('primary_terms', [smileInteger(0)]);
    return body;
  });
}
