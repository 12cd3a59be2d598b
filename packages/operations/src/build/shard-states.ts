import { type OrderBook, taskIdOf } from '@shardwright/engine';
import type { ShardStates } from '../shared/operation.js';
import { BUILDS } from './manifests.js';
import { type JobShard, jobIndexes, outlineOf, shardsByIndex } from './outline.js';
import type { BuildState } from './plan.js';

/** A status is saved several times a second, so it cannot list 10,000 indexes. */
const MOST_INDEXES = 1000;
/** A shard shows the first of these that one of its parts has. */
const LETTERS = ['s', 'r', 'f', 'w', 'c'];

/** One letter for each shard, as the status schema describes them. */
export function shardStatesOf(state: BuildState, book: OrderBook): ShardStates[] {
  const running = new Map<number, string>();
  for (const { order, running: attempt } of book.open)
    if (attempt && order.task.kind === BUILDS.name)
      running.set(order.task.number, running.has(order.task.number) ? 's' : 'r');
  const letterOf = (number: number) => {
    if (state.find(BUILDS, number)) return 'c';
    return (
      running.get(number) ?? (book.history[taskIdOf({ kind: BUILDS.name, number })]?.failures ? 'f' : 'w')
    );
  };
  const shardLetterOf = ({ builds }: JobShard) => {
    const letters = builds.map(letterOf);
    return LETTERS.find((letter) => letters.includes(letter));
  };
  if (!state.derive(outlineOf))
    return (state.derive(jobIndexes) ?? []).map(({ name, layout }) => ({
      index: name,
      states: 'w'.repeat(layout.shards),
    }));
  return [...shardsByIndex(state)].slice(0, MOST_INDEXES).map(([{ name }, shards]) => ({
    index: name,
    states: shards.map(shardLetterOf).join(''),
    ...(shards.some(({ builds }) => builds.length > 1) && {
      parts: shards.map(({ builds }) => builds.length),
    }),
  }));
}
