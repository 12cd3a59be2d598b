import { formatCount } from '@shardwright/base/display';
import type { JobStatus } from '@shardwright/fleet';
import { useRef, useState } from 'preact/hooks';
import { Section } from './parts.js';

/** By the API's letter. The mark tells them apart without colour. */
const STATES: Record<string, [name: string, mark: string]> = {
  w: ['waiting', ''],
  r: ['running', '›'],
  s: ['speculated', '»'],
  f: ['failed', '✕'],
  c: ['committed', '✓'],
};
const stateOf = (letter: string) => STATES[letter] ?? ['unknown', '?'];

function describeShard(job: Pick<JobStatus, 'shards' | 'attempts'>, number: number, label: string): string {
  // The tasks that build are numbered across all shards, and a shard in parts has several.
  const counts = (job.shards ?? []).flatMap(({ states, parts }) => parts ?? [...states].map(() => 1));
  const first = counts.slice(0, number).reduce((total, count) => total + count, 0);
  const tasks = Array.from({ length: counts[number] ?? 1 }, (_, part) => `build-${first + part}`);
  const lines = (job.attempts ?? [])
    .filter(({ task }) => tasks.includes(task))
    .map(({ task, state, worker, error }) => {
      const part = tasks.length > 1 ? `part ${tasks.indexOf(task) + 1} of ${tasks.length} ` : '';
      return `${part}${state}${worker ? ` on ${worker}` : ''}${error ? `: ${error}` : ''}`;
    });
  return [label, ...lines].join('\n');
}

/** One stop for the Tab key, however many shards there are. The arrows move within it. */
export function ShardGrid({ job }: { job: Pick<JobStatus, 'shards' | 'attempts'> }) {
  const grid = useRef<HTMLDivElement>(null);
  const [picked, pick] = useState<number>();
  const shards = (job.shards ?? []).flatMap(({ index, states }) =>
    [...states].map((letter, shard) => ({
      letter,
      label: `Shard ${shard} of ${index}: ${stateOf(letter)[0]}`,
    })),
  );
  if (shards.length === 0) return null;
  const chosen = Math.min(
    shards.length - 1,
    picked ??
      Math.max(
        0,
        shards.findIndex(({ letter }) => letter === 'f'),
      ),
  );

  function move(event: KeyboardEvent) {
    if (!grid.current) return;
    const row = getComputedStyle(grid.current).gridTemplateColumns.split(' ').length;
    const steps: Record<string, number> = {
      ArrowLeft: -1,
      ArrowRight: 1,
      ArrowUp: -row,
      ArrowDown: row,
      Home: -shards.length,
      End: shards.length,
    };
    const step = steps[event.key];
    if (step === undefined) return;
    event.preventDefault();
    const next = Math.max(0, Math.min(shards.length - 1, chosen + step));
    pick(next);
    grid.current.children[next]?.scrollIntoView({ block: 'nearest' });
  }

  return (
    <Section title="Shards">
      <ul class="legend">
        {Object.entries(STATES).map(([state, [name, mark]]) => (
          <li key={name}>
            <span class={`cell ${name}`} aria-hidden="true">
              {mark}
            </span>
            {formatCount(shards.filter(({ letter }) => letter === state).length)} {name}
          </li>
        ))}
      </ul>
      <div
        ref={grid}
        class="grid"
        role="listbox"
        aria-label="Shards by state"
        aria-activedescendant={`shard-${chosen}`}
        tabIndex={0}
        onKeyDown={move}
      >
        {shards.map(({ letter, label }, number) => (
          // biome-ignore lint/a11y: the list box holds the focus and takes the keys
          <span
            key={number}
            id={`shard-${number}`}
            class={`cell ${stateOf(letter)[0]}`}
            role="option"
            aria-selected={number === chosen}
            aria-label={label}
            title={label}
            onClick={() => pick(number)}
          >
            {stateOf(letter)[1]}
          </span>
        ))}
      </div>
      <p class="detail">{describeShard(job, chosen, shards[chosen]?.label ?? '')}</p>
    </Section>
  );
}
