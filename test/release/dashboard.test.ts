import path from 'node:path';
import { expect, test } from 'vitest';
import { openPage, press, tabTo, typeInto } from '../support/browser.ts';
import { jsonl, numbered, tempDir, writeFile } from '../support/files.ts';
import { holdingSidecar, jobOf, startFleet } from '../support/fleet.ts';
import { scrape } from '../support/metrics.ts';
import { count, indexName, NODE } from '../support/opensearch.ts';
import { REPO, start, until } from '../support/processes.ts';

const MARKUP = '<img src=x onerror=alert(1)>';
/** A browser that starts beside a worker must not make it look dead. */
const PATIENT = { lockMs: 60_000 };

const stateIs = (page, state) => page.getByRole('status').getByText(state).waitFor();
const textOf = (page, section) => page.getByRole('region', { name: section }).innerText();

test('by keyboard alone: sign in, submit, see a shard fail, retry it, and restore with the command shown', async () => {
  const fleet = await startFleet({ env: { SHARDWRIGHT_API_TOKEN: 'hunter2' } });
  // The ids 5, 2 and 1 go to shards 0, 1 and 2. The smallest is built last.
  const large = ['5', '2'].map((_id) => ({ _id, padding: 'p'.repeat(5000) }));
  const records = [...numbered(28), ...large, { _id: '1', n: MARKUP }];
  const input = writeFile(tempDir(), `${MARKUP}.jsonl`, jsonl(records));
  const [index, output] = [indexName(), `${tempDir()}/it's $(here)`];
  const [{ url }] = await Promise.all([
    fleet.coordinator({ allowRead: path.dirname(input), allowWrite: output }),
    fleet.worker(PATIENT),
  ]);
  const page = await openPage(url);

  await typeInto(page, 'API token', 'hunter');
  await page.keyboard.press('Enter');
  await page.getByText('refused that token').waitFor();
  await typeInto(page, 'API token', 'hunter2');
  await page.keyboard.press('Enter');
  await press(page, 'link', 'Submit one.');

  await typeInto(page, /^Input/, input);
  await page.keyboard.press('Enter');
  expect(await page.getByRole('alert').innerText()).toMatch(/--index|--output/);
  await typeInto(page, /^Index/, index);
  await typeInto(page, /^Shards/, '3');
  await typeInto(page, /^Output/, output);
  await typeInto(page, /^Job id/, 'job');
  const mapping = '{"_meta": {"big": 9007199254740993}, "properties": {"n": {"type": "integer"}}}';
  await typeInto(page, /^Further fields/, `{"mapping": ${mapping}}`);
  await press(page, 'button', 'Submit');

  await stateIs(page, 'failed');
  expect(await page.getByRole('alert').innerText()).toContain(`Shard 2 failed: ${input} line 31`);
  const shards = await page
    .getByRole('option')
    .evaluateAll((cells) => cells.map(({ ariaLabel }) => ariaLabel));
  expect(shards).toEqual(
    ['committed', 'committed', 'failed'].map((state, shard) => `Shard ${shard} of ${index}: ${state}`),
  );
  expect(await textOf(page, 'Shards')).toMatch(/failed on \S+: .*failed to parse field \[n\]/);

  await typeInto(page, 'Bad records to allow', '1');
  await press(page, 'button', 'Retry');
  await stateIs(page, 'completed');
  expect(await textOf(page, 'Shards')).toContain('3 committed');
  const rejected = await textOf(page, 'Rejected records');
  for (const text of [`${input} line 31`, 'failed to parse field [n]', `"n":"${MARKUP}"`])
    expect(rejected).toContain(text);
  expect(await page.locator('img').count()).toBe(0);
  expect(page.url()).not.toContain('hunter2');

  const command = await page.getByLabel('Restore command').inputValue();
  const shell = start(
    'sh',
    ['-c', `shardwright() { node "$0" "$@"; }; ${command}`, `${REPO}bin/shardwright.js`],
    {
      env: { TARGET: NODE },
    },
  );
  expect((await shell.done).status, shell.stderr).toBe(0);
  expect(await count(NODE, index)).toBe(30);
  expect(await (await fetch(`${NODE}/${index}/_mapping`)).text()).toContain('9007199254740993');
});

test('the arrows move through 1,000 shards, a job is cancelled, and a coordinator that has gone is named', async () => {
  const fleet = await startFleet();
  const coordinator = await fleet.coordinator();
  await fleet.client.submit(jobOf(10, { shards: 1000 }));
  const page = await openPage(coordinator.url);
  await press(page, 'link', 'job');
  // The list of jobs has the same text, but no grid.
  await page.getByRole('listbox').waitFor();
  await page.getByText('Waiting for a worker with OpenSearch 3.5.0').waitFor();
  expect(await page.getByRole('option').count()).toBe(1000);

  await tabTo(page, page.getByRole('listbox'));
  await page.keyboard.press('End');
  await page.getByRole('option', { name: 'Shard 999 ', selected: true }).waitFor();
  await page.keyboard.press('ArrowLeft');
  await page.getByRole('option', { name: 'Shard 998 ', selected: true }).waitFor();

  page.once('dialog', (dialog) => dialog.accept());
  await press(page, 'button', 'Cancel');
  await stateIs(page, 'cancelled');
  coordinator.child.kill('SIGKILL');
  expect(await page.getByRole('alert').innerText()).toContain('The coordinator does not answer');
  expect(await page.getByRole('option').count()).toBe(1000);
});

test('a straggler and the attempt that overtakes it show in the timeline, the workers and the metrics', async () => {
  const fleet = await startFleet();
  const gate = await holdingSidecar();
  const [{ url }, slow] = await Promise.all([
    fleet.coordinator({ maxSpeculative: 1, speculateAfterMs: 1000 }),
    fleet.worker({ ...PATIENT, sidecar: gate.url }),
  ]);
  await fleet.client.submit(jobOf(300, { shards: 3 }));
  await until(() => gate.held.length > 0);
  const page = await openPage(url);
  await press(page, 'link', 'Workers');
  await page.getByRole('row', { name: slow.id }).getByText('build-0 of job').waitFor();
  await press(page, 'link', 'job');
  // Longer than any attempt that the page would excuse as short.
  await until(async () => {
    const { attempts } = await fleet.client.status('job');
    return Date.now() - Date.parse(attempts.at(-1).startedAt) > 5000;
  });

  await fleet.worker(PATIENT);
  await stateIs(page, 'completed');
  expect(await page.locator('.bar.straggler.overtaken').allInnerTexts()).toEqual(['build-0']);
  expect(await page.locator('.bar.speculative.committed').allInnerTexts()).toEqual(['build-0']);
  await tabTo(page, page.locator('summary'));
  await page.keyboard.press('Enter');
  await page.getByRole('row', { name: /build-0 overtaken .* straggler/ }).waitFor();
  expect(await scrape(url)).toMatchObject({
    'shardwright_speculations_total{result="won"}': 1,
    'shardwright_speculations_total{result="lost"}': 0,
    'shardwright_retries_total{stage="build"}': 0,
    'shardwright_documents_total{stage="build"}': 300,
  });
});
