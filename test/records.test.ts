import fs from 'node:fs';
import path from 'node:path';
import { build } from 'shardwright';
import { describe, expect, test } from 'vitest';
import { jsonl, numbered, readJsonl, writeFile } from './support/files.ts';
import { buildAndRestore, expectUnpublished, failureOf, specFor } from './support/jobs.ts';
import { call, count, missingIds, NODE, rawSource } from './support/opensearch.ts';
import { forwardRefusing, isBulk, proxy } from './support/proxy.ts';

const AGE = { properties: { age: { type: 'integer' } } };

async function idsOf(index) {
  return (await call(NODE, 'POST', `/${index}/_search`, { size: 1000, sort: ['n'] })).hits.hits.map(
    (hit) => hit._id,
  );
}

describe('ids', () => {
  test('every digit of a long number survives in the id, the source and the mapping', async () => {
    const line = '{"id":9007199254740993,"n":-9223372036854775807}';
    const mapping = { properties: { n: { type: 'long', null_value: 9223372036854775807n } } };
    const spec = specFor([line, '{"id":9007199254740992,"n":null}'], { idField: 'id', mapping });
    await buildAndRestore(spec);
    expect(await rawSource(NODE, spec.index, '9007199254740993')).toBe(line);
    expect(await (await fetch(`${NODE}/${spec.index}/_mapping`)).text()).toContain(
      '"null_value":9223372036854775807',
    );
  });

  test('odd ids are fetched by id; an empty and an overlong one are rejected with file and line', async () => {
    const good = ['a\\Lb', 'a"b', 'a\nb', 'é'.repeat(256)];
    const spec = specFor(
      [...good, '', 'x'.repeat(513)].map((_id) => ({ _id })),
      { maxRejected: 2 },
    );
    const result = await buildAndRestore(spec);
    expect(await missingIds(NODE, spec.index, good)).toEqual([]);
    expect(readJsonl(result.rejectedFiles.reasons)).toMatchObject([
      { file: spec.input, line: 5, reason: 'the id is empty' },
      { file: spec.input, line: 6, reason: expect.stringContaining('513 bytes') },
    ]);
  });

  test.each([3, 5, 12])('GET finds each of 1,000 ids in %i shards', async (shards) => {
    const ids = numbered(1000, (n) => `${['id', 'çà', '🙂', '日本'][n % 4]}${n}`);
    const spec = specFor(
      ids.map((id) => ({ key: { id } })),
      { shards, idField: 'key.id' },
    );
    await buildAndRestore(spec);
    expect(await missingIds(NODE, spec.index, ids)).toEqual([]);
  });

  test('without ids, equal records stay apart and get the same ids however the input is split', async () => {
    const first = specFor(numbered(200, (n) => ({ n: n >> 1 })));
    const second = { ...first, jobId: 'again', index: `${first.index}-again`, splitBytes: 333 };
    await buildAndRestore(first);
    await buildAndRestore(second);
    const ids = await idsOf(first.index);
    expect(new Set(ids).size).toBe(200);
    expect(new Set(await idsOf(second.index))).toEqual(new Set(ids));
    expect(await missingIds(NODE, first.index, ids)).toEqual([]);
  });

  test('the last record with an id wins, across files and across bulks that overtake one another', async () => {
    let bulks = 0;
    const sidecar = await proxy(NODE, async (request) => {
      if (isBulk(request) && bulks++ % 3 === 0) await new Promise((resolve) => setTimeout(resolve, 300));
    });
    const filler = 'x'.repeat(50_000);
    const round = (from) => numbered(300, (n) => ({ _id: `d${n % 50}`, n: from + n, filler }));
    const spec = specFor(round(0), { shards: 1, mapping: { dynamic: false }, splitBytes: 1_000_000 });
    const input = [spec.input, writeFile(path.dirname(spec.input), 'a-later.jsonl', jsonl(round(300)))];
    const result = await buildAndRestore({ ...spec, input, sidecar });
    expect(bulks).toBeGreaterThan(8);
    expect(result.records).toMatchObject({ read: 600, indexed: 50, superseded: 550 });
    const { docs } = await call(NODE, 'POST', `/${spec.index}/_mget?_source=n`, {
      ids: numbered(50, (n) => `d${n}`),
    });
    expect(docs.map((doc) => doc._source.n)).toEqual(numbered(50, (n) => 550 + n));
  });

  test('a routing field routes, stays in the source, and draws a warning if no record has it', async () => {
    const spec = specFor(
      numbered(20, (n) => ({ _id: `d${n}`, org: { id: n % 3 } })),
      { shards: 5, routingField: 'org.id' },
    );
    expect((await buildAndRestore(spec)).warnings).toEqual([]);
    expect(await rawSource(NODE, spec.index, 'd4', '1')).toBe('{"org":{"id":1}}');
    expect((await call(NODE, 'GET', `/${spec.index}/_doc/d4?routing=1`))._routing).toBe('1');
    expect((await build({ ...spec, jobId: 'typo', routingField: 'org.di' })).warnings[0]).toContain(
      '"org.di"',
    );
  });
});

describe('lines', () => {
  test('U+2028, and an emoji and a CRLF that a split cuts through, with a BOM and blank lines, are read intact', async () => {
    const text = 'a\u2028b 😀';
    const content = `\ufeff${numbered(4, (n) => JSON.stringify({ _id: `${n}`, text })).join('\r\n\r\n  \n')}`;
    // Three bytes a split cut every emoji; the line lengths make them cut a CRLF too.
    const spec = specFor(content, { splitBytes: 3 });
    const bytes = Buffer.from(content);
    expect([...bytes.keys()].some((at) => at % 3 === 0 && bytes[at - 1] === 13 && bytes[at] === 10)).toBe(
      true,
    );
    expect((await buildAndRestore(spec)).records).toMatchObject({ read: 4, indexed: 4 });
    for (const id of '0123') expect(await rawSource(NODE, spec.index, id)).toBe(JSON.stringify({ text }));
  });

  test('an empty file gives an empty index and a warning', async () => {
    const spec = specFor('', { mapping: AGE });
    expect((await buildAndRestore(spec)).warnings[0]).toContain('empty');
    expect((await call(NODE, 'GET', `/${spec.index}/_mapping`))[spec.index].mappings).toEqual(AGE);
  });
});

describe('bad records', () => {
  const people = numbered(300, (n) => ({ _id: `p${n}`, age: n === 211 ? 'old' : n }));

  async function busySidecar() {
    const toRefuse = new Set(['p3', 'p250']);
    const url = await proxy(NODE, (request, forward) => {
      if (request.url.includes('_bulk_columns')) return undefined;
      if (request.url.endsWith('_bulk_direct')) return { status: 429, json: { error: 'queue full' } };
      return isBulk(request) ? forwardRefusing(request, forward, (id) => toRefuse.delete(id)) : undefined;
    });
    return { url, toRefuse };
  }

  test('a bad record fails the job with its file, line and reason, and nothing is published', async () => {
    const spec = specFor(people, { mapping: AGE, splitBytes: 1000 });
    const error = await failureOf(build({ ...spec, sidecar: (await busySidecar()).url }));
    expect(error.code).toBe('BAD_RECORD');
    expect(error.message).toContain(`${spec.input} line 212: failed to parse field [age]`);
    expect(error.message).toContain('--max-rejected');
    expectUnpublished(spec);
  });

  test('where rejects are allowed a bad record is kept and counted, and 429s are retried', async () => {
    const sidecar = await busySidecar();
    const spec = specFor(people, { mapping: AGE, maxRejected: 1, writer: 'direct' });
    const result = await buildAndRestore({ ...spec, sidecar: sidecar.url });
    expect(sidecar.toRefuse.size).toBe(0);
    expect(result.records).toEqual({ read: 300, indexed: 299, superseded: 0, dropped: 0, rejected: 1 });
    expect(
      await missingIds(
        NODE,
        spec.index,
        people.map(({ _id }) => _id),
      ),
    ).toEqual(['p211']);
  });

  test('a record that got a 429 does not overwrite a later one, and a whole bulk may get a 429', async () => {
    let bulks = 0;
    const sidecar = await proxy(NODE, (request, forward) => {
      if (!isBulk(request)) return undefined;
      if (++bulks === 1) return { status: 429, json: { error: { type: 'circuit_breaking_exception' } } };
      return forwardRefusing(request, forward, (_, source) => bulks === 2 && source === '{"age":1}');
    });
    const spec = specFor(
      [
        { _id: 'a', age: 1 },
        { _id: 'a', age: 2 },
      ],
      { mapping: AGE },
    );
    expect((await buildAndRestore({ ...spec, sidecar, writer: 'stock' })).records).toMatchObject({
      indexed: 1,
      superseded: 1,
    });
    expect(await rawSource(NODE, spec.index, 'a')).toBe('{"age":2}');
  });

  test('rejected records can be fixed and fed again, and an earlier record with the id stands', async () => {
    const lines = [
      '{"_id":"a","age":1}',
      '',
      '{"_id":"b","age":',
      '{"age":"old","_routing":"r","_id":"c"}',
      '{"_id":"a","age":"old"}',
    ];
    const spec = specFor(lines, { mapping: AGE, maxRejected: 3, splitBytes: 25 });
    const { records, rejectedFiles } = await buildAndRestore(spec);
    expect(records).toEqual({ read: 4, indexed: 1, superseded: 0, dropped: 0, rejected: 3 });
    expect(await rawSource(NODE, spec.index, 'a')).toBe('{"age":1}');
    expect(
      readJsonl(rejectedFiles.reasons)
        .map(({ line }) => line)
        .sort(),
    ).toEqual([3, 4, 5]);

    const saved = fs.readFileSync(rejectedFiles.records, 'utf8');
    fs.writeFileSync(
      rejectedFiles.records,
      saved.replaceAll('"old"', '80').replace('"age":\n', '"age":2}\n'),
    );
    const again = {
      ...spec,
      input: path.dirname(rejectedFiles.records),
      jobId: 'again',
      index: `${spec.index}-again`,
      maxRejected: 0,
    };
    await buildAndRestore(again);
    expect(await count(NODE, again.index)).toBe(3);
    expect(await rawSource(NODE, again.index, 'c', 'r')).toBe('{"age":80}');
  });

  test('the limit is for the whole job, and raising it resumes the job', async () => {
    const spec = specFor(
      numbered(40, (n) => (n % 10 === 9 ? 'oops' : `{"n":${n}}`)),
      { splitBytes: 60, maxRejected: 3 },
    );
    expect((await failureOf(build(spec))).message).toMatch(
      /line \d0: the line is not a JSON object. More than 3/,
    );
    expectUnpublished(spec);
    const { rejectedFiles } = await build({ ...spec, maxRejected: 4 });
    expect(readJsonl(rejectedFiles.reasons).map(({ line }) => line)).toEqual([10, 20, 30, 40]);
  });

  test('a record without the routing that the mapping requires is told so', async () => {
    const spec = specFor([{ _id: 'a' }], { mapping: { _routing: { required: true } } });
    expect((await failureOf(build(spec))).message).toContain('line 1: the mapping requires routing');
  });
});
