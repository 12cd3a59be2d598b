import { invalidSpec, isJsonObject, type JsonObject } from '@shardwright/base';
import type { DescribedIndex } from './describe-indexes.js';

type Definition = Pick<DescribedIndex, 'name' | 'mappings' | 'settings'>;

/** A copy of such an index would look whole, and lack what was only ever in its Lucene fields. */
export function refusePartialSource(index: Definition, isAllowed: boolean): void {
  const { name, mappings } = index;
  if (sourceOf(mappings).enabled === false || sourceModeOf(index) === 'disabled')
    throw invalidSpec(
      `${name} keeps no _source, so its documents cannot be read back. Build from the original data.`,
    );
  const loss = isAllowed ? undefined : lossOf(index);
  if (loss === undefined) return;
  throw invalidSpec(
    `${name} ${loss}, so it cannot give its documents back whole. Build from the original data, or accept the loss with --allow-partial-source.`,
  );
}

function sourceOf(mappings: JsonObject): JsonObject {
  return isJsonObject(mappings._source) ? mappings._source : {};
}

/** Elasticsearch's. Its time series and log indexes are synthetic unless they say otherwise. */
function sourceModeOf({ mappings, settings }: Definition): string {
  const implied = /^(time_series|logsdb|logs)$/.test(settings['index.mode'] ?? '') ? 'synthetic' : 'stored';
  return String(settings['index.mapping.source.mode'] ?? sourceOf(mappings).mode ?? implied).toLowerCase();
}

/** Undefined for an index that stores its _source. */
export function whyDerived(index: Definition): string | undefined {
  if (index.settings['index.derived_source.enabled'] === 'true') return 'derives its _source from its fields';
  return sourceModeOf(index) === 'synthetic'
    ? 'has a synthetic _source, which it derives from its fields'
    : undefined;
}

function lossOf(index: Definition): string | undefined {
  const { mappings, settings } = index;
  const derived = whyDerived(index);
  if (derived) return derived;
  const listed = (key: string) => [sourceOf(mappings)[key] ?? []].flat().join(', ');
  const filters = [
    listed('includes') && `keeps only ${listed('includes')} in its _source`,
    listed('excludes') && `leaves ${listed('excludes')} out of its _source`,
  ].filter(Boolean);
  if (filters.length > 0) return filters.join(' and ');
  const [vector] = settings['index.knn.derived_source.enabled'] === 'true' ? normalizedVectors(mappings) : [];
  return vector && `derives the vectors of "${vector}" from Faiss, which has scaled them to length 1`;
}

function normalizedVectors({ properties }: JsonObject, prefix = ''): string[] {
  return Object.entries(isJsonObject(properties) ? properties : {}).flatMap(([name, field]) => {
    if (!isJsonObject(field)) return [];
    const method = isJsonObject(field.method) ? field.method : {};
    const isFaiss = (method.engine ?? field.engine ?? 'faiss') === 'faiss';
    const isCosine = (field.space_type ?? method.space_type) === 'cosinesimil';
    if (field.type === 'knn_vector' && isFaiss && isCosine) return prefix + name;
    return normalizedVectors(field, `${prefix}${name}.`);
  });
}
