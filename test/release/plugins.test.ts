import { createHash } from 'node:crypto';
import path from 'node:path';
import { zipSync } from 'fflate';
import { build, restore, startSidecar } from 'shardwright';
import { expect, inject, onTestFinished, test } from 'vitest';
import { casesFor, translate, VECTOR_CASES } from '../support/elasticsearch-definitions.ts';
import { numbered, tempDir, writeFile } from '../support/files.ts';
import { startFleet } from '../support/fleet.ts';
import { failureOf, specFor } from '../support/jobs.ts';
import { call, exists, NODE, rawSource } from '../support/opensearch.ts';
import { cli, flagsOf } from '../support/processes.ts';
import { serve } from '../support/proxy.ts';
import { seeded } from '../support/random.ts';

const method = { name: 'hnsw', engine: 'lucene', space_type: 'l2' };
const VECTORS = {
  settings: { 'index.knn': true },
  mappings: { properties: { v: { type: 'knn_vector', dimension: 8, method } } },
};
const DENSE = {
  properties: {
    v: { type: 'dense_vector', dims: 8, similarity: 'l2_norm', index_options: { type: 'int8_hnsw' } },
  },
};

test('k-NN vectors are built with the plugin that the job names or a dense_vector needs, and searched after the restore', async () => {
  const random = seeded(1);
  const vectors = numbered(300, () => numbered(8, () => random.below(1000) / 8));
  const { sidecar: _, ...spec } = specFor(
    vectors.map((v, n) => ({ _id: `${n}`, v })),
    { mapping: VECTORS, plugins: ['opensearch-knn'] },
  );
  expect((await failureOf(build({ ...spec, sidecar: NODE }))).message).toContain('lacks opensearch-knn');
  expect((await failureOf(build({ ...spec, sidecar: NODE, plugins: undefined }))).message).toContain(
    '--plugins',
  );
  const dense = { ...spec, mapping: DENSE, plugins: undefined };
  const [target, oldTarget, built] = await Promise.all([
    startSidecar({ plugins: spec.plugins, repoPaths: [inject('root')], heapMb: 512 }),
    startSidecar({ plugins: spec.plugins, opensearchVersion: '2.19.6', heapMb: 512 }),
    build({ ...dense, heapMb: 512 }),
  ]);
  onTestFinished(target.stop);
  onTestFinished(oldTarget.stop);
  for (const { url, version } of [target, oldTarget]) {
    for (const [place, [, from]] of casesFor(version, VECTOR_CASES).entries())
      await call(url, 'PUT', `/translated-${place}?wait_for_active_shards=0`, translate(from, version).body);
  }
  expect((await failureOf(restore(built.location, { target: NODE }))).message).toContain('opensearch-knn');

  const fleet = await startFleet();
  await Promise.all([fleet.coordinator(), fleet.worker()]);
  await fleet.client.submit({ ...spec, jobId: 'queued' });
  await fleet.client.submit({ ...dense, jobId: 'dense' });
  for (const jobId of ['queued', 'dense'])
    await fleet.statusWhen(jobId, ({ waitingFor }) => waitingFor?.includes('opensearch-knn'));
  await fleet.worker({ sidecar: target.url });
  const queued = await Promise.all(['queued', 'dense'].map((jobId) => fleet.client.wait(jobId)));
  expect(queued[1].warnings).toEqual(built.warnings);
  expect(built.warnings[0]).toMatch(/dense_vector .* becomes knn_vector .*: "v"/);

  const query = vectors[0].map((value) => value + 1);
  const distance = (v) => v.reduce((total, value, at) => total + (value - query[at]) ** 2, 0);
  const nearest = [...vectors.keys()]
    .sort((a, b) => distance(vectors[a]) - distance(vectors[b]))
    .slice(0, 5)
    .map(String);
  for (const { location, jobId } of [built, ...queued]) {
    await restore(location, { target: target.url, as: jobId });
    const { hits } = await call(target.url, 'POST', `/${jobId}/_search`, {
      size: 5,
      query: { knn: { v: { vector: query, k: 100 } } },
    });
    expect(hits.hits.map((hit) => [hit._id, hit._source.v])).toEqual(nearest.map((id) => [id, vectors[id]]));
  }
  // A derived source would give 2.0 for 2.
  const whole = vectors.findIndex((v) => v.some(Number.isInteger));
  expect(await rawSource(target.url, 'dense', `${whole}`)).toBe(JSON.stringify({ v: vectors[whole] }));
});

test('a core plugin is downloaded and checked, and nothing in it may land outside its folder', async () => {
  const zip = Buffer.from(
    zipSync({
      'plugin-descriptor.properties': Buffer.from('name=analysis-odd'),
      '../../escaped': Buffer.from('x'),
    }),
  );
  let published = 'wrong';
  const asked = [];
  const site = await serve((request, response) => {
    asked.push(request.url);
    response.end(request.url.endsWith('.sha512') ? published : zip);
  });
  const { sidecar: _, ...spec } = specFor(numbered(1), { plugins: 'analysis-odd' });
  const errorOf = async () =>
    (await cli(['build', ...flagsOf(spec)], { env: { SHARDWRIGHT_PLUGIN_URL: site } })).stderr;
  expect(await errorOf()).toContain('does not match its published SHA-512');
  expect(asked).toContain('/analysis-odd/3.5.0/analysis-odd-3.5.0.zip');
  published = createHash('sha512').update(zip).digest('hex');
  expect(await errorOf()).toContain('leads outside it');
});

test('analysis files travel with the job, two jobs may differ under one name, and the target must have its own', async () => {
  const name = `words-${Date.now()}.txt`;
  const filter = {
    same: { type: 'synonym', synonyms_path: `analysis/${name}` },
    common: { type: 'stop', stopwords_path: `stop-${name}` },
  };
  const settings = {
    analysis: { filter, analyzer: { rich: { tokenizer: 'standard', filter: ['same', 'common'] } } },
  };
  const mapping = { properties: { text: { type: 'text', analyzer: 'rich', search_analyzer: 'standard' } } };
  const spec = specFor([{ text: 'the sofa' }], { settings, mapping });
  const filesWith = (synonyms) => [
    writeFile(tempDir(), name, synonyms),
    writeFile(tempDir(), `stop-${name}`, 'the'),
  ];
  expect((await failureOf(build(spec))).message).toContain('--analysis-files');
  expect((await failureOf(build({ ...spec, analysisFiles: [spec.input] }))).message).toContain(
    'No analysis setting names',
  );
  for (const word of ['couch', 'settee'])
    await build({ ...spec, jobId: word, analysisFiles: filesWith(`sofa, ${word}`) });

  const jobOfWord = (word) => path.join(spec.output, word);
  expect((await failureOf(restore(jobOfWord('couch'), { target: NODE }))).message).toContain(
    `analysis/${name}`,
  );
  expect(await exists(NODE, spec.index)).toBe(false);
  const config = `${Object.values((await call(NODE, 'GET', '/_nodes/settings')).nodes)[0].settings.path.home}/config`;
  for (const file of [`analysis/${name}`, `stop-${name}`]) writeFile(config, file, 'a, b');
  for (const word of ['couch', 'settee']) {
    const { index } = await restore(jobOfWord(word), { target: NODE, as: `${spec.index}-${word}` });
    const finds = async (text) =>
      (await call(NODE, 'POST', `/${index}/_count`, { query: { match: { text } } })).count === 1;
    expect([await finds('couch'), await finds('settee'), await finds('the')]).toEqual([
      word === 'couch',
      word === 'settee',
      false,
    ]);
    expect((await call(NODE, 'GET', `/${index}/_settings`))[index].settings.index.analysis.filter).toEqual(
      filter,
    );
  }
});
