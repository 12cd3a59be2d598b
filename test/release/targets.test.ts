import fs from 'node:fs';
import { build, compare, doctor, load, restore, verify } from 'shardwright';
import { describe, expect, onTestFinished, test } from 'vitest';
import { filesBelow, numbered } from '../support/files.ts';
import { failureOf, specFor } from '../support/jobs.ts';
import { managedDomain, REGION, SNAPSHOT_ROLE } from '../support/managed-domain.ts';
import { call, count, exists, indexName, NODE, send } from '../support/opensearch.ts';
import { cli, flagsOf } from '../support/processes.ts';
import { proxy } from '../support/proxy.ts';
import { awsEnv, newBucket } from '../support/s3.ts';
import { documentedRoles, securedCluster, without } from '../support/secured-cluster.ts';

async function builtJob(fields = {}) {
  const spec = specFor(numbered(30), fields);
  return { ...(await build(spec)), index: spec.index, spec };
}

const holdersOf = async (alias) => Object.keys(await call(NODE, 'GET', `/_alias/${alias}`));

test("on a managed domain, the build's own advice leads from S3 to the alias", async () => {
  const { url: target, registered } = await managedDomain();
  const [bucket, env] = [await newBucket(), awsEnv()];
  const access = { target, targetAwsRegion: REGION };
  const spec = specFor(numbered(30), { output: `s3://${bucket}/builds`, ...access });
  const built = await cli(['build', ...flagsOf(spec)], { env });
  expect(built.stdout, built.stderr).toContain(
    '--target-aws-region REGION --repository-setting role_arn=ARN',
  );

  const alias = `${spec.index}-alias`;
  const restoreWith = (...settings) =>
    cli(
      [
        'restore',
        `${spec.output}/job`,
        ...flagsOf({ ...access, alias }),
        ...settings.flatMap((one) => ['--repository-setting', one]),
      ],
      { env },
    );
  expect(await restoreWith()).toMatchObject({ status: 1, stderr: expect.stringContaining('role_arn=ARN') });
  expect(await restoreWith('role_arn=other')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('iam:PassRole'),
  });
  const restored = await restoreWith(`role_arn=${SNAPSHOT_ROLE}`);
  expect(restored.status, restored.stderr).toBe(0);
  const settings = { bucket, base_path: `builds/job/${spec.index}`, role_arn: SNAPSHOT_ROLE, readonly: true };
  expect(registered).toEqual([{ type: 's3', settings: { ...settings, region: REGION } }]);
  expect([await holdersOf(alias), await count(NODE, alias)]).toEqual([[spec.index], 30]);

  await call(NODE, 'DELETE', `/${spec.index}`);
  expect((await restoreWith(`role_arn=${SNAPSHOT_ROLE}`, 'endpoint=s3.amazonaws.com')).status).toBe(0);
  expect(registered[1].settings).toEqual({ ...settings, endpoint: 's3.amazonaws.com' });
  const examined = await cli(
    ['doctor', '--json', ...flagsOf({ ...access, sidecar: NODE, output: spec.output })],
    { env },
  );
  expect(JSON.parse(examined.stdout).checks.at(-1)).toMatchObject({ name: 'target', status: 'ok' });
});

describe('repositories', () => {
  test('a location in another store gives its type and settings, and flags are laid over them', async () => {
    const job = await builtJob();
    let registered;
    // The node has none of these plugins, so it reads the folder whatever it is asked to register.
    const target = await proxy(NODE, ({ method, body }, forward) => {
      if (method !== 'PUT') return undefined;
      registered = JSON.parse(body);
      return forward({ body: JSON.stringify(job.indexes[0].restore[0].body) });
    });
    const base_path = `a b/job/${job.index}`;
    const cases = [
      [{ location: 'gs://bucket/a b/job/' }, 'gcs', { bucket: 'bucket', base_path }],
      [
        { location: 'azure://box/a b/job', repositorySetting: { client: 'second' } },
        'azure',
        { container: 'box', base_path, client: 'second' },
      ],
      [{ location: 's3://bucket/a b/job', repositoryType: 'gcs' }, 'gcs', { bucket: 'bucket', base_path }],
      [
        { repositoryType: 'other', repositorySetting: { path: 'a b/job/{index}' } },
        'other',
        { path: base_path },
      ],
    ];
    const names = new Set();
    for (const [place, [choices, type, settings]] of cases.entries()) {
      names.add(
        (await restore(job.location, { target, as: `${job.index}-${place}`, ...choices })).repository,
      );
      expect(registered).toEqual({ type, settings: { ...settings, readonly: true } });
    }
    expect(names.size).toBe(cases.length);

    const refusalOf = (choices) => failureOf(restore(job.location, { target: NODE, ...choices }));
    expect((await refusalOf({ location: 'gs://bucket/job' })).message).toContain('repository-gcs');
    for (const wrong of [
      { location: 'ftp://host/job' },
      { repositorySetting: { readonly: 'false' } },
      { repository: 'mine', repositoryType: 'fs' },
      { repository: '*' },
    ])
      expect((await refusalOf(wrong)).code).toBe('INVALID_SPEC');
    const { message } = await refusalOf({
      repositorySetting: { secret_key: 'hunter2', location: '/hunter2' },
    });
    expect(message).toMatch(/cannot read the snapshot/);
    expect(message).not.toContain('hunter2');
  });

  test('one that is registered already is used as it is, and only if it holds this very snapshot', async () => {
    const prefix = indexName();
    const job = await build(
      specFor(
        numbered(20, (n) => ({ n, kind: `k${n % 2}` })),
        { index: `${prefix}-{kind}`, shards: 1 },
      ),
    );
    for (const { name, repository: location } of job.indexes) {
      await call(NODE, 'PUT', `/_snapshot/mine-${name}`, {
        type: 'fs',
        settings: { location, readonly: true },
      });
      onTestFinished(async () => void (await send(NODE, 'DELETE', `/_snapshot/mine-${name}`)));
    }
    const changes = [];
    const target = await proxy(
      NODE,
      ({ method, url }) => void (/PUT|DELETE/.test(method) && changes.push(url)),
    );
    const first = `mine-${prefix}-k0`;
    expect((await failureOf(restore(job.location, { target, repository: first }))).message).toContain(
      '{index}',
    );
    const other = { target, repository: first, index: `${prefix}-k1` };
    expect((await failureOf(restore(job.location, other))).message).toContain('another job');
    expect((await failureOf(restore(job.location, { ...other, repository: 'absent' }))).message).toContain(
      'must point at',
    );
    const run = await cli([
      'restore',
      job.location,
      '--target',
      target,
      '--repository',
      'mine-{index}',
      '--json',
    ]);
    expect(JSON.parse(run.stdout), run.stderr).toMatchObject({ documents: 20, repository: first });
    expect(changes).toEqual([]);
  });
});

describe('behind the security plugin', () => {
  test("the manual's roles are enough for each command, and doctor agrees", async () => {
    const job = await builtJob();
    const { index, location, spec } = job;
    const roles = documentedRoles(index);
    const as = async (name) => (await securedCluster(roles[`shardwright_${name}`])).url;
    const alias = `${index}-alias`;
    await call(NODE, 'PUT', `/${index}-old`, { aliases: { [alias]: {} } });

    const restorer = await securedCluster(roles.shardwright_restore);
    const { warnings } = await restore(location, { target: restorer.url, alias });
    expect(await holdersOf(alias)).toEqual([index]);
    expect([...restorer.denied]).toEqual(
      expect.arrayContaining(['cluster:monitor/main', 'cluster:monitor/state']),
    );
    expect(warnings.join()).toMatch(/version.*replicas were not waited for.*_simulate/);
    expect((await restore(location, { target: restorer.url, alias })).resumed).toBe(true);

    const informed = await securedCluster(roles.shardwright_restore, roles.shardwright_restore_checks);
    expect((await restore(location, { target: informed.url, as: `${index}-2` })).warnings).toEqual([]);
    expect([...informed.denied]).toEqual([]);

    expect((await verify(location, { target: await as('verify') })).ok).toBe(true);
    await call(NODE, 'PUT', `/${index}-copy`);
    const copying = { input: `${await as('read')}/${index}`, index: `${index}-copy` };
    expect((await load({ ...copying, target: await as('load') })).results).toEqual({ created: 30 });
    for (const sample of [undefined, 5])
      expect((await compare({ ...copying, sample, target: await as('read') })).ok).toBe(true);
    expect((await build({ ...spec, ...copying, jobId: 'read' })).records.indexed).toBe(30);

    const examine = async (options) => (await doctor({ sidecar: NODE, index, ...options })).checks.at(-1);
    expect(await examine({ target: informed.url })).toMatchObject({ status: 'ok' });
    expect(await examine({ input: copying.input })).toMatchObject({ name: 'input', status: 'ok' });
    for (const [command, role] of Object.entries({ verify: 'verify', load: 'load', compare: 'read' }))
      expect((await examine({ target: await as(role), for: [command] })).detail).toContain('It allows what');
    expect(await examine({ target: await as('verify'), for: ['load'] })).toMatchObject({
      status: 'failed',
      detail: expect.stringContaining('indices:data/write/bulk'),
    });
    expect(await examine({ input: `${await as('verify')}/${index}` })).toMatchObject({ status: 'failed' });
    expect(await examine({ target: NODE, for: ['restore', 'verify', 'load', 'compare'] })).toMatchObject({
      status: 'ok',
    });
    expect((await call(NODE, 'GET', `/${index}/_stats/indexing`))._all.total.indexing.delete_total).toBe(0);
  });

  test('the role for a restore has no right to spare, doctor names each one, and the same command then goes on', async () => {
    const { index, location } = await builtJob({ shards: 1 });
    const role = documentedRoles(index).shardwright_restore;
    const actions = [...role.cluster_permissions, ...role.index_permissions[0].allowed_actions];
    for (const [place, action] of actions.entries()) {
      const { url: target } = await securedCluster(without(role, action));
      const choices = { as: `${index}-${place}`, alias: `${index}-alias` };
      expect((await failureOf(restore(location, { target, ...choices }))).message).toContain(action);
      expect(await exists(NODE, choices.as), action).toBe(action === 'indices:admin/aliases');
      const { detail } = (await doctor({ sidecar: NODE, target, index })).checks.at(-1);
      // A restore also asks for the rights to create and write the index.
      expect(detail).toContain(/create|write/.test(action) ? 'cluster:admin/snapshot/restore' : action);
      await restore(location, { target: (await securedCluster(role)).url, ...choices });
      expect(await holdersOf(choices.alias)).toEqual([choices.as]);
    }
  });

  test('a shard that cannot be restored is noticed without the cluster state', async () => {
    const { index, location, indexes } = await builtJob({ shards: 1 });
    const blobs = filesBelow(indexes[0].repository).filter((name) => name.includes('/__'));
    for (const file of blobs.map((name) => `${indexes[0].repository}/${name}`))
      fs.writeFileSync(file, fs.readFileSync(file).reverse());
    const { url: target } = await securedCluster(documentedRoles(index).shardwright_restore);
    expect(await failureOf(restore(location, { target }))).toMatchObject({
      code: 'RESTORE_FAILED',
      message: expect.stringContaining(`Delete the partly restored ${index}`),
    });
  });
});
