import { canonicalJson, parseJson } from '@shardwright/base';
import { type Envelope, type JsonTree, printTree, type TreeObject } from '@shardwright/inputs';

const KEYS = ['_id', '_routing', '_index'];

/**
 * Whether a source's own `_id`, `_routing` or `_index` is only data. It is in a document of a cluster. In a dump or
 * bulk file it may repeat what its line says, as old servers allowed, but never overrules that.
 */
export function isDataKey(key: string, json: string, envelope: Envelope | undefined): boolean {
  if (!envelope || !KEYS.includes(key)) return false;
  const own = key === '_id' ? envelope.id : key === '_routing' ? envelope.routing : undefined;
  return envelope.keepsSource || (own !== undefined && json !== own && parseJson(json) !== own);
}

export type HoldsData = (document: TreeObject, key: string) => boolean;

/** Tells such a key later on, for as long as no step or code has given it another value. */
export function dataKeysOf(source: TreeObject, envelope: Envelope | undefined): HoldsData {
  const canonical = (value: JsonTree) => canonicalJson(parseJson(printTree(value)));
  const data = new Map<string, string>();
  for (const key of envelope ? KEYS : []) {
    const value = source.get(key);
    if (value !== undefined && isDataKey(key, printTree(value), envelope)) data.set(key, canonical(value));
  }
  return (document, key) => data.has(key) && data.get(key) === canonical(document.get(key) ?? 'null');
}
