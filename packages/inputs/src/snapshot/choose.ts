// Which snapshot is read, and which of its indexes.

import { invalidSpec, ShardwrightError } from '@shardwright/base';
import { matchesWildcard } from '@shardwright/spec';
import { z } from 'zod';
import { READ_FROM_CLUSTER } from './blobs.js';
import { compareAges, type Repository, type Snapshot, someOf } from './repository.js';

const streamSchema = z.object({
  indices: z.array(z.object({ index_name: z.string() })),
  hidden: z.boolean().optional(),
});
const clusterStateSchema = z.object({
  'meta-data': z.object({
    data_stream: z.object({ data_stream: z.record(z.string(), streamSchema) }).optional(),
  }),
});

/** The spec does not say enough to tell what to read. A dry run then lists what there is. */
export class ChoiceNeeded extends ShardwrightError {
  constructor(message: string) {
    super('INVALID_SPEC', message);
  }
}

/** An index, or a data stream with its generations. */
export interface Source {
  name: string;
  indexes: string[];
  isStream: boolean;
  isHidden: boolean;
}

export async function chooseSnapshot(repository: Repository, name: string | undefined) {
  if (name !== undefined) return { snapshot: await repository.snapshot(name), warnings: [] };
  const all = await repository.snapshots();
  const snapshot = all.findLast(({ state }) => state === 'SUCCESS');
  if (!snapshot) {
    const states = all.map(({ name, state }) => `${name} (${state.toLowerCase()})`);
    throw new ChoiceNeeded(
      `${repository.location} has no snapshot that succeeded. It has ${someOf(states)}. Take a new one, or name one with --snapshot.`,
    );
  }
  const twin = all.find((other) => other !== snapshot && compareAges(other, snapshot) === 0);
  if (twin)
    throw new ChoiceNeeded(
      `The snapshots ${twin.name} and ${snapshot.name} are of the same age. Name one with --snapshot.`,
    );
  const later = all.slice(all.indexOf(snapshot) + 1).map(({ name }) => name);
  const warning = `The snapshot ${snapshot.name} is read, since later ones did not succeed: ${someOf(later)}.`;
  return { snapshot, warnings: later.length > 0 ? [warning] : [] };
}

/** What an expression names in a snapshot. With `mayLack`, a name that it does not have is no error. */
export async function chooseSources(
  repository: Repository,
  snapshot: Snapshot,
  expression: string | undefined,
  { mayLack = false } = {},
): Promise<Source[]> {
  const all = await sourcesIn(repository, snapshot);
  const visible = all.filter(({ isHidden }) => !isHidden);
  const offered = visible.length > 0 ? visible : all;
  const has = `The snapshot ${snapshot.name} has ${someOf(offered.map(({ name }) => name))}`;
  if (expression === undefined && offered.length !== 1)
    throw new ChoiceNeeded(`${has}. Say what to read with --source-index.`);

  const chosen = new Set(expression === undefined ? offered : []);
  for (const term of expression?.split(',') ?? []) {
    const isExcluded = term.startsWith('-');
    const pattern = isExcluded ? term.slice(1) : term;
    const findsHidden = isExcluded || pattern.startsWith('.') || !pattern.includes('*');
    const matches = (findsHidden ? all : visible).filter(({ name }) => matchesWildcard(pattern, name));
    if (matches.length === 0 && !isExcluded && !mayLack)
      throw invalidSpec(`${has}, and no ${pattern}. Change --source-index.`);
    for (const source of matches) isExcluded ? chosen.delete(source) : chosen.add(source);
    // One generation of a stream can be left out too.
    for (const source of isExcluded ? chosen : [])
      source.indexes = source.indexes.filter((index) => !matchesWildcard(pattern, index));
  }
  if (chosen.size === 0 && !mayLack) throw invalidSpec(`${has}, and --source-index leaves them all out.`);
  for (const index of indexesOf([...chosen])) assertWhole(snapshot, index);
  return [...chosen];
}

/** In the order of their names. */
export function indexesOf(sources: Source[]): string[] {
  return [...new Set(sources.flatMap(({ indexes }) => indexes))].sort();
}

async function sourcesIn(repository: Repository, snapshot: Snapshot): Promise<Source[]> {
  const state =
    snapshot.data_streams.length > 0
      ? await repository.metadata(repository.location, `meta-${snapshot.uuid}.dat`, clusterStateSchema)
      : undefined;
  const streams = Object.entries(state?.['meta-data'].data_stream?.data_stream ?? {})
    .filter(([name]) => snapshot.data_streams.includes(name))
    .map(([name, { indices, hidden = false }]) => ({
      name,
      indexes: indices.map(({ index_name }) => index_name),
      isStream: true,
      isHidden: hidden || name.startsWith('.'),
    }));
  const generations = new Set(indexesOf(streams));
  // An index whose shards all failed may be listed only among the failures.
  const names = new Set([...snapshot.indices, ...snapshot.failures.map(({ index }) => index)]);
  const indexes = [...names].sort().map((name) => ({
    name,
    indexes: [name],
    isStream: false,
    isHidden: name.startsWith('.') || generations.has(name),
  }));
  return [...streams, ...indexes];
}

function assertWhole(snapshot: Snapshot, index: string): void {
  const { name, state, failures, indices } = snapshot;
  const shards = failures.filter((failure) => failure.index === index).map(({ shard_id }) => shard_id);
  const another = 'Read another snapshot with --snapshot';
  if (state !== 'SUCCESS' && state !== 'PARTIAL')
    throw invalidSpec(`The snapshot ${name} did not succeed: its state is ${state}. ${another}.`);
  if (shards.length > 0 || !indices.includes(index)) {
    const lack = shards.length > 0 ? `shard ${shards.sort((a, b) => a - b).join(', ')} of ${index}` : index;
    throw invalidSpec(`The snapshot ${name} is partial: it lacks ${lack}. ${another}.`);
  }
}

export function shallowSnapshot({ name }: Snapshot): ShardwrightError {
  return invalidSpec(
    `The snapshot ${name} is shallow: its files are in a remote store, and not in the repository. Take one in a repository without remote_store_index_shallow_copy. Or: ${READ_FROM_CLUSTER}.`,
  );
}

export interface RepositoryListing {
  location: string;
  /** The oldest first. */
  snapshots: { name: string; state: string; startedAt: string; indexes: string[]; dataStreams: string[] }[];
}

export async function listingOf(repository: Repository): Promise<RepositoryListing> {
  const snapshots = (await repository.snapshots()).map(
    ({ name, state, start_time, indices, data_streams }) => ({
      name,
      state,
      startedAt: new Date(start_time).toISOString(),
      indexes: indices.toSorted(),
      dataStreams: data_streams.toSorted(),
    }),
  );
  return { location: repository.location, snapshots };
}
