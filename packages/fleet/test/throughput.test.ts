import { ThroughputMeter } from '@shardwright/fleet';
import { expect, test } from 'vitest';

function meterOf(total) {
  const meter = new ThroughputMeter();
  return (seconds, done, stage = 'build') =>
    meter.update({ stage, done, total, unit: 'records' }, seconds * 1000);
}

test('the wait for a worker does not count, and a new stage starts afresh', () => {
  const at = meterOf(1000);
  expect([at(0, 0), at(600, 0), at(601, 10)]).toEqual([undefined, undefined, undefined]);
  expect(at(610, 100)).toEqual({ perSecond: 10, secondsLeft: 90 });
  expect(at(620, 500, 'other')).toBeUndefined();
});

test('the rate is that of the last five minutes', () => {
  const at = meterOf(1e6);
  for (let seconds = 0; seconds <= 1000; seconds += 10) at(seconds, seconds * 100);
  for (let seconds = 10; seconds < 300; seconds += 10) at(1000 + seconds, 100_000 + seconds);
  expect(at(1300, 100_300)).toEqual({ perSecond: 1, secondsLeft: 899_700 });
});

test('lost progress gives no time left, and never a negative rate', () => {
  const at = meterOf(1000);
  at(0, 500);
  expect(at(10, 100)).toEqual({ perSecond: 0, secondsLeft: undefined });
});
