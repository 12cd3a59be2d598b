import fs from 'node:fs';
import path from 'node:path';
import { gzipSync } from 'node:zlib';
import { parse } from 'csv-parse/sync';
import { build } from 'shardwright';
import { describe, expect, test } from 'vitest';
import { ANALYSIS, expectSameIndex, generateRecords, MAPPING } from '../support/differential.ts';
import { jsonl, readJsonl, tempDir, writeFile } from '../support/files.ts';
import { buildAndRestore, expectUnpublished, failureOf, specFor } from '../support/jobs.ts';
import { call, count, loadLive, NODE, rawSource, sourcesOf } from '../support/opensearch.ts';
import { REPO, start } from '../support/processes.ts';
import { pyarrow } from '../support/pyarrow.ts';

const COLUMNS = ['title', 'tag', 'rank', 'price', 'at', 'place', 'comments'];

/** Records that every format can hold, with sources as a compact writer prints them. */
const RECORDS = generateRecords(5, 150, { routed: true }).map(({ id, routing, source }) => {
  const all = JSON.parse(source);
  const fields = Object.fromEntries(COLUMNS.map((name) => [name, all[name]]));
  Object.assign(fields, { title: `${all.title}, "quoted"\n;`, price: Math.floor(all.price) + 0.25 });
  return {
    id,
    routing,
    fields,
    source: JSON.stringify(fields),
    keyed: { _id: id, _routing: routing, ...fields },
  };
});
const KEYED = RECORDS.map(({ keyed }) => keyed);

function table(delimiter) {
  const cell = (value) =>
    `"${(typeof value === 'string' ? value : JSON.stringify(value)).replaceAll('"', '""')}"`;
  return [Object.keys(KEYED[0]), ...KEYED.map(Object.values)]
    .map((row) => `${row.map(cell).join(delimiter)}\r\n`)
    .join('');
}

async function parquet(dir) {
  const file = path.join(dir, 'data');
  await pyarrow(
    `rows = json.load(open(args[0]))
for row in rows: row['at'] = datetime.datetime.fromisoformat(row['at'].replace('Z', '+00:00'))
table = pa.Table.from_pylist(rows)
table = table.set_column(table.schema.get_field_index('at'), 'at', table['at'].cast(pa.timestamp('ms', 'UTC')))
pq.write_table(table, args[1], row_group_size=20)`,
    writeFile(dir, 'rows.json', JSON.stringify(KEYED)),
    file,
  );
  return fs.readFileSync(file);
}

async function zstd(dir) {
  const file = writeFile(dir, 'plain', jsonl(KEYED));
  await pyarrow(
    `data = open(args[0], 'rb').read()
open(args[0], 'wb').write(pa.compress(data[:999], 'zstd', asbytes=True) + pa.compress(data[999:], 'zstd', asbytes=True))`,
    file,
  );
  return fs.readFileSync(file);
}

describe('in every format, the restored index is the one a live load makes', () => {
  test.each([
    ['a JSON array', () => JSON.stringify(KEYED, undefined, 2)],
    ['CSV', () => table(',')],
    ['TSV in UTF-16', () => Buffer.from(`\ufeff${table('\t')}`, 'utf16le')],
    ['CSV with semicolons in gzip', () => gzipSync(table(';'))],
    ['JSONL in zstd', zstd],
    ['Parquet', parquet],
    [
      'a dump',
      () =>
        jsonl(
          RECORDS.map(({ id, routing, fields }) => ({
            _index: 'old',
            _id: id,
            _routing: routing,
            _source: fields,
          })),
        ),
    ],
    [
      'a bulk file',
      () => jsonl(RECORDS.flatMap(({ id, routing, source }) => [{ index: { _id: id, routing } }, source])),
    ],
  ])('%s', async (_, write) => {
    const spec = specFor('', { shards: 3, mapping: MAPPING, settings: ANALYSIS, splitBytes: 9000 });
    spec.input = writeFile(tempDir(), 'part-00000', await write(tempDir()));
    await loadLive(
      NODE,
      `${spec.index}-live`,
      { mappings: MAPPING, settings: { ...ANALYSIS, number_of_shards: 3 } },
      RECORDS,
    );
    expect((await buildAndRestore(spec)).records).toMatchObject({ read: 150, rejected: 0 });
    await expectSameIndex(NODE, spec.index, `${spec.index}-live`, 3);
  });

  test('a bulk file with creates, deletes and external versions', async () => {
    const actions = RECORDS.flatMap(({ id: _id, routing, source }, n) => {
      if (n % 7 === 3)
        return [
          { delete: { _id: RECORDS[n - 2].id, routing: RECORDS[n - 2].routing } },
          { delete: { _id: 'never' } },
        ];
      const versioned = { _id, routing, version: 1000 - n, version_type: 'external' };
      return [
        n % 3 === 0 ? { create: { _id, routing } } : { index: n % 5 === 0 ? versioned : { _id, routing } },
        source,
      ];
    });
    const spec = specFor(actions, {
      shards: 3,
      mapping: MAPPING,
      settings: ANALYSIS,
      splitBytes: 9000,
      maxRejected: 100,
    });
    const live = `${spec.index}-live`;
    await call(NODE, 'PUT', `/${live}`, {
      mappings: MAPPING,
      settings: { ...ANALYSIS, number_of_shards: 3 },
    });
    const { items } = await call(NODE, 'POST', `/${live}/_bulk?refresh=true`, jsonl(actions));
    const conflicts = items.filter((item) => Object.values(item)[0].status === 409).length;
    expect(conflicts).toBeGreaterThan(0);
    expect((await buildAndRestore(spec)).records).toMatchObject({
      read: items.length,
      indexed: await count(NODE, live),
      rejected: conflicts,
    });
    await expectSameIndex(NODE, spec.index, live, 3);
  });
});

describe('files that we did not write', () => {
  const VEGA = `${REPO}node_modules/vega-datasets/data`;

  test("vega-datasets' CSV, against csv-parse", async () => {
    const spec = { ...specFor(''), input: `${VEGA}/zipcodes.csv`, idField: 'zip_code', splitBytes: 500_000 };
    const rows = parse(fs.readFileSync(spec.input), { columns: true });
    const { records, indexes } = await buildAndRestore(spec);
    expect(records).toMatchObject({ read: rows.length, indexed: rows.length });
    expect(indexes[0].mapping.properties).toMatchObject({
      zip_code: { type: 'text' },
      latitude: { type: 'float' },
    });
    const some = rows.filter((_, n) => n % 50 === 0);
    const { docs } = await call(NODE, 'POST', `/${spec.index}/_mget`, {
      ids: some.map((row) => row.zip_code),
    });
    expect(docs.map((doc) => doc._source)).toEqual(
      some.map((row) => ({ ...row, latitude: Number(row.latitude), longitude: Number(row.longitude) })),
    );
  });

  test("vega-datasets' Parquet of three million flights, filtered, against pyarrow", async () => {
    const steps = [{ filter: { field: 'delay', gte: 300 } }];
    const spec = { ...specFor(''), input: `${VEGA}/flights-3m.parquet`, steps };
    const expected = JSON.parse(
      await pyarrow(
        `import pyarrow.compute as pc
late = pq.read_table(args[0], filters=[('delay', '>=', 300)])
print(json.dumps([late.num_rows, pc.sum(late['distance']).as_py(), pc.max(late['date']).as_py().isoformat()]))`,
        spec.input,
      ),
    );
    expect((await buildAndRestore(spec)).records).toMatchObject({
      read: 3_000_000,
      indexed: expected[0],
      dropped: 3_000_000 - expected[0],
    });
    const aggs = { miles: { sum: { field: 'distance' } }, last: { max: { field: 'date' } } };
    const { miles, last } = (await call(NODE, 'POST', `/${spec.index}/_search`, { size: 0, aggs }))
      .aggregations;
    expect([miles.value, last.value_as_string]).toEqual([expected[1], `${expected[2]}.000Z`]);
  });

  test('a folder that elasticdump wrote: data, mapping and settings', async () => {
    const { index, output, jobId, sidecar } = specFor('');
    const live = `${index}-live`;
    await loadLive(NODE, live, { mappings: MAPPING, settings: { ...ANALYSIS, number_of_shards: 3 } }, [
      ...new Map(RECORDS.map((one) => [one.id, one])).values(),
    ]);
    const input = tempDir();
    for (const type of ['data', 'mapping', 'settings']) {
      const args = [
        `--input=${NODE}/${live}`,
        `--output=${input}/${type}.json`,
        `--type=${type}`,
        '--limit=1000',
      ];
      const { status, stdout } = await start(`${REPO}node_modules/.bin/elasticdump`, args).done;
      expect(status, stdout).toBe(0);
    }
    await buildAndRestore({ input, index, output, jobId, sidecar });
    await expectSameIndex(NODE, index, live, 3);
    const named = {
      input: `${input}/data.json`,
      mapping: `${input}/mapping.json`,
      settings: `${input}/settings.json`,
    };
    await buildAndRestore({ ...named, index: `${index}-named`, output, jobId: 'named', sidecar });
    await expectSameIndex(NODE, `${index}-named`, live, 3);
  });

  test('a folder that pyarrow partitioned as Spark does', async () => {
    const input = tempDir();
    await pyarrow(
      `rows = [dict(id='a', year=2023, city='São Paulo/SP', zip='01000'), dict(id='b', year=2024, city=None, zip='20000')]
pq.write_to_dataset(pa.Table.from_pylist(rows), args[0], partition_cols=['year', 'city', 'zip'])`,
      input,
    );
    for (const marker of ['_SUCCESS', 'year=2023/.part.parquet.crc', '_temporary/0/part'])
      writeFile(input, marker, 'not data');
    const spec = { ...specFor(''), input, idField: 'id' };
    await buildAndRestore(spec);
    expect(await sourcesOf(spec.index)).toEqual({
      a: '{"id":"a","year":2023,"city":"São Paulo/SP","zip":"01000"}',
      b: '{"id":"b","year":2024,"city":null,"zip":"20000"}',
    });
  });
});

describe('scenarios', () => {
  const CODES = ['00123456789012345678901', '+123456789012345678'];

  test.each([
    ['JSONL', jsonl(CODES.map((code) => ({ id: code, value: code })))],
    ['CSV', `id,value\n${CODES.map((code) => `${code},${code}\n`).join('')}`],
  ])('digits that are text stay text in %s', async (_, content) => {
    const spec = { ...specFor(''), input: writeFile(tempDir(), 'data', content), idField: 'id' };
    await buildAndRestore(spec);
    expect(await sourcesOf(spec.index)).toEqual(
      Object.fromEntries(CODES.map((code) => [code, `{"id":"${code}","value":"${code}"}`])),
    );
  });

  test('a BOM, a comma in a column name and a quoted newline where a split would fall are read intact', async () => {
    const input = writeFile(
      tempDir(),
      'data.csv',
      '\ufeff"id","a,b"\r\nx,"one\r\ny,two"\r\nz,three\r\n,no id\r\n',
    );
    const spec = { ...specFor(''), input, idField: 'id', splitBytes: 8, maxRejected: 1 };
    const { rejectedFiles } = await buildAndRestore(spec);
    expect(await sourcesOf(spec.index)).toEqual({
      x: '{"id":"x","a,b":"one\\r\\ny,two"}',
      z: '{"id":"z","a,b":"three"}',
    });
    expect(readJsonl(rejectedFiles.reasons)).toMatchObject([
      { file: input, line: 5, record: '{"a,b":"no id"}' },
    ]);
  });

  test('joined gzip files are read whole, in several spills, and one that is cut short fails the job', async () => {
    const member = (from) =>
      gzipSync(
        jsonl(
          Array.from({ length: 3000 }, (_, n) => ({
            _id: `${(from + n) % 5000}`,
            n: from + n,
            pad: 'x'.repeat(900),
          })),
        ),
      );
    const joined = Buffer.concat([member(0), member(3000)]);
    const spec = specFor(joined, { splitBytes: 1000, mapping: { dynamic: false } });
    expect((await buildAndRestore(spec)).records).toMatchObject({ read: 6000, indexed: 5000 });
    expect(JSON.parse(await rawSource(NODE, spec.index, '7')).n).toBe(5007);
    expect(
      JSON.parse(fs.readFileSync(`${spec.output}/job/_job/tasks/partition-0.json`, 'utf8')).spills.length,
    ).toBeGreaterThan(1);

    const cut = specFor(joined.subarray(0, -20), { maxRejected: 10, mapping: { dynamic: false } });
    expect((await failureOf(build(cut))).message).toContain(`${cut.input} is damaged or cut short`);
    expectUnpublished(cut);
  });

  test('routing is taken from a dump line in both its forms, and a line without it is reported', async () => {
    const lines = [
      { _index: 'one', _id: 'a', _routing: 'r1', _source: { n: 1 } },
      { _index: 'one', _id: 'b', fields: { _routing: 'r2' }, _source: { n: 2 } },
      { _index: 'two', _id: 'c', _source: { n: 3 } },
    ];
    const spec = specFor(lines, { shards: 5, mapping: { _routing: { required: true } }, maxRejected: 1 });
    const { rejectedFiles, warnings } = await buildAndRestore(spec);
    expect([
      await rawSource(NODE, spec.index, 'a', 'r1'),
      await rawSource(NODE, spec.index, 'b', 'r2'),
    ]).toEqual(['{"n":1}', '{"n":2}']);
    expect(readJsonl(rejectedFiles.reasons)).toMatchObject([
      { line: 3, reason: expect.stringContaining('requires routing'), record: '{"_id":"c","n":3}' },
    ]);
    expect(warnings[0]).toContain("--index '{_index}'");
  });

  test('an input that changes between its splits is noticed', async () => {
    const spec = { ...specFor(''), input: writeFile(tempDir(), 'data.csv', table(',')), splitBytes: 2000 };
    const onProgress = ({ stage, done }) =>
      stage === 'partition' && done > 0 && fs.appendFileSync(spec.input, '\n');
    expect((await failureOf(build(spec, { onProgress }))).code).toBe('INPUT_CHANGED');
  });
});
