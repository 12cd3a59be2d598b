import { ShardwrightError } from '@shardwright/base';
import type { ShardLayout } from '@shardwright/opensearch';
import { applyTemplates, type IndexDefinition, MAX_SHARDS, SHARDS, shardLayoutOf } from '@shardwright/spec';
import type { ShapingRules } from './rules.js';
import { bandsFor } from './spill/bands.js';

export interface DefinedIndex extends IndexDefinition {
  name: string;
  layout: ShardLayout;
  /** Into how many bands each shard is cut in a spill. */
  bands: number;
}

export type IndexRules = Pick<ShapingRules, 'index' | 'layout' | 'open' | 'parts' | 'dataStream'>;

/** The bytes of JSON that a survey found for each index. */
export type IndexSizes = Map<string, number>;

/** The index of this name. Every task works it out for itself, and gets the same. */
export function defineIndex(
  { index, layout, open, parts, dataStream }: IndexRules,
  name: string,
  sizes: IndexSizes,
): DefinedIndex {
  const withBands = (defined: Omit<DefinedIndex, 'bands'>) => ({
    ...defined,
    bands: parts ? bandsFor(sizes.get(name) ?? parts.indexBytes, defined.layout.shards, parts) : 1,
  });
  if (layout) return withBands({ ...index, layout });
  const { mapping, settings: given } = applyTemplates(open?.templates ?? [], name, index, dataStream);
  const shards = open?.shardBytes
    ? String(shardsFor(sizes.get(name) ?? 0, open.shardBytes, given))
    : (given[SHARDS] ?? '1');
  const settings = { ...given, [SHARDS]: shards };
  return withBands({ name, mapping, settings, layout: shardLayoutOf(settings) });
}

/** The fewest shards that hold the bytes, among the counts that the index's routing allows. */
export function shardsFor(bytes: number, shardBytes: number, settings: IndexDefinition['settings']): number {
  const slots = Number(settings['index.number_of_routing_shards'] ?? 0);
  const most = Math.min(MAX_SHARDS, slots || MAX_SHARDS);
  const partition = Number(settings['index.routing_partition_size'] ?? 1);
  let shards = Math.min(most, Math.max(partition > 1 ? partition + 1 : 1, Math.ceil(bytes / shardBytes)));
  while (shards < most && slots % shards !== 0) shards++;
  return shards;
}

export function assertWithinIndexLimit({ open }: IndexRules, names: string[]): void {
  if (names.length <= (open?.maxIndexes ?? 1)) return;
  const examples = names.slice(-3).join(', ');
  throw new ShardwrightError(
    'TOO_MANY_INDEXES',
    `The documents go to more than ${open?.maxIndexes} indexes, such as ${examples}. Check the index's name, or raise --max-indexes, and use a new job id.`,
  );
}
