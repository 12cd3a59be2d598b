import { itemAt, mapConcurrently } from '@shardwright/base';
import { type Manifest, type Task, taskOf } from '@shardwright/engine';
import { parseRepositoryRoot } from '@shardwright/opensearch';
import { partitionTasks } from '../../shared/shuffle/partition-task.js';
import { BUILDS, JOINS, MAPPINGS, type OutputOf, TEMPLATES, type TemplateManifest } from '../manifests.js';
import { finalTemplate, type JobShard, ofIndex, outlineOf, requireOutline } from '../outline.js';
import type { BuildKind, BuildState } from '../plan.js';
import { placeShard, readRoot } from './place-shard.js';

interface JoinArgs {
  template: Task;
  index: string;
  shard: number;
  builds: number[];
}

/**
 * Puts one shard in its place in the repository, joined from its parts. It writes outside its attempt's folder, which
 * is safe because every byte follows from the manifests, and nothing can be restored until job commit writes the root.
 */
export const joinTask: BuildKind<JoinArgs, OutputOf<typeof JOINS>> = {
  ...JOINS,
  tasks: (state) => state.derive(outlineOf)?.shards.map((_, number) => number),
  waitsFor: () => [partitionTasks, TEMPLATES, MAPPINGS],
  mayStart: (state, number) => shardAt(state, number).builds.every((build) => state.find(BUILDS, build)),
  needs: () => ({}),
  maySpeculate: () => false,

  describe(state, number) {
    const { index, shard } = shardAt(state, number);
    return `The join of shard ${shard}${ofIndex(state, index)}`;
  },

  argsOf(state, number) {
    const { index, shard, builds } = shardAt(state, number);
    return { template: taskOf(finalTemplate(state, index).task), index: index.name, shard, builds };
  },

  async run({ job: { store }, committed, signal }, { template: task, index, shard, builds }) {
    const template = await committed.get<Omit<TemplateManifest, keyof Manifest>>(
      task.kind === MAPPINGS.name ? MAPPINGS : TEMPLATES,
      task.number,
      signal,
    );
    const parts = await mapConcurrently(builds, { limit: 8, signal }, (number) =>
      committed.get(BUILDS, number, signal),
    );
    const layout = parseRepositoryRoot(await readRoot(store, template));
    return placeShard(store, { index, template, layout, shard, parts }, signal);
  },
};

function shardAt(state: BuildState, number: number): JobShard {
  return itemAt(requireOutline(state).shards, number);
}
