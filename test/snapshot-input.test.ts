import fs from 'node:fs';
import { bodyOfMetadataBlob, decodeMetadataBlob, smileToPlain, withChecksum } from '@shardwright/opensearch';
import { build, compare, listSnapshots, load } from 'shardwright';
import { expect, test } from 'vitest';
import { documentsExported } from './support/exported.ts';
import { filesBelow, jsonl, tempDir } from './support/files.ts';
import { buildAndRestore, expectUnpublished, failureOf } from './support/jobs.ts';
import { call, count, indexName, NODE, OLD_NODE, send } from './support/opensearch.ts';
import { cli } from './support/processes.ts';
import { credentialsFor, newBucket, S3, s3Proxy } from './support/s3.ts';
import {
  documentsOn,
  expectSameDocuments,
  indexWithHistory,
  MAPPING,
  repositoryOn,
  snapshotted,
  specOf,
} from './support/snapshots.ts';

/** The paths of a repository's blobs, by the ending of their Lucene files. */
function blobsIn(location, ending) {
  return filesBelow(location)
    .filter((name) => /indices\/.*\/snap-/.test(name))
    .flatMap((name) =>
      smileToPlain(decodeMetadataBlob(fs.readFileSync(`${location}/${name}`)))
        .files.filter((file) => ending.test(file.physical_name) && !file.name.startsWith('v__'))
        .map((file) => `${location}/${name.replace(/[^/]+$/, file.name)}`),
    );
}

function flipByte(file) {
  const bytes = fs.readFileSync(file);
  bytes[bytes.length >> 1] ^= 1;
  fs.writeFileSync(file, bytes);
}

test('a snapshot of OpenSearch 3 is built exactly, in splits smaller than its shard, and is left as it was', async () => {
  const name = indexName();
  await indexWithHistory(NODE, name, { length: 3000 });
  const { location, take } = await repositoryOn(NODE, { compress: true, chunk_size: '50kb' });
  await take('first', name);
  const stateOf = () =>
    filesBelow(location).map((file) => [file, fs.statSync(`${location}/${file}`).mtimeMs]);
  const before = stateOf();
  expect(before.join()).toMatch(/\.part1.*snapshot_shard_paths|snapshot_shard_paths.*\.part1/);

  const spec = specOf(location, { splitBytes: 20_000 });
  expect((await buildAndRestore(spec)).sourceSnapshot).toBe('first');
  expectSameDocuments(await documentsOn(NODE, spec.index), await documentsOn(NODE, name));
  const nested = { query: { nested: { path: 'lines', query: { term: { 'lines.sku': 'y' } } } } };
  const [built, live] = await Promise.all(
    [spec.index, name].map((one) => call(NODE, 'POST', `/${one}/_count`, nested)),
  );
  expect(built.count).toBe(live.count);
  const plan = JSON.parse(fs.readFileSync(`${spec.output}/job/_job/plan.json`, 'utf8'));
  expect(plan.splits.filter((pieces) => pieces[0].start > 0).length).toBeGreaterThan(3);
  expect(stateOf()).toEqual(before);

  expect(await compare({ ...spec, target: NODE })).toMatchObject({
    ok: true,
    compared: await count(NODE, name),
  });
  // A later snapshot does not change what a begun job reads.
  await take('second', name);
  expect((await build(spec)).warnings).toContain('The job keeps to the snapshot that it began with, first.');
  expect((await failureOf(build({ ...spec, snapshot: 'second' }))).code).toBe('SPEC_MISMATCH');
});

test('a snapshot of OpenSearch 2 on S3 is built exactly, and only read, and only where it has to be', async () => {
  const name = indexName(OLD_NODE);
  await indexWithHistory(OLD_NODE, name, { settings: { codec: 'best_compression', compound_format: false } });
  const { location, take } = await repositoryOn(OLD_NODE, { compress: true, chunk_size: '10kb' });
  await take('first', name);
  const bucket = await newBucket();
  for (const file of filesBelow(location))
    await fetch(`${S3}/${bucket}/old/${file}`, {
      method: 'PUT',
      body: fs.readFileSync(`${location}/${file}`),
    });
  const requests = [];
  const inputCredentials = credentialsFor(
    await s3Proxy(({ method, url }) => void requests.push(`${method} ${url}`)),
  );

  const spec = specOf(`s3://${bucket}/old`, { inputCredentials });
  await buildAndRestore(spec);
  expectSameDocuments(await documentsOn(NODE, spec.index), await documentsOn(OLD_NODE, name));
  expect(requests.filter((request) => !/^(GET|HEAD) /.test(request))).toEqual([]);
  const isFetched = (blob) => requests.some((request) => request.includes(blob.split('/').at(-1)));
  expect(blobsIn(location, /\.fdt$/).map(isFetched)).toContain(true);
  expect(new Set(blobsIn(location, /\.(tim|doc|pos|kdd|nvd)$/).map(isFetched))).toEqual(new Set([false]));
});

test('a source comes as a search would give it, whatever its client sent', async () => {
  // OpenSearch 3 no longer takes UTF-16.
  const name = indexName(OLD_NODE);
  const { location, take } = await repositoryOn(OLD_NODE);
  const put = (id, body, type = 'application/json') =>
    fetch(`${OLD_NODE}/${name}/_doc/${id}`, { method: 'PUT', headers: { 'content-type': type }, body }).then(
      ({ status }) => expect(status).toBe(201),
    );
  await put('lines', '{\r\n "note": "a\\nb" /* why */\n}\n');
  await put('wide', Buffer.from('{"note":"é"}', 'utf16le'));
  await take('first', name);
  expect(await documentsExported({ input: location })).toEqual([
    'lines undefined {   "note": "a\\nb"  } ',
    'wide undefined {"note":"é"}',
  ]);

  await put('other', '---\nnote: text\n', 'application/yaml');
  await take('second', name);
  const { message } = await failureOf(build(specOf(location, { maxRejected: 10 })));
  expect(message).toMatch(/The document "other" in .*__.* has a _source that is not JSON/);
});

test('one flipped byte or one missing blob fails the job by name, and nothing is published or sent', async () => {
  const { name, location } = await snapshotted({ length: 3000 });
  const [blob] = blobsIn(location, /\.cfs$/);
  const sound = fs.readFileSync(blob);
  for (const splitBytes of [undefined, 5000]) {
    flipByte(blob);
    const spec = specOf(location, { splitBytes });
    const { status, stderr } = await cli(['build', '--spec', writeSpec(spec)]);
    expect([status, stderr]).toEqual([
      1,
      expect.stringContaining(`${blob} (_0.cfs of ${name} shard 0) is damaged`),
    ]);
    expectUnpublished(spec);
    const failure = await failureOf(
      load({ input: location, index: spec.index, target: NODE, createIndex: true, splitBytes }),
    );
    expect(failure.message).toContain(blob);
    expect((await send(NODE, 'HEAD', `/${spec.index}`)).status).toBe(404);
    fs.writeFileSync(blob, sound);
  }
  fs.rmSync(blob);
  const spec = specOf(location);
  expect((await failureOf(build(spec))).message).toContain(`${blob} (_0.cfs of ${name} shard 0) is missing`);
  expect(filesBelow(spec.output)).toEqual([]);
});

function writeSpec(spec) {
  const file = `${tempDir()}/job.json`;
  fs.writeFileSync(file, JSON.stringify(spec));
  return file;
}

test('what a snapshot does not hold whole is refused by name, before any work', async () => {
  const [name, stranded] = [indexName(), indexName()];
  const kinds = {
    absent: [{ mappings: { _source: { enabled: false } } }, 'keeps no _source'],
    filtered: [{ mappings: { _source: { excludes: ['secret'] } } }, 'leaves secret out of its _source'],
    derived: [{ settings: { 'derived_source.enabled': true } }, 'derives its _source from its fields'],
    sound: [{}],
  };
  for (const [kind, [body]] of Object.entries(kinds)) {
    await call(NODE, 'PUT', `/${name}-${kind}`, body);
    await call(NODE, 'PUT', `/${name}-${kind}/_doc/1`, { n: 1, secret: 2 });
  }
  await call(NODE, 'PUT', `/${stranded}?wait_for_active_shards=0`, {
    settings: { 'routing.allocation.require.zone': 'none' },
  });
  const { location, take } = await repositoryOn(NODE);
  await take('whole', `${name}-*`);
  await take('torn', `${name}-sound,${stranded}`, { partial: true });
  await call(NODE, 'DELETE', `/${stranded}`);
  const refusalOf = async (fields) => {
    const spec = specOf(location, fields);
    const { message } = await failureOf(build(spec));
    expect(filesBelow(spec.output)).toEqual([]);
    return message;
  };

  for (const [kind, [, reason]] of Object.entries(kinds).slice(0, -1))
    expect(await refusalOf({ sourceIndex: `${name}-${kind}` })).toContain(`${name}-${kind} ${reason}`);
  expect(
    await documentsExported({ input: location, sourceIndex: '*-filtered', allowPartialSource: true }),
  ).toEqual(['1 undefined {"n":1}']);
  expect(await refusalOf({ snapshot: 'torn', sourceIndex: '*' })).toContain(
    `torn is partial: it lacks shard 0 of ${stranded}`,
  );
  expect(
    await documentsExported({ input: location, snapshot: 'torn', sourceIndex: `*,-${stranded}` }),
  ).toHaveLength(1);
  expect(await refusalOf({})).toContain('Say what to read with --source-index');
  expect(await refusalOf({ sourceIndex: 'other' })).toContain('and no other');
  expect(await refusalOf({ snapshot: 'other' })).toContain('has no snapshot other. It has ');
  expect(await refusalOf({ sourceIndex: '*-sound', query: 'n:1' })).toContain('--query is for a cluster');

  // No plugin with another codec and no remote store can be had here, so their marks are put into the real files.
  const listings = filesBelow(location)
    .filter((file) => /indices\/.*\/snap-/.test(file))
    .map((file) => `${location}/${file}`);
  for (const listing of listings) {
    const bytes = fs.readFileSync(listing);
    const { files } = smileToPlain(decodeMetadataBlob(bytes));
    const commit = files.find((file) => file.physical_name.startsWith('segments_')).meta_hash;
    const at =
      bodyOfMetadataBlob(bytes).byteOffset - bytes.byteOffset + bodyOfMetadataBlob(bytes).indexOf(commit);
    const changed = Buffer.from(commit.toString('latin1').replace(/Lucene(?=\d)/, 'Secret'), 'latin1');
    withChecksum(changed.subarray(0, -8)).copy(bytes, at);
    fs.writeFileSync(listing, withChecksum(bytes.subarray(0, -8)));
  }
  expect(await refusalOf({ sourceIndex: '*-sound' })).toMatch(/the codec "Secret\d+", which is not known/);
  for (const listing of listings) fs.renameSync(listing, listing.replace(/snap-(?=[^/]+$)/, 'shallow-snap-'));
  expect(await refusalOf({ sourceIndex: '*-sound' })).toContain('The snapshot whole is shallow');

  expect(
    (await listSnapshots({ input: location })).snapshots.map(({ name, state }) => [name, state]),
  ).toEqual([
    ['whole', 'SUCCESS'],
    ['torn', 'PARTIAL'],
  ]);
  const { status, stdout } = await cli(['build', '--input', location, '--dry-run']);
  expect([status, stdout]).toEqual([
    0,
    expect.stringMatching(new RegExp(`whole, .* success: ${name}-absent, .*\n.*torn, .* partial`)),
  ]);
  const report = await build({ ...specOf(location), dryRun: true });
  expect([report.repository.snapshots.length, report.warnings]).toEqual([
    2,
    [expect.stringContaining('--source-index')],
  ]);
});

test('an index without documents is built empty', async () => {
  const name = indexName();
  await call(NODE, 'PUT', `/${name}`, { mappings: MAPPING });
  const { location, take } = await repositoryOn(NODE);
  await take('first', name);
  const { records, indexes } = await build(specOf(location));
  expect([records.read, indexes[0].mapping.properties.lines.type]).toEqual([0, 'nested']);
  expect((await build({ ...specOf(location), dryRun: true })).expected.read).toBe(0);
});

test('a dry run samples the snapshot, and a folder of files named like one is still files', async () => {
  const { location } = await snapshotted();
  const report = await build({ ...specOf(location), dryRun: true });
  expect(report).toMatchObject({ inputs: [{ format: 'snapshot' }], sample: { isWhole: true, read: 200 } });
  expect(report.repository.snapshots[0].name).toBe('first');

  const folder = tempDir();
  fs.writeFileSync(`${folder}/index-0`, jsonl([{ n: 1 }]));
  expect((await build({ ...specOf(folder), dryRun: true })).inputs[0].format).toBe('jsonl');
  expect((await failureOf(build(specOf(tempDir(), { snapshot: 'first' })))).message).toContain(
    'has no index-N file',
  );
});
