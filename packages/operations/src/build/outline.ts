// The indexes, shards and parts of a build, as far as its committed tasks have shown them.

import { itemAt, range, ShardwrightError, sum } from '@shardwright/base';
import { type DefinedIndex, defineIndex, type IndexSizes } from '@shardwright/documents';
import { MANIFESTS, type Manifest } from '@shardwright/engine';
import { fixedNameOf } from '@shardwright/spec';
import { newSpillTotals, partitionTasks } from '../shared/shuffle/partition-task.js';
import type { IndexTotals } from '../shared/shuffle/spills.js';
import {
  BUILDS,
  type BuildOutput,
  MAPPINGS,
  SURVEYS,
  TEMPLATES,
  type TemplateManifest,
} from './manifests.js';
import { type BandSize, cutShard, type Part, WHOLE_SHARD } from './parts.js';
import type { BuildPlan, BuildState } from './plan.js';

/** One of a job's indexes. Its number is that of its template and mapping tasks. */
export interface JobIndex extends DefinedIndex {
  number: number;
  /** Its bytes of JSON, if a survey has measured them. */
  surveyed: number | undefined;
}

/** Shards are numbered across the job's indexes, and so are their parts. */
export interface JobShard {
  index: JobIndex;
  /** Within its index. */
  shard: number;
  /** The numbers of the tasks that build it. */
  builds: number[];
}

export interface Outline {
  shards: JobShard[];
  /** By build task. */
  parts: (Part & { shard: JobShard })[];
}

/** How a task names an index. With the plan, that is enough to define it. */
export type IndexRef = Pick<JobIndex, 'name' | 'number' | 'surveyed'>;

export function refOf({ name, number, surveyed }: JobIndex): IndexRef {
  return { name, number, surveyed };
}

export function indexAt(plan: BuildPlan, { name, number, surveyed }: IndexRef): JobIndex {
  return {
    ...defineIndex(plan, name, new Map(surveyed === undefined ? [] : [[name, surveyed]])),
    number,
    surveyed,
  };
}

/** Undefined until the survey is done. Empty for a job without one. */
export function surveyedSizes(state: BuildState): IndexSizes | undefined {
  if (!state.isDone(SURVEYS)) return undefined;
  const sizes: IndexSizes = new Map();
  for (const { indexes } of state.all(SURVEYS))
    for (const [name, bytes] of indexes) sizes.set(name, (sizes.get(name) ?? 0) + bytes);
  return sizes;
}

/** Undefined until every split is read. */
export function spilledTotals(state: BuildState): Map<string, IndexTotals> | undefined {
  return state.isDone(partitionTasks) ? state.derive(newSpillTotals) : undefined;
}

/** By name. If the documents choose their index, it is undefined until every split is read. */
export function jobIndexes(state: BuildState): JobIndex[] | undefined {
  const { plan } = state.job;
  if (plan.layout) return [indexAt(plan, { name: plan.index.name, number: 0, surveyed: undefined })];
  const [totals, sizes] = [state.derive(spilledTotals), state.derive(surveyedSizes)];
  if (!totals || !sizes) return undefined;
  const names = totals.size > 0 ? [...totals.keys()].sort() : [fixedNameOf(plan.index.name) ?? []].flat();
  return names.map((name, number) => indexAt(plan, { name, number, surveyed: sizes.get(name) }));
}

/** Where shards may be in parts, it is undefined until every split is read, since the parts follow from their sizes. */
export function outlineOf(state: BuildState): Outline | undefined {
  const { parts: limits } = state.job.plan;
  const [indexes, totals] = [state.derive(jobIndexes), state.derive(spilledTotals)];
  if (!indexes || (limits && !totals)) return undefined;
  const outline: Outline = { shards: [], parts: [] };
  for (const index of indexes) {
    const own = totals?.get(index.name);
    for (const number of range(index.layout.shards)) {
      const parts = limits
        ? cutShard(
            range(index.bands).map((band) => bandSizeIn(own, number * index.bands + band)),
            limits,
          )
        : [WHOLE_SHARD];
      const shard = { index, shard: number, builds: parts.map((_, place) => outline.parts.length + place) };
      outline.shards.push(shard);
      outline.parts.push(...parts.map((part) => ({ ...part, shard })));
    }
  }
  return outline;
}

function bandSizeIn(totals: IndexTotals | undefined, band: number): BandSize {
  return { records: totals?.records[band] ?? 0, bytes: totals?.sourceBytes[band] ?? 0 };
}

/** For a caller that runs only once it is known. */
export function requireOutline(state: BuildState): Outline {
  const outline = state.derive(outlineOf);
  if (outline) return outline;
  throw new ShardwrightError(
    'NOT_FOUND',
    `Some manifests of ${state.job.store.location}/${MANIFESTS} are missing.`,
  );
}

/** The sum over a build task's bands of one of the totals, or the share of it that its lanes are likely to have. */
export function sizeOfPart(
  state: BuildState,
  number: number,
  measure: 'records' | 'bytes' | 'sourceBytes',
): number {
  const part = state.derive(outlineOf)?.parts[number];
  if (!part) return 0;
  const { index, shard } = part.shard;
  const byBand = state.derive(spilledTotals)?.get(index.name)?.[measure] ?? [];
  return Math.round(
    part.share * sum(byBand.slice(shard * index.bands + part.bands[0], shard * index.bands + part.bands[1])),
  );
}

/** The template whose metadata the index gets. */
export function finalTemplate(state: BuildState, { number }: Pick<JobIndex, 'number'>): TemplateManifest {
  const agreed = state.find(MAPPINGS, number);
  return agreed?.blobs.length ? agreed : state.get(TEMPLATES, number);
}

export function buildsOf(state: BuildState, { builds }: JobShard): Manifest<BuildOutput>[] {
  return builds.map((number) => state.get(BUILDS, number));
}

/** By index, and then by shard. */
export function shardsByIndex(state: BuildState): Map<JobIndex, JobShard[]> {
  const byIndex = new Map<JobIndex, JobShard[]>();
  for (const shard of state.derive(outlineOf)?.shards ?? [])
    if (!byIndex.get(shard.index)?.push(shard)) byIndex.set(shard.index, [shard]);
  return byIndex;
}

/** " of <index>", in a job where that says anything. */
export function ofIndex({ job }: BuildState, { name }: { name: string }): string {
  return job.plan.open ? ` of ${name}` : '';
}

export function indexNumbered(state: BuildState, number: number): JobIndex {
  return itemAt(state.derive(jobIndexes) ?? [], number);
}
