import type { JsonObject } from '@shardwright/base';
import { flatSettings } from '../index-settings.js';

export const CREATED = 'index.version.created';
/** OpenSearch sets this bit in the version that created an index. */
const OPENSEARCH_BIT = 0x800_0000;
const ELASTICSEARCH_7 = 7_000_000;

export interface Origin {
  /** It is false where the definition does not tell. */
  isElasticsearch: boolean;
  /** An index keeps the rules of the version that created it, even after its cluster was upgraded. */
  isBefore7: boolean;
  /** The definition does not tell its version. */
  isGuessed?: boolean;
}

/** The id of the version that created the index, such as 6082399, if these settings have it. */
export function createdIn(settings: JsonObject): number | undefined {
  return Number(flatSettings(settings)[CREATED]) || undefined;
}

/** Without a version, a type level is the sign of an old index, since Elasticsearch 7 no longer shows one. */
export function originOf(created: number | undefined, hasTypeLevel: boolean): Origin {
  if (created === undefined) return { isElasticsearch: false, isBefore7: hasTypeLevel, isGuessed: true };
  return { isElasticsearch: created < OPENSEARCH_BIT, isBefore7: created < ELASTICSEARCH_7 };
}
