// In a large job, a consumer that read every producer's manifest would spend more on those than on its records. A
// catalog task turns the manifests of many producers on their side, so that one request finds a band in all of them.
//
// Its object has, for each index, the places of the sections as JSON, and then one column for each edge between
// bands. A column gives each section's offset at that edge, and its records before it, as two 64-bit floats.

import { collect, itemAt, mapConcurrently, range } from '@shardwright/base';
import {
  folderOf,
  GRAPH_PLAN_FORMAT,
  type JobPlan,
  type KindOf,
  type Manifest,
  type TaskKind,
} from '@shardwright/engine';
import { count } from '@shardwright/spec';
import type { Store } from '@shardwright/storage';
import { z } from 'zod';
import type { BasePlan } from '../plans.js';
import { type SectionPlace, type SpillRange, type Spills, sectionsOf } from './spills.js';

const PRODUCERS_PER_CATALOG = 128;
const CELL_BYTES = 16;

const catalogOutput = z.object({
  indexes: z.array(z.object({ name: z.string(), start: count, placesBytes: count })),
});

export type CatalogKind = TaskKind<BasePlan, { producers: number }, z.infer<typeof catalogOutput>>;

/** How many a job has for so many producers. With none, consumers read the producers' manifests. */
export function catalogsFor({ formatVersion }: JobPlan, producers: number): number {
  return formatVersion >= GRAPH_PLAN_FORMAT && producers > PRODUCERS_PER_CATALOG
    ? Math.ceil(producers / PRODUCERS_PER_CATALOG)
    : 0;
}

const catalogKey = (folder: string) => `${folder}/catalog`;

export function catalogTask(name: string, producer: KindOf<Spills>): CatalogKind {
  return {
    name,
    output: catalogOutput,
    isOccasional: true,
    tasks(state) {
      const producers = state.tasksOf(producer);
      return producers && range(catalogsFor(state.job.plan, producers.length));
    },
    waitsFor: () => [producer],
    needs: () => ({}),
    describe: (_, number) => `Catalog ${number}`,
    argsOf: (state) => ({ producers: state.tasksOf(producer)?.length ?? 0 }),

    async run({ task, job, folder, committed, signal }, { producers }) {
      const numbers = range(producers).slice(
        task.number * PRODUCERS_PER_CATALOG,
        (task.number + 1) * PRODUCERS_PER_CATALOG,
      );
      const manifests = await mapConcurrently(numbers, { limit: 8, signal }, (number) =>
        committed.get(producer, number, signal),
      );
      const byIndex = new Map<string, ReturnType<typeof sectionsOf>>();
      for (const section of manifests.flatMap(sectionsOf))
        if (!byIndex.get(section.index)?.push(section)) byIndex.set(section.index, [section]);

      const indexes: z.infer<typeof catalogOutput>['indexes'] = [];
      async function* content(): AsyncIterable<Buffer> {
        let start = 0;
        for (const [index, sections] of byIndex) {
          const places = Buffer.from(JSON.stringify(sections.map(({ place }) => place)));
          const columns = columnsOf(sections);
          indexes.push({ name: index, start, placesBytes: places.length });
          start += places.length + columns.length;
          yield* [places, columns];
        }
      }
      await job.store.write(catalogKey(folder), content());
      return { indexes };
    },
  };
}

function columnsOf(sections: ReturnType<typeof sectionsOf>): Buffer {
  const bands = itemAt(sections, 0).bytes.length;
  const columns = Buffer.alloc((bands + 1) * sections.length * CELL_BYTES);
  for (const [row, { place, bytes, records }] of sections.entries()) {
    for (let edge = 0, offset = place.section.start, before = 0; edge <= bands; edge++) {
      const at = (edge * sections.length + row) * CELL_BYTES;
      columns.writeDoubleLE(offset, at);
      columns.writeDoubleLE(before, at + 8);
      offset += bytes[edge] ?? 0;
      before += records[edge] ?? 0;
    }
  }
  return columns;
}

export async function rangesInCatalog(
  store: Store,
  manifest: Manifest<z.infer<typeof catalogOutput>>,
  index: string,
  [first, end]: Bands,
): Promise<SpillRange[]> {
  const entry = manifest.indexes.find(({ name }) => name === index);
  if (!entry) return [];
  const read = async (start: number, length: number) =>
    Buffer.concat(await collect(store.read(catalogKey(folderOf(manifest)), { start, end: start + length })));
  const places: SectionPlace[] = JSON.parse(String(await read(entry.start, entry.placesBytes)));
  const columnBytes = places.length * CELL_BYTES;
  const columns = await read(
    entry.start + entry.placesBytes + first * columnBytes,
    (end - first + 1) * columnBytes,
  );
  return places.map((place, row) => {
    const [from, to] = [row * CELL_BYTES, (end - first) * columnBytes + row * CELL_BYTES];
    const records = columns.readDoubleLE(to + 8) - columns.readDoubleLE(from + 8);
    return { ...place, start: columns.readDoubleLE(from), end: columns.readDoubleLE(to), records };
  });
}

/** From the first up to, not including, the second. */
export type Bands = [first: number, end: number];
