import fs from 'node:fs';
import { gzipSync } from 'node:zlib';
import { build, restore, verify } from 'shardwright';
import { expect, onTestFinished, test } from 'vitest';
import { ANALYSIS, expectSameIndex, generateRecords, MAPPING } from './support/differential.ts';
import { jsonl, numbered, readJsonl, tempDir, writeFile } from './support/files.ts';
import { buildAndRestore, failureOf, jobDir, specFor } from './support/jobs.ts';
import { call, count, exists, missingIds, NODE, send } from './support/opensearch.ts';
import { cli, flagsOf } from './support/processes.ts';

const EVENTS = numbered(90, (n) => ({
  _id: `e${n}`,
  tenant: ['Acme', 'beta'][n % 2],
  at: `2024-0${n < 60 ? 1 : 2}-15T00:00:00Z`,
  [`only${n % 2}`]: n,
}));

test('a pattern gives each document its index, and restore and verify take all or some', async () => {
  const spec = specFor([...EVENTS, { tenant: 'a/b', at: '2024-01-01' }, { tenant: 'x' }], {
    splitBytes: 2000,
    maxRejected: 2,
  });
  const names = ['acme-2024.01', 'acme-2024.02', 'beta-2024.01', 'beta-2024.02'].map(
    (name) => `${spec.index}-${name}`,
  );
  const { indexes, rejectedFiles } = await build({ ...spec, index: `${spec.index}-{tenant}-{at|yyyy.MM}` });
  const job = jobDir(spec);
  expect(indexes.map(({ repository }) => repository)).toEqual(names.map((name) => `${job}/${name}`));
  expect(indexes.map(({ mapping }) => 'only0' in mapping.properties)).toEqual([true, true, false, false]);
  expect(readJsonl(rejectedFiles.reasons).map(({ reason }) => reason)).toEqual([
    expect.stringContaining('must not hold'),
    expect.stringContaining('"at"'),
  ]);

  expect((await failureOf(restore(job, { target: NODE, as: 'one' }))).message).toContain(
    'gives 4 indexes one name',
  );
  expect((await failureOf(restore(job, { target: NODE, index: 'gone*' }))).message).toContain(
    'has no index gone*',
  );
  const some = await cli(['restore', job, '--target', NODE, '--index', '*-beta-2024.02']);
  expect(some.stdout).toContain(`Restored ${names[3]}: 15 documents`);
  await call(NODE, 'PUT', `/${names[2]}`);
  expect((await failureOf(restore(job, { target: NODE }))).code).toBe('NAME_TAKEN');
  expect(await exists(NODE, names[0])).toBe(false);
  await call(NODE, 'DELETE', `/${names[2]}`);
  const rest = await restore(job, { target: NODE });
  expect(rest.indexes.map(({ resumed }) => resumed)).toEqual([undefined, undefined, undefined, true]);

  const all = await restore(job, { target: NODE, as: '{index}-v2', alias: `${spec.index}-all` });
  expect(all.indexes.map(({ documents }) => documents)).toEqual([30, 15, 30, 15]);
  expect(await count(NODE, `${spec.index}-all`)).toBe(90);
  expect(await verify(job, { target: NODE, as: '{index}-v2' })).toMatchObject({
    ok: true,
    targets: { length: 4 },
  });
  fs.rmSync(`${job}/${names[2]}/index.latest`);
  expect((await verify(job)).problems).toEqual([expect.stringContaining(names[2])]);
});

test('more indexes than the limit fail the job, be they in one split or spread over many, and so does none', async () => {
  for (const splitBytes of [1e6, 10]) {
    const spec = specFor(numbered(4), { index: 'many-{n}', maxIndexes: 3, splitBytes });
    expect(await failureOf(build(spec))).toMatchObject({
      code: 'TOO_MANY_INDEXES',
      message: expect.stringContaining('--max-indexes'),
    });
  }
  expect((await failureOf(build(specFor('', { index: 'none-{n}' })))).message).toContain(
    'No document was left',
  );
  const wrong = specFor(numbered(4), {
    index: 'many-{n}',
    mapping: { properties: { n: { type: 'nonsense' } } },
  });
  expect((await failureOf(build(wrong))).message).toContain('refuses the mapping or settings of many-{n}');
});

test("each index starts from the target's templates, as it would there", async () => {
  const records = generateRecords(9, 120).map((record, n) => ({ ...record, kind: ['new', 'old'][n % 2] }));
  const spec = specFor(
    records.map(
      ({ id, kind, source }) => `{"_index":"${kind}","_id":${JSON.stringify(id)},"_source":${source}}`,
    ),
  );
  const base = spec.index;
  const { title, comments, ...others } = MAPPING.properties;
  const templates = {
    [`_component_template/${base}`]: {
      template: {
        settings: ANALYSIS,
        mappings: { ...MAPPING, properties: { title, comments, tag: { type: 'text' } } },
      },
    },
    [`_index_template/${base}-low`]: {
      index_patterns: [`${base}-new*`],
      priority: 1,
      template: { settings: { number_of_shards: 7 } },
    },
    [`_index_template/${base}`]: {
      index_patterns: [`${base}-new*`],
      priority: 2,
      composed_of: [base],
      template: {
        settings: { number_of_shards: 3 },
        mappings: {
          properties: { ...others, comments: { type: 'nested', properties: { extra: { type: 'ip' } } } },
        },
      },
    },
    [`_template/${base}`]: {
      index_patterns: [`${base}-*`],
      order: 0,
      settings: { ...ANALYSIS, number_of_shards: 5 },
      mappings: MAPPING,
    },
    [`_template/${base}-high`]: {
      index_patterns: [`${base}-o*`],
      order: 1,
      settings: { number_of_shards: 2 },
    },
  };
  for (const [name, body] of Object.entries(templates)) {
    await call(NODE, 'PUT', `/${name}`, body);
    onTestFinished(async () => void (await send(NODE, 'DELETE', `/${name}`)));
  }
  const own = {
    mappings: { properties: { own: { type: 'ip' } } },
    settings: { refresh_interval: '9s' },
  };
  await buildAndRestore({
    ...spec,
    index: `${base}-{_index}`,
    shards: undefined,
    target: NODE,
    templates: true,
    mapping: own,
  });
  for (const [kind, shards] of [
    ['new', 3],
    ['old', 2],
  ]) {
    const live = `${base}-${kind}-live`;
    await call(NODE, 'PUT', `/${live}`, own);
    const lines = records
      .filter((record) => record.kind === kind)
      .flatMap(({ id, source }) => [{ index: { _id: id } }, source]);
    await call(NODE, 'POST', `/${live}/_bulk?refresh=true`, jsonl(lines));
    await expectSameIndex(NODE, `${base}-${kind}`, live, shards);
  }
});

test('--shards auto sizes one index from its file, and each of many from what it really gets', async () => {
  const lines = numbered(100, (n) => ({
    _id: `d${n}`,
    size: n < 90 ? 'big' : 'small',
    pad: 'x'.repeat(1000),
  }));
  const spec = specFor(lines, { shards: 'auto', shardBytes: 40_000 });
  const shardsOf = async (changes) => {
    const { stdout, stderr } = await cli(['build', '--json', ...flagsOf({ ...spec, ...changes })]);
    return JSON.parse(stdout).indexes?.map(({ shards }) => shards.length) ?? stderr;
  };
  expect(await shardsOf({ jobId: 'plain' })).toEqual([3]);
  const input = writeFile(tempDir(), 'data.gz', gzipSync(jsonl(lines)));
  expect(await shardsOf({ input, index: `${spec.index}-{size}` })).toEqual([3, 1]);
  await restore(jobDir(spec), { target: NODE });
  expect(
    await missingIds(
      NODE,
      `${spec.index}-big`,
      numbered(90, (n) => `d${n}`),
    ),
  ).toEqual([]);
});
