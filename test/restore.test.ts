import fs from 'node:fs';
import path from 'node:path';
import { build, restore, verify } from 'shardwright';
import { describe, expect, test } from 'vitest';
import { filesBelow, numbered, tempDir, writeFile } from './support/files.ts';
import { failureOf, specFor } from './support/jobs.ts';
import { call, count, exists, indexName, NODE, OLD_NODE, send } from './support/opensearch.ts';
import { cli, flagsOf } from './support/processes.ts';
import { proxy } from './support/proxy.ts';
import { loopbackCertificate } from './support/tls.ts';

async function builtJob(fields = {}) {
  const spec = specFor(numbered(30), fields);
  const result = await build(spec);
  return { ...result, index: spec.index, spec };
}

function largestBlob(job) {
  const dir = job.indexes[0].repository;
  const blobs = filesBelow(dir)
    .filter((name) => name.includes('/__'))
    .map((name) => path.join(dir, name));
  return blobs.sort((a, b) => fs.statSync(b).size - fs.statSync(a).size)[0];
}

function flipByte(file) {
  const bytes = fs.readFileSync(file);
  bytes[bytes.length >> 1] ^= 1;
  fs.writeFileSync(file, bytes);
}

describe('restore', () => {
  test('registers read-only, renames, and moves an alias with its filter in one call', async () => {
    const job = await builtJob();
    const [old, as, alias] = ['old', '$1é', 'alias'].map((suffix) => `${job.index}-${suffix}`);
    const filter = { range: { n: { lt: 10 } } };
    await call(NODE, 'PUT', `/${old}`, { aliases: { [alias]: { filter } } });
    const aliasCalls = [];
    const target = await proxy(NODE, ({ url }) => void (url === '/_aliases' && aliasCalls.push(url)));
    const progress = [];

    const result = await restore(job.location, {
      target,
      as,
      alias,
      replicas: 0,
      onProgress: (step) => progress.push(step),
    });
    expect(result).toMatchObject({ index: as, documents: 30, alias: { name: alias, movedFrom: [old] } });
    expect(aliasCalls).toHaveLength(1);
    expect(await call(NODE, 'GET', `/_alias/${alias}`)).toEqual({
      [as]: { aliases: { [alias]: { filter } } },
    });
    expect(await count(NODE, alias)).toBe(10);
    expect((await call(NODE, 'GET', `/${alias}/_settings`))[as].settings.index).toMatchObject({
      number_of_replicas: '0',
      provided_name: job.index,
    });
    expect(
      (await call(NODE, 'GET', `/_snapshot/${result.repository}`))[result.repository].settings.readonly,
    ).toBe('true');
    expect(progress.at(-1)).toMatchObject({ stage: 'restore', unit: 'bytes' });
  });

  test('never overwrites an index, open or closed, and a build on the same node leaves it alone', async () => {
    const index = indexName();
    await call(NODE, 'PUT', `/${index}/_doc/mine?refresh=true`, { kept: true });
    const job = await builtJob({ index });
    expect((await failureOf(restore(job.location, { target: NODE }))).code).toBe('NAME_TAKEN');
    await call(NODE, 'POST', `/${index}/_close`);
    expect((await failureOf(restore(job.location, { target: NODE }))).code).toBe('NAME_TAKEN');
    await call(NODE, 'POST', `/${index}/_open`);
    expect(await count(NODE, index)).toBe(1);

    const error = await failureOf(restore(job.location, { target: NODE, as: `${index}-2`, alias: index }));
    expect(error.message).toContain('cannot be an alias');
    expect(await exists(NODE, `${index}-2`)).toBe(false);
  });

  test('refuses an older target, with both versions shown', async () => {
    const job = await builtJob();
    expect((await failureOf(restore(job.location, { target: OLD_NODE }))).message).toMatch(
      /3\.5\.0.*2\.19\.6/,
    );
    expect((await failureOf(build({ ...job.spec, jobId: 'new', target: OLD_NODE }))).message).toMatch(
      /2\.19\.6.*3\.5\.0/,
    );
  });

  test('leaves the alias where it is when a count is wrong', async () => {
    const job = await builtJob();
    const alias = `${job.index}-alias`;
    await call(NODE, 'PUT', `/${job.index}-old`, { aliases: { [alias]: {} } });
    const target = await proxy(NODE, async ({ url }, forward) => {
      const reply = await forward();
      if (url.includes('preference=_shards%3A1')) reply.json.hits.total.value--;
      return reply;
    });
    expect((await failureOf(restore(job.location, { target, alias }))).message).toMatch(
      /Shard 1 .* no alias was moved/,
    );
    expect(Object.keys(await call(NODE, 'GET', `/_alias/${alias}`))).toEqual([`${job.index}-old`]);
  });

  test('explains a folder that the target cannot read, and takes --location', async () => {
    const job = await builtJob();
    for (const location of ['/outside/path.repo', tempDir()]) {
      expect((await failureOf(restore(job.location, { target: NODE, location }))).message).toMatch(
        /path\.repo.*--location/,
      );
    }
    const location = path.join(tempDir(), 'mounted');
    fs.cpSync(job.location, location, { recursive: true });
    fs.rmSync(job.indexes[0].repository, { recursive: true });
    expect((await restore(job.location, { target: NODE, location })).documents).toBe(30);
  });

  test.for([
    ['a damaged blob', {}, (job) => flipByte(largestBlob(job)), /checksum|verification/i],
    [
      'an allocation rule that no node meets',
      { 'routing.allocation.require.zone': 'moon' },
      () => {},
      /moon/,
    ],
  ])('does not leave the cluster red after %s', async ([, settings, damage, reason]) => {
    const job = await builtJob({ settings });
    damage(job);
    const error = await failureOf(restore(job.location, { target: NODE }));
    expect(error).toMatchObject({ code: 'RESTORE_FAILED', message: expect.stringMatching(reason) });
    expect(await exists(NODE, job.index)).toBe(false);
  });

  test('gives the index a write block and search settings that the sidecar could not have obeyed', async () => {
    const job = await builtJob({
      settings: { 'blocks.write': true, 'search.default_pipeline': 'absent', max_result_window: 5 },
    });
    await restore(job.location, { target: NODE });
    expect((await send(NODE, 'PUT', `/${job.index}/_doc/1`, {})).status).toBe(403);
  });

  test('works over TLS with a CA, basic auth and a path prefix, and never shows the password', async () => {
    const { key, cert, certFile: targetCa } = await loopbackCertificate();
    const password = 'hunter2@:/%';
    const handle = ({ url, headers }, forward) => {
      if (headers.authorization !== `Basic ${btoa(`admin:${password}`)}`)
        return { status: 401, json: 'Unauthorized' };
      return url.startsWith('/search/')
        ? forward({ url: url.slice('/search'.length) })
        : { status: 404, json: {} };
    };
    const target = `${await proxy(NODE, handle, { key, cert })}/search/`;
    const withPassword = (text) => target.replace('//', `//admin:${encodeURIComponent(text)}@`);
    const spec = specFor(numbered(30), { target: withPassword(password), targetCa });
    const job = path.join(spec.output, spec.jobId);
    const env = { SHARDWRIGHT_TARGET_USERNAME: 'admin', SHARDWRIGHT_TARGET_PASSWORD: password };

    const runs = [
      await cli(['build', ...flagsOf(spec), '--log-level', 'debug']),
      await cli(['restore', job, '--target', withPassword(password)]),
      await cli([
        'restore',
        job,
        '--target',
        withPassword('hunter2-wrong'),
        '--target-ca',
        targetCa,
        '--json',
      ]),
      await cli(['restore', job, '--target', withPassword(password), '--target-ca', targetCa]),
      await cli(['verify', job, '--target', target, '--target-ca', targetCa], { env }),
    ];
    expect(runs.map(({ status }) => status)).toEqual([0, 1, 1, 0, 0]);
    expect(runs[1].stderr).toContain('--target-ca');
    expect(runs[2].stderr).toContain('401');
    expect(JSON.stringify(runs)).not.toContain('hunter2');
    for (const name of filesBelow(job))
      expect(fs.readFileSync(path.join(job, name), 'latin1')).not.toContain('hunter2');
  });
});

describe('verify', () => {
  test('notices a changed, cut or missing blob, whichever it is', async () => {
    const job = await builtJob({ shards: 1 });
    const dir = job.indexes[0].repository;
    expect(await verify(job.location)).toMatchObject({ ok: true, problems: [] });
    const cut = (file) => fs.truncateSync(file, fs.statSync(file).size - 1);
    for (const name of filesBelow(dir)) {
      const file = path.join(dir, name);
      const original = fs.readFileSync(file);
      // The root is plain JSON with no checksum, so a changed letter can go unnoticed there.
      for (const damage of [cut, fs.rmSync, ...(name === 'index-0' ? [] : [flipByte])]) {
        damage(file);
        expect((await verify(job.location)).problems, `${damage.name} of ${name}`).toEqual([
          expect.stringContaining(file),
        ]);
        fs.writeFileSync(file, original);
      }
    }
    flipByte(largestBlob(job));
    const run = await cli(['verify', job.location, '--json']);
    expect([run.status, JSON.parse(run.stdout).ok]).toEqual([1, false]);
  });

  test('with a target, notices a missing index, a wrong count, and a changed or replaced document', async () => {
    const job = await builtJob();
    const problems = async () => (await verify(job.location, { target: NODE })).problems;
    expect(await problems()).toEqual([expect.stringContaining('has no index')]);
    await restore(job.location, { target: NODE });
    expect(await verify(job.location, { target: NODE })).toMatchObject({ ok: true, target: { sampled: 30 } });

    await call(NODE, 'PUT', `/${job.index}/_doc/d1?refresh=true`, { n: -1 });
    expect(await problems()).toEqual([expect.stringMatching(/"d1".*another source/)]);
    await call(NODE, 'DELETE', `/${job.index}/_doc/d1?refresh=true`);
    expect(await problems()).toEqual([
      expect.stringMatching(/^Shard \d/),
      expect.stringMatching(/"d1".*finds nothing/),
    ]);
    await call(NODE, 'PUT', `/${job.index}/_doc/other?routing=d1&refresh=true`, { n: 1 });
    expect(await problems()).toEqual([expect.stringMatching(/"d1".*finds nothing/)]);
  });

  test('refuses a record of a newer format', async () => {
    const dir = tempDir();
    writeFile(dir, '_SUCCESS', '{"formatVersion":99}');
    expect((await failureOf(verify(dir))).code).toBe('NEWER_FORMAT');
  });
});
