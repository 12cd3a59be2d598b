import { formatDuration } from '@shardwright/base/display';
import type { JobStatus } from '@shardwright/fleet';
import { useState } from 'preact/hooks';
import { type Bar, barsOf, lanesOf } from './bars.js';
import { Section, State, Table, Time } from './parts.js';

const marksOf = ({ speculative, isSlow }: Bar) =>
  [speculative && 'speculative', isSlow && 'straggler'].filter(Boolean).join(' ');
const keyOf = ({ task, worker, start }: Bar) => `${task} ${worker} ${start}`;

export function Timeline({ job }: { job: Pick<JobStatus, 'attempts' | 'endedAt'> }) {
  const [isListed, setListed] = useState(false);
  const bars = barsOf(job.attempts ?? [], job.endedAt ? Date.parse(job.endedAt) : Date.now());
  if (bars.length === 0) return null;
  const from = Math.min(...bars.map(({ start }) => start));
  const to = Math.max(from + 1000, ...bars.map(({ end }) => end));
  const share = (ms: number) => `${(100 * ms) / (to - from)}%`;
  const draw = (bar: Bar) => (
    <span
      key={keyOf(bar)}
      class={`bar ${bar.state} ${marksOf(bar)}`}
      style={{ left: share(bar.start - from), width: share(bar.end - bar.start) }}
      title={`${bar.task}: ${bar.state}, ${formatDuration(bar.end - bar.start)} ${marksOf(bar)}`}
    >
      {bar.task}
    </span>
  );
  return (
    <Section title="Attempts">
      <ul class="legend">
        {['running', 'committed', 'failed', 'overtaken', 'speculative', 'straggler'].map((name) => (
          <li key={name}>
            <span class={`cell ${name}`} />
            {name === 'overtaken' ? 'overtaken or stopped' : name}
          </li>
        ))}
      </ul>
      <div
        class="timeline"
        role="img"
        aria-label="Attempts over time, by worker. The list below has the same."
      >
        {lanesOf(bars).map(([worker, lanes]) => (
          <div key={worker} class="worker">
            <span title={worker}>{worker}</span>
            <div>
              {lanes.map((lane) => (
                <div key={lane[0] && keyOf(lane[0])} class="lane">
                  {lane.map(draw)}
                </div>
              ))}
            </div>
          </div>
        ))}
      </div>
      <p class="axis quiet">
        <Time iso={new Date(from).toISOString()} />
        <span>{formatDuration(to - from)} later</span>
      </p>
      <details onToggle={(event) => setListed(event.currentTarget.open)}>
        <summary>List those that run, and the last 200 that ended</summary>
        {isListed && (
          <Table
            head={['Task', 'State', 'Worker', 'Time', 'Note']}
            rows={bars
              .toReversed()
              .map((bar) => [
                keyOf(bar),
                bar.task,
                <State key="state" name={bar.state} />,
                bar.worker,
                formatDuration(bar.end - bar.start),
                `${marksOf(bar)} ${bar.error ?? ''}`,
              ])}
          />
        )}
      </details>
    </Section>
  );
}
