import { range } from '@shardwright/base';
import { type JobState, taskIdOf } from '@shardwright/job';
import type { Ledger } from './ledger.js';

/** A status is saved several times a second, so it cannot list 10,000 indexes. */
const MOST_INDEXES = 1000;

/** One letter for each shard, as the status schema describes them. */
export function shardStatesOf(state: JobState, ledger: Ledger): { index: string; states: string }[] {
  const running = new Map<number, string>();
  for (const { order, running: attempt } of ledger.open) {
    if (attempt && order.task.kind === 'build')
      running.set(order.task.number, running.has(order.task.number) ? 's' : 'r');
  }
  const letterOf = (number: number) => {
    if (state.find('build', number)) return 'c';
    return running.get(number) ?? (ledger.history[taskIdOf({ kind: 'build', number })]?.failures ? 'f' : 'w');
  };
  return state
    .indexes()
    .slice(0, MOST_INDEXES)
    .map(({ name, layout, firstBuild }) => ({
      index: name,
      states: range(layout.shards)
        .map((shard) => letterOf(firstBuild + shard))
        .join(''),
    }));
}
