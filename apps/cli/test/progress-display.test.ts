import { expect, test } from 'vitest';
import { ProgressDisplay } from '../../../dist/apps/cli/src/progress-display.js';

function shown(isTTY, steps) {
  let [text, now] = ['', 0];
  const write = (more) => {
    text += more;
  };
  const display = new ProgressDisplay({ isTTY, columns: 100, write }, () => now);
  for (const [ms, done] of steps) {
    now = ms;
    display.update({ stage: 'build', done, total: 10_000, unit: 'records' });
  }
  display.finish();
  return text;
}

test('shows the rate and the time left, without counting resumed work', () => {
  expect(
    shown(true, [
      [0, 4000],
      [10_000, 5000],
    ])
      .split('\r')
      .at(-1),
  ).toContain('[##########----------]  50%  100 records/s  50s left');
});

test('in a log, it writes few plain lines', () => {
  const text = shown(
    false,
    Array.from({ length: 101 }, (_, step) => [step * 100, step * 100]),
  );
  expect(text.trimEnd().split('\n')).toHaveLength(3);
  expect(text).not.toContain('\u001b');
});
