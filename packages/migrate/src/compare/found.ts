import { itemAt } from '@shardwright/base';
import {
  asPlainJson,
  badReply,
  keyTextOf,
  type Pacer,
  type PlannedSource,
  parseTree,
  persevere,
  planSource,
  readSlice,
  type SourcePlan,
  type TreeObject,
} from '@shardwright/inputs';
import { type Cluster, describeFailure } from '@shardwright/opensearch';
import { queryOf, type ValidCompareSpec } from '@shardwright/spec';
import { readTargetIndexes } from '../document-plan.js';
import { type DocumentKey, fingerprintOf } from './fingerprint.js';

export interface TargetSide {
  target: Cluster;
  spec: ValidCompareSpec;
  pacer: Pacer;
  signal: AbortSignal;
}

/** The target's side of one name, which may be an alias. Undefined if it has no such index. */
export async function planTarget(
  { target, spec, signal }: TargetSide,
  name: string,
  batchField: string | undefined,
): Promise<PlannedSource | undefined> {
  if ((await readTargetIndexes(target, name, signal)).length === 0) return undefined;
  const { batchBy, batch } = spec;
  const selection: SourcePlan['selection'] = {
    query: queryOf(spec.targetQuery, '--target-query'),
    allowPartialSource: true,
    batchField,
    batchBy,
    batch,
  };
  return planSource(target, { expression: name, selection, access: {}, sliceBytes: spec.splitBytes, signal });
}

export interface Found extends DocumentKey {
  fingerprint: string;
  batch: string;
  version: string | undefined;
}

/** Returns how many hits it read. */
export async function readFound(
  { target, spec, pacer, signal }: TargetSide,
  name: string,
  { source, slices }: PlannedSource,
  use: (documents: Found[]) => Promise<void>,
): Promise<number> {
  let total = 0;
  for (const slice of slices) {
    const read = async () => {
      let count = 0;
      for await (const { bytes, documents } of readSlice(
        { cluster: target, source, pacer, signal, withVersions: true },
        slice,
      )) {
        const hits = bytes
          .toString()
          .split('\n')
          .slice(0, -1)
          .map((line) => parseTree(line, 1) as TreeObject);
        await use(
          hits.map((hit) => ({
            index: name,
            id: keyTextOf(hit.get('_id'), '_id') ?? '',
            routing: keyTextOf(hit.get('_routing'), '_routing'),
            batch: slice.batch,
            version: keyTextOf(hit.get('_version'), '_version'),
            fingerprint: fingerprintOf(String(hit.get('_source')), spec.ignoreFields ?? []),
          })),
        );
        count += documents;
      }
      return count;
    };
    total += await persevere(read, signal, 3);
  }
  return total;
}

/** The fingerprint of each, or undefined if a GET does not find it. */
export async function fetchFingerprints(
  { target, spec, pacer, signal }: TargetSide,
  documents: DocumentKey[],
): Promise<(string | undefined)[]> {
  const body = { docs: documents.map(({ index, id, routing }) => ({ _index: index, _id: id, routing })) };
  await pacer.turn(signal);
  return persevere(async () => {
    const reply = await target.requestBytes('POST', '/_mget', { body, signal });
    await pacer.pay(documents.length, reply.length, signal);
    const docs = (parseTree(asPlainJson(reply).toString(), 3) as TreeObject).get('docs') as TreeObject[];
    return documents.map(({ routing }, place) => {
      const doc = itemAt(docs, place);
      const error = doc.has('error') ? JSON.parse(String(doc.get('error'))) : undefined;
      if (error && !/index_not_found|routing_missing/.test(error.type))
        throw badReply(target, `failed a GET: ${describeFailure(error)}`);
      const isThere = doc.get('found') === 'true' && keyTextOf(doc.get('_routing'), '_routing') === routing;
      return isThere ? fingerprintOf(String(doc.get('_source')), spec.ignoreFields ?? []) : undefined;
    });
  }, signal);
}
