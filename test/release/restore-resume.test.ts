import { build, restore } from 'shardwright';
import { expect, test } from 'vitest';
import { numbered } from '../support/files.ts';
import { failureOf, specFor } from '../support/jobs.ts';
import { call, count, NODE } from '../support/opensearch.ts';
import { flagsOf, startCli } from '../support/processes.ts';
import { proxy } from '../support/proxy.ts';

async function jobWithAlias() {
  const spec = specFor(numbered(30));
  const { location } = await build(spec);
  const { index } = spec;
  await call(NODE, 'PUT', `/${index}-old`, { aliases: { [`${index}-alias`]: {} } });
  return { spec, index, location, alias: `${index}-alias` };
}

const holdersOf = async (alias) => Object.keys(await call(NODE, 'GET', `/_alias/${alias}`));
/** Polls are repeated, so a call is known by its method and path, with the name of the new index left out. */
const kindOf = ({ method, url }, as) => `${method} ${url.replaceAll(as, '')}`;

/** Runs `disturb` once for each call that a restore makes, each time with an index of its own. */
async function atEachCall({ index, location, alias }, disturb) {
  const kinds = new Set();
  const watching = await proxy(NODE, (request) => void kinds.add(kindOf(request, `${index}-first`)));
  await restore(location, { target: watching, as: `${index}-first`, alias });
  // Progress is asked for only if the restore is not over at the first look.
  const certain = [...kinds].filter((kind) => !kind.includes('_recovery'));
  expect(certain.length).toBeGreaterThan(12);
  for (const [place, kind] of certain.entries()) {
    const as = `${index}-n${place}`;
    let hasBegun = false;
    // Some calls are made before the restore begins and again after. The later one has more to go wrong.
    const isLate = /routing_table|_alias\?/.test(kind);
    await disturb(as, (request) => {
      hasBegun ||= request.url.includes('/_restore');
      return kindOf(request, as) === kind && (hasBegun || !isLate);
    });
    expect([await holdersOf(alias), await count(NODE, alias)], kind).toEqual([[as], 30]);
  }
}

test('a restore that is killed at each of its calls, once the target has acted on it, ends when it is run again', async () => {
  const job = await jobWithAlias();
  const { location, alias } = job;
  await atEachCall(job, async (as, isTheCall) => {
    const target = await proxy(NODE, async (request, forward) => {
      if (!isTheCall(request) || run.child.killed) return undefined;
      await forward();
      run.child.kill('SIGKILL');
      return 'drop';
    });
    const run = startCli(['restore', location, ...flagsOf({ target, as, alias })]);
    expect((await run.done).status).toBeNull();
    await restore(location, { target: NODE, as, alias });
  });
});

test('once it has begun, a restore rides out a lost reply or a busy target at any call, and is started once', async () => {
  const job = await jobWithAlias();
  let [faults, isUnderWay] = [[], false];
  const seen = new Map();
  const target = await proxy(NODE, async (request, forward) => {
    isUnderWay ||= request.method === 'PUT';
    const kind = kindOf(request, job.index);
    seen.set(kind, (seen.get(kind) ?? 0) + Number(isUnderWay));
    if (!isUnderWay || seen.get(kind) > 1) return undefined;
    faults.push(kind);
    if (request.method === 'GET') return { status: 503, json: { message: 'no healthy upstream' } };
    await forward();
    return 'drop';
  });
  const result = await restore(job.location, { target, alias: job.alias });
  expect(result).toMatchObject({ documents: 30, alias: { movedFrom: [`${job.index}-old`] } });
  expect([faults.length > 7, [...seen].find(([kind]) => kind.includes('/_restore'))[1]]).toEqual([true, 1]);
  expect(await holdersOf(job.alias)).toEqual([job.index]);
});

test('Ctrl-C says that the same command goes on, and it does', async () => {
  const { index, location, alias } = await jobWithAlias();
  const target = await proxy(NODE, async (request, forward) => {
    if (!request.url.includes('/_restore')) return undefined;
    await forward();
    first.child.kill('SIGINT');
    return new Promise(() => {});
  });
  const first = startCli(['restore', location, ...flagsOf({ target, alias })]);
  expect(await first.done).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('The same command goes on'),
  });
  expect(await holdersOf(alias)).toEqual([`${index}-old`]);
  const second = await startCli(['restore', location, ...flagsOf({ target, alias })]).done;
  expect(second.stdout, second.stderr).toMatch(/an earlier run had begun.*no longer to \S+-old/s);
});

test('an index is taken for its own only if it came from this very snapshot, and still has its counts', async () => {
  const { spec, index, location, alias } = await jobWithAlias();
  const codeOf = async (choices) =>
    (await failureOf(restore(location, { target: NODE, alias, ...choices }))).code;
  // The same input, name and job id, built again.
  await restore((await build({ ...spec, output: `${spec.output}-twin` })).location, { target: NODE });
  expect(await codeOf({})).toBe('NAME_TAKEN');

  const as = `${index}-own`;
  await restore(location, { target: NODE, as, alias: `${as}-name` });
  expect(await codeOf({ as: `${as}-name` })).toBe('NAME_TAKEN');
  expect(await codeOf({ as, searchable: true })).toBe('NAME_TAKEN');
  await call(NODE, 'PUT', `/${as}/_doc/more?refresh=true`, { n: 1 });
  expect(await codeOf({ as })).toBe('VERIFY_FAILED');
  await call(NODE, 'PUT', `/${as}/_block/write`);
  await call(NODE, 'POST', `/${as}/_clone/${index}-clone`);
  expect(await codeOf({ as: `${index}-clone` })).toBe('NAME_TAKEN');
  await call(NODE, 'POST', `/${as}/_close`);
  expect(await codeOf({ as })).toBe('NAME_TAKEN');
  await call(NODE, 'POST', `/${as}/_open`);
  expect([await holdersOf(alias), await count(NODE, as)]).toEqual([[`${index}-old`], 31]);
});
