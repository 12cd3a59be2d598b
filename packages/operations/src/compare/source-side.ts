import { itemAt } from '@shardwright/base';
import { actionOf, blocksIn, type Spill, sourceOf } from '@shardwright/documents';
import type { Attempt } from '@shardwright/engine';
import { filesOfSplit, type InputAccess, originOf, persevere, WHOLE } from '@shardwright/inputs';
import { type Cluster, hasStatus, route } from '@shardwright/opensearch';
import { count, renamer } from '@shardwright/spec';
import { z } from 'zod';
import { inputChecksOf } from '../shared/input-checks.js';
import { readSplit, type Simulate } from '../shared/read-split.js';
import { catalogTask } from '../shared/shuffle/catalog.js';
import { newSpillTotals } from '../shared/shuffle/partition-task.js';
import type { Shuffle } from '../shared/shuffle/read-bands.js';
import { absorbSpills, spillsSchema } from '../shared/shuffle/spills.js';
import { afterEarlySplits, splitTasks } from '../shared/split-tasks.js';
import { inputAccessOf, type Tools, withCluster } from '../shared/tools.js';
import { type Fingerprinted, spillEntries } from './entries.js';
import { fingerprintOf } from './fingerprint.js';
import type { CompareKind, ComparePlan } from './plan.js';

export const sourceCountsSchema = z.object({
  lines: z.array(count),
  records: count,
  /** Records that cannot be shaped, as a build would reject them. */
  rejected: count,
});

const fingerprintOutput = sourceCountsSchema.extend({ ...spillsSchema.shape, names: z.array(z.string()) });

/** Shapes one split as a build would, and spills an entry for each document that the target should have. */
export const fingerprintTask: CompareKind<null, z.infer<typeof fingerprintOutput>> = {
  ...splitTasks('source'),
  name: 'partition',
  output: fingerprintOutput,
  waitsFor: inputChecksOf,
  mayStart: afterEarlySplits('partition'),
  needs: ({ pipelines }) => ({ split: true, target: pipelines !== undefined }),
  absorb: (state, manifest) => absorbSpills(state.derive(newSpillTotals), manifest),
  argsOf: () => null,

  async run(attempt, _, tools) {
    const names = new Set<string>();
    let counts = { lines: [] as number[], records: 0, rejected: 0 };
    const spills = await spillEntries(attempt, tools, async (add) => {
      counts = await readExpected(attempt, tools, inputAccessOf(attempt, tools), (documents) => {
        for (const { index } of documents) names.add(index);
        return add(documents);
      });
    });
    return { ...counts, ...spills, names: [...names] };
  },
};

export const sourceShuffle: Shuffle = {
  producer: fingerprintTask,
  catalog: catalogTask('catalog', fingerprintTask),
};

/** Gives what the target should hold of the attempt's split, in input order. */
export async function readExpected(
  attempt: Attempt<ComparePlan>,
  tools: Tools,
  access: InputAccess,
  use: (documents: Fingerprinted[]) => Promise<void>,
): Promise<z.infer<typeof sourceCountsSchema>> {
  const { plan } = attempt.job;
  const split = attempt.task.number;
  const nameOf = renamer(plan.compare.as);
  const pieces = filesOfSplit(plan, split).map(({ slice }, piece) => ({
    batch: slice?.batch ?? WHOLE,
    origin: originOf(plan, { split, piece }),
  }));
  const onSpill = async (spill: Spill) => {
    for await (const { index, records } of blocksIn(spill, split)) {
      const name = nameOf(index);
      await use(
        records.map((record) => {
          const { _id: id, routing } = actionOf(record);
          const source = sourceOf(record);
          const fingerprint = source === '' ? undefined : fingerprintOf(source, plan.compare.ignoreFields);
          return { index: name, id, routing, fingerprint, ...itemAt(pieces, record.position.piece) };
        }),
      );
    }
  };
  let rejected = 0;
  const read = (simulate?: Simulate) =>
    readSplit(attempt, tools, {
      split,
      sizes: new Map(),
      onSpill,
      rejects: { add: async () => void rejected++ },
      simulate,
      access,
    });
  const { lines, records } = await (plan.pipelines
    ? withCluster(tools, 'target', plan.target, (target) => read(simulationOn(target, attempt.signal)))
    : read());
  return { lines, records, rejected };
}

function simulationOn(target: Cluster, signal: AbortSignal): Simulate {
  return (pipeline, body) =>
    persevere(
      () => target.requestText('POST', route`/_ingest/pipeline/${pipeline}/_simulate`, { body, signal }),
      signal,
    ).then(
      (reply) => ({ reply }),
      (error) =>
        hasStatus(error, 400) && !error.reason.includes('does not exist')
          ? { refusal: error.reason }
          : Promise.reject(error),
    );
}
