import { Readable } from 'node:stream';
import { collect, range, sum } from '@shardwright/base';
import { cutBlocks, type PackedBlock, type SpilledRecord, unpack } from '@shardwright/documents';
import type { Attempt, KindOf } from '@shardwright/engine';
import { type ByteRange, locationOf, type Store } from '@shardwright/storage';
import type { BasePlan } from '../plans.js';
import { type Bands, type CatalogKind, catalogsFor, rangesInCatalog } from './catalog.js';
import { type SectionPlace, type SpillRange, type Spills, sectionsOf } from './spills.js';

const MANIFESTS_AHEAD = 8;
const RANGES_AHEAD = 32;
const MOST_BYTES_AHEAD = 1024 * 1024;

export interface Shuffle {
  producer: KindOf<Spills>;
  catalog: CatalogKind;
}

/** Where some bands of an index are in each spill, in input order. After an early start they come as they are committed. */
export async function* rangesOf(
  { job, committed, signal }: Attempt<BasePlan>,
  { producer, catalog }: Shuffle,
  { index, bands, producers = job.plan.splits.length }: { index: string; bands: Bands; producers?: number },
): AsyncIterable<SpillRange> {
  const catalogs = catalogsFor(job.plan, producers);
  const fromCatalog = async (number: number) =>
    rangesInCatalog(job.store, await committed.get(catalog, number, signal), index, bands);
  const fromProducer = async (number: number) =>
    sectionsOf(await committed.get(producer, number, signal))
      .filter((section) => section.index === index)
      .map(({ place, bytes, records }): SpillRange => {
        const [start, end] = bands.map((edge) => place.section.start + sum(bytes.slice(0, edge))) as Bands;
        return { ...place, start, end, records: sum(records.slice(...bands)) };
      });
  const lists: AsyncIterable<SpillRange[]> = Readable.from(range(catalogs || producers)).map(
    catalogs ? fromCatalog : fromProducer,
    {
      concurrency: MANIFESTS_AHEAD,
    },
  );
  for await (const list of lists) yield* list;
}

export async function* blocksAt(
  store: Store,
  { key, split }: SectionPlace,
  range: ByteRange,
): AsyncIterable<PackedBlock> {
  if (range.end > range.start) yield* cutBlocks(store.read(key, range), split, locationOf(store, key));
}

/**
 * Each range with its blocks, in order. With many bands the ranges are small, and one request after another would
 * leave the consumer waiting for the store, so those are fetched ahead.
 */
export function withBlocks(
  store: Store,
  ranges: AsyncIterable<SpillRange>,
): AsyncIterable<{ range: SpillRange; blocks: AsyncIterable<PackedBlock> }> {
  const fetchIfSmall = async (range: SpillRange) => {
    const { key, split, start, end } = range;
    if (start === end || end - start > MOST_BYTES_AHEAD)
      return { range, blocks: blocksAt(store, range, { start, end }) };
    return {
      range,
      blocks: cutBlocks(await collect(store.read(key, { start, end })), split, locationOf(store, key)),
    };
  };
  return Readable.from(ranges).map(fetchIfSmall, { concurrency: RANGES_AHEAD });
}

export async function* blocksOf(store: Store, ranges: AsyncIterable<SpillRange>): AsyncIterable<PackedBlock> {
  for await (const { blocks } of withBlocks(store, ranges)) yield* blocks;
}

export async function* recordsIn(blocks: AsyncIterable<PackedBlock>): AsyncIterable<SpilledRecord> {
  for await (const block of blocks) yield* unpack(block).records();
}
