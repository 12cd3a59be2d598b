// Reads the small files of a segment, to refuse what cannot be read and to note where the rest is.

import { ShardwrightError } from '@shardwright/base';
import {
  type CommittedSegment,
  decodeCompoundEntries,
  decodeFieldInfos,
  decodeSegmentInfo,
  type FieldInfo,
  findDocSet,
  needsMetaFile,
  STORED_FIELDS_HEAD_BYTES,
} from '@shardwright/opensearch';
import { damaged, decoding, READ_FROM_CLUSTER } from './blobs.js';
import type { ShardFiles } from './shard-files.js';
import type { Deletes, Segment } from './snapshot-plan.js';
import { maskedVectors, type StoredIndex } from './stored-index.js';

/** Each file names its own format. But a plugin's codec may change a source on its way into a usual file, as k-NN's does. */
const KNOWN_CODECS =
  /^(Lucene\d+(CustomCodec)?|Elasticsearch\d+(Lucene\d+)?|ZSTD(NODICT)?\d*|(KNN|Composite)\d+Codec|CorrelationCodec\d*|CriteriaBasedCodec)$/;
const MASKED_FIELDS = ['derived_vector_fields', 'derived_nested_fields'];

/** Where one of the segment's files is: a whole file of the shard, or a part of its compound file. */
interface Place {
  file: string;
  offset?: number;
  length?: number;
}

export async function planSegment(
  files: ShardFiles,
  committed: CommittedSegment,
  { index, allowsPartialSource }: { index: StoredIndex; allowsPartialSource: boolean },
): Promise<Segment> {
  const { name, id, codec, deleted, deletesGeneration, softDeleted } = committed;
  if (!KNOWN_CODECS.test(codec))
    throw new ShardwrightError(
      'INPUT_FAILED',
      `${index.name} is written with the codec ${JSON.stringify(codec)}, which is not known. ${READ_FROM_CLUSTER}.`,
    );
  const decode = async <Result>(
    { file, offset, length }: Place,
    decoder: (bytes: Buffer, id: string) => Result,
  ) => {
    const bytes = await files.read(file, offset, length);
    return decoding(files.describe(file), () => decoder(bytes, id));
  };
  const { documents, isCompound, attributes } = await decode({ file: `${name}.si` }, decodeSegmentInfo);
  const masked = MASKED_FIELDS.flatMap((key) => attributes.get(key) || []);
  if (masked.length > 0 && !allowsPartialSource) throw maskedVectors(index.name, masked.join(', '));

  const inside = isCompound ? await decode({ file: `${name}.cfe` }, decodeCompoundEntries) : undefined;
  const placeOf = (ending: string): Place => {
    const entry = inside?.get(ending);
    if (inside && !entry) throw damaged(files.describe(`${name}.cfe`), `it does not list ${name}${ending}`);
    return entry ? { file: `${name}.cfs`, ...entry } : { file: name + ending };
  };
  const laidOut: Pick<Segment, 'blobs' | 'extents'> = { blobs: [], extents: [] };
  const addExtent = async ({ file, offset = 0, length }: Place) => {
    const { blobs, extents } = laidOut;
    const known = blobs.find((blob) => blob.file === file);
    const blob = known ?? (await files.blob(file));
    if (!known) blobs.push(blob);
    return extents.push({ blob: blobs.indexOf(blob), offset, length: length ?? blob.length }) - 1;
  };

  const data = placeOf('.fdt');
  await addExtent(data);
  const headBytes = Math.min(STORED_FIELDS_HEAD_BYTES, laidOut.extents[0]?.length ?? 0);
  const hasMeta = await decode({ ...data, length: headBytes }, needsMetaFile);
  const [updatedFields] = committed.fieldInfoFiles;
  const fields = await decode(updatedFields ? { file: updatedFields } : placeOf('.fnm'), decodeFieldInfos);
  const numberOf = (field: string) => fields.find((one) => one.name === field)?.number ?? -1;

  const softDeletes = async (): Promise<Deletes['soft']> => {
    const field = fields.find(({ marksSoftDeletes }) => marksSoftDeletes);
    if (!field)
      throw damaged(
        files.describe(files.commitName),
        `it counts soft deletes, and ${name} has no field for them`,
      );
    // Values that changed after the segment was written have files of their own.
    const updated = committed.docValueFiles.find(([number]) => number === field.number)?.[1];
    const placeOfValues = (ending: string): Place =>
      updated
        ? { file: updated.find((file) => file.endsWith(ending)) ?? ending }
        : placeOf(suffixOf(field) + ending);
    const { length, ...set } = await decode(placeOfValues('.dvm'), (bytes) =>
      findDocSet(bytes, id, fields, field),
    );
    const { file, offset = 0 } = placeOfValues('.dvd');
    const extent = await addExtent({ file, offset: offset + Math.max(0, set.offset), length });
    return { ...set, count: softDeleted, set: extent };
  };
  return {
    ...files.place,
    ...{ name, id, documents, ...laidOut },
    chunkIndex: await addExtent(placeOf('.fdx')),
    chunkMeta: hasMeta ? await addExtent(placeOf('.fdm')) : undefined,
    hasNested: index.hasNested,
    fields: {
      id: numberOf('_id'),
      uid: numberOf('_uid'),
      routing: numberOf('_routing'),
      source: numberOf('_source'),
    },
    deletes: {
      hard:
        deleted > 0
          ? {
              count: deleted,
              live: await addExtent({ file: `${name}_${deletesGeneration.toString(36)}.liv` }),
            }
          : undefined,
      soft: softDeleted > 0 ? await softDeletes() : undefined,
    },
    jsonBytes: 0,
  };
}

function suffixOf({ attributes }: FieldInfo): string {
  const [format, suffix] = ['format', 'suffix'].map((key) =>
    attributes.get(`PerFieldDocValuesFormat.${key}`),
  );
  return format === undefined ? '' : `_${format}_${suffix}`;
}
