import { build, restore } from 'shardwright';
import { describe, expect, onTestFinished, test } from 'vitest';
import { numbered, readJsonl, tempDir, writeFile } from './support/files.ts';
import { buildAndRestore, expectUnpublished, failureOf, jobDir, specFor } from './support/jobs.ts';
import { call, count, loadLive, missingIds, NODE, OLD_NODE, send, sourcesOf } from './support/opensearch.ts';
import { cli, flagsOf } from './support/processes.ts';

const moduleOf = (code) => writeFile(tempDir(), 'transform.mjs', code);

describe('code', () => {
  test('every digit survives a transform, which may import, print and see no secrets', async () => {
    const dir = tempDir();
    writeFile(dir, 'label.cjs', "module.exports = require('node:os').EOL.length;");
    const code = `import label from './label.cjs';
      export default (doc) => { console.log('seen'); return { ...doc, label, secret: process.env.SECRET }; };`;
    const spec = specFor(['{"id":9007199254740993,"n":-9223372036854775807,"f":1.50}'], {
      idField: 'id',
      transform: writeFile(dir, 't.mjs', code),
    });
    const { stdout, stderr } = await cli(['build', '--json', ...flagsOf(spec)], {
      env: { SECRET: 'hunter2' },
    });
    expect(stderr).toContain('seen');
    await restore(JSON.parse(stdout).location, { target: NODE });
    expect(await sourcesOf(spec.index)).toEqual({
      '9007199254740993': '{"id":9007199254740993,"n":-9223372036854775807,"f":1.50,"label":1}',
    });
  });

  test('drops, multiplies and rejects are counted, after the steps, and a changed module is another job', async () => {
    const transform = moduleOf(`export default ({ parts }) => {
      if (parts === 3) throw new Error('three is a crowd');
      return Array.from({ length: parts }, (_, part) => ({ part: parts === 4 && part === 1 ? 'bad' : part }));
    };`);
    const steps = [{ rename: { n: 'parts' } }, { filter: { field: 'parts', lt: 5 } }];
    const spec = specFor(
      numbered(6, (n) => ({ n })),
      { steps, transform, maxRejected: 2 },
    );
    const { records, added, rejectedFiles } = await buildAndRestore(spec);
    expect({ ...records, added }).toEqual({
      read: 10,
      added: 4,
      indexed: 6,
      superseded: 0,
      dropped: 2,
      rejected: 2,
    });
    expect(readJsonl(rejectedFiles.reasons)).toMatchObject([
      { line: 4, reason: 'the transform threw: three is a crowd', record: '{"n":3}' },
      { line: 5, transformed: true, record: '{"part":"bad"}' },
    ]);
    const error = await failureOf(build({ ...spec, transform: moduleOf('export default (doc) => doc') }));
    expect(error.message).toContain('different spec: transform');
  });

  test('one that spins is stopped at its limit, with the record that it was given', async () => {
    const transform = moduleOf('export default (doc) => { while (doc.n === 150); return doc; }');
    const spec = specFor(numbered(200), { transform, transformTimeoutMs: 2000, splitBytes: 2000 });
    expect(await failureOf(build(spec))).toMatchObject({
      code: 'TRANSFORM_FAILED',
      message: expect.stringContaining(`${spec.input} line 151: the transform ran for more than 2000 ms`),
    });
    expectUnpublished(spec);
  });
});

describe('ingest pipelines', () => {
  function pipelinesFor(name) {
    return {
      [name]: {
        processors: [
          { drop: { if: 'ctx.n % 10 == 0' } },
          { fail: { if: 'ctx.n == 7', message: 'unlucky' } },
          { set: { field: '_id', value: 'new-{{n}}' } },
          { set: { if: 'ctx.n % 2 == 0', field: '_routing', value: '{{word}}' } },
          { pipeline: { name: `${name}-inner` } },
        ],
      },
      [`${name}-inner`]: { processors: [{ uppercase: { field: 'word', target_field: 'loud' } }] },
      [`${name}-final`]: {
        processors: [{ script: { source: 'ctx.half = ctx.n / 2.0; ctx.home = ctx._index.length()' } }],
      },
    };
  }

  test.each([
    ['3.5.0', NODE],
    ['2.19.6', OLD_NODE],
  ])(
    "on %s, the target's pipelines give what a live load gets, with new ids and routing in the right shards",
    async (_, node) => {
      const records = numbered(60, (n) => ({
        id: `d${n}`,
        source: `{"n":${n},"word":"w${n % 7}","big":9007199254740993}`,
      }));
      const spec = specFor(
        records.map(({ id, source }) => source.replace('{', `{"_id":"${id}",`)),
        { sidecar: node, target: node, shards: 5, maxRejected: 1 },
      );
      const settings = { default_pipeline: spec.index, final_pipeline: `${spec.index}-final` };
      onTestFinished(async () => void (await send(node, 'DELETE', `/_ingest/pipeline/${spec.index}*`)));
      for (const [name, body] of Object.entries(pipelinesFor(spec.index)))
        await call(node, 'PUT', `/_ingest/pipeline/${name}`, body);
      const [built, live] = [`${spec.index}-made`, `${spec.index}-live`];
      await loadLive(node, live, { settings: { ...settings, number_of_shards: 5 } }, records);

      const result = await buildAndRestore({ ...spec, index: built, settings }, node);
      expect(result.records).toEqual({ read: 60, indexed: 53, superseded: 0, dropped: 6, rejected: 1 });
      expect(readJsonl(result.rejectedFiles.reasons)).toMatchObject([
        { line: 8, reason: expect.stringContaining('unlucky') },
      ]);
      const contentOf = async (index) => {
        const { hits } = await call(node, 'POST', `/${index}/_search`, {
          size: 100,
          sort: ['n'],
          explain: true,
        });
        const { mappings, settings } = (await call(node, 'GET', `/${index}`))[index];
        return [
          mappings,
          settings.index.default_pipeline,
          hits.hits.map((hit) => [hit._shard.split('[')[2], hit._id, hit._routing, hit._source]),
        ];
      };
      expect(await contentOf(built)).toEqual(await contentOf(live));
      expect(await (await send(node, 'GET', `/${built}/_source/new-1`)).text()).toContain('9007199254740993');
    },
  );

  test('they may come from the spec and choose the index, and a target that lacks one is told', async () => {
    const spec = specFor([...numbered(4), '{"n":4,"n":5}'], {
      settings: { default_pipeline: 'sort-out' },
      maxRejected: 1,
    });
    expect((await failureOf(build(spec))).message).toContain('needs the ingest pipeline "sort-out"');
    const wrong = await failureOf(
      build({ ...spec, pipelines: { 'sort-out': { processors: [{ nonsense: {} }] } } }),
    );
    expect(wrong.message).toContain('refuses the pipeline "sort-out"');

    const processors = [{ set: { if: 'ctx.n > 2', field: '_index', value: '{{_index}}-high' } }];
    const { records } = await build({ ...spec, pipelines: { 'sort-out': { processors } } });
    expect(records).toMatchObject({ indexed: 4, rejected: 1 });
    const { warnings } = await restore(jobDir(spec), { target: NODE });
    expect(warnings).toEqual([expect.stringContaining('lacks the ingest pipeline "sort-out"')]);
    expect([await count(NODE, spec.index), await missingIds(NODE, `${spec.index}-high`, ['d3'])]).toEqual([
      3,
      [],
    ]);
  });
});
