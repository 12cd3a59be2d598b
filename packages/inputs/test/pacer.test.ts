import { silentLogger } from '@shardwright/base';
import { batchFilter, bookInMemory, isOpenAt, Pacer } from '@shardwright/inputs';
import { expect, test } from 'vitest';

test.each([
  ['22:00-06:00', 'UTC', '2024-06-01T23:00Z', true],
  ['22:00-06:00', 'UTC', '2024-06-01T00:30Z', true],
  ['22:00-06:00', 'UTC', '2024-06-01T06:00Z', false],
  ['22:00-06:00', 'Europe/Berlin', '2024-06-01T20:30Z', true],
  ['22:00-06:00', 'Europe/Berlin', '2024-12-01T20:30Z', false],
  ['09:00-24:00', 'Asia/Kolkata', '2024-06-01T03:29Z', false],
  ['09:00-24:00', 'Asia/Kolkata', '2024-06-01T18:29Z', true],
])('the window %s in %s at %s is open: %s', (window, timeZone, time, isOpen) => {
  expect(isOpenAt({ window, timeZone }, new Date(time))).toBe(isOpen);
});

test('bookings queue up on one line, and idle time earns a second at most', async () => {
  let now = 0;
  const book = bookInMemory(() => now);
  expect([await book('a', 300), await book('a', 300), await book('b', 300)]).toEqual([300, 600, 300]);
  now = 60_000;
  expect(await book('a', 1500)).toBe(500);
});

test('a request is charged by whichever limit it uses more of, and is sized to both', async () => {
  const costs = [];
  const pacer = new Pacer(
    async () => ({ maxDocsPerSecond: 100, maxBytesPerSecond: 1000 }),
    async (_, costMs) => costs.push(costMs) * 0,
    silentLogger,
  );
  await pacer.pay(50, 100);
  await pacer.pay(1, 2000);
  expect([
    costs,
    await pacer.mostDocuments(1),
    await pacer.mostDocuments(50),
    await pacer.mostDocuments(1e6),
  ]).toEqual([[500, 2000], 25, 5, 1]);
});

test('it rests once replies have slowed, the longer the slower, and not for quick or steady ones', () => {
  const restsAfter = (latencies) => {
    const rests = [];
    const pacer = new Pacer(undefined, undefined, { info: ({ ms }) => rests.push(ms) });
    for (const ms of latencies) pacer.noteLatency(ms);
    return rests;
  };
  expect([restsAfter([10, 10, 200, 200]), restsAfter([900, 1000, 1200, 900])]).toEqual([[], []]);
  const rests = restsAfter([200, 200, 1000, 2000, 200, 200, 200, 200, 200]);
  expect(rests[1]).toBeGreaterThan(rests[0] * 2);
  expect(rests.length).toBeLessThan(6);
});

test.each([
  ['year', '2024', '2025-01-01T00'],
  ['quarter', '2024-10', '2025-01-01T00'],
  ['month', '2024-02', '2024-03-01T00'],
  ['week', '2024-12-30', '2025-01-06T00'],
  ['hour', '2024-02-29T23', '2024-03-01T00'],
])('the %s %s ends at %s', (batchBy, name, end) => {
  expect(batchFilter({ batchField: 'at', batchBy }, name).range.at.lt).toBe(`${end}:00:00.000Z`);
});

test.each([
  ['month', '2024'],
  ['month', '2024-13'],
  ['quarter', '2024-02'],
  ['week', '2024-12-31'],
  [50, '25'],
])('by %s, there is no batch %s', (batchBy, name) => {
  expect(() => batchFilter({ batchField: 'at', batchBy }, name)).toThrow('not the name of a batch');
});
