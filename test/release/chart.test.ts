import fs from 'node:fs';
import path from 'node:path';
import { scratchBytesFor } from '@shardwright/operations';
import { createClient, restore } from 'shardwright';
import { expect, onTestFinished, test } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { freePort } from '../../scripts/free-port.js';
import { findHelm, KUBERNETES_VALIDATE } from '../../scripts/services.js';
import { tempDir, writeFile } from '../support/files.ts';
import { jobOf, startRedis } from '../support/fleet.ts';
import { count, NODE } from '../support/opensearch.ts';
import { startPod } from '../support/pod.ts';
import { REPO, until } from '../support/processes.ts';
import { awsEnv, credentialsFor, newBucket, S3 } from '../support/s3.ts';
import { runTool } from '../support/tools.ts';

const CHART = `${REPO}infra/helm/shardwright`;
const LEAST = {
  image: { repository: 'shardwright' },
  redis: { url: 'redis://redis:6379' },
  apiTokenSecret: { name: 'api' },
  allow: { read: ['s3://lake'], write: ['s3://snapshots'] },
};
const PEER = { namespaceSelector: { matchLabels: { team: 'search' } } };
const MOST = {
  redis: { url: 'rediss://redis', passwordSecret: { name: 'redis' }, caSecret: { name: 'redis' } },
  allow: { ...LEAST.allow, read: ['/mnt/a: "b" #c'], hosts: ['source:9200'], code: true },
  env: [{ name: 'AWS_REGION', value: 'eu-west-1' }],
  volumes: [{ name: 'lake', persistentVolumeClaim: { claimName: 'lake' } }],
  volumeMounts: [{ name: 'lake', mountPath: '/mnt' }],
  serviceAccount: { annotations: { 'eks.amazonaws.com/role-arn': 'role' } },
  worker: { scratchStorageClass: 'fast', podLabels: { spot: 'true' }, extraArgs: ['--concurrency=2'] },
  opensearch: { plugins: ['analysis-icu'] },
  autoscaling: { mode: 'keda' },
  networkPolicy: { monitoring: [PEER], egress: [{ to: [PEER] }] },
  prometheus: { podMonitor: true, alerts: true, labels: { release: 'prometheus' } },
};

function helm(command, values) {
  const file = writeFile(tempDir(), 'values.json', JSON.stringify({ ...LEAST, ...values }));
  return runTool(findHelm(), ...command, CHART, '--values', file, '--kube-version', '1.33.0');
}

async function render(values) {
  const { status, stdout, stderr } = await helm(['template', 'trial'], values);
  expect(status, stderr).toBe(0);
  const all = parseAllDocuments(stdout).map((document) => document.toJS());
  const find = (kind, ending = '') =>
    all.find((one) => one.kind === kind && one.metadata.name.endsWith(ending));
  return { all, find };
}

function validate(manifests) {
  const file = writeFile(tempDir(), 'all.yaml', manifests.map((one) => JSON.stringify(one)).join('\n---\n'));
  return runTool(KUBERNETES_VALIDATE, '--strict', file);
}

test.each([
  ['the least values', {}],
  ['an HPA', { autoscaling: { mode: 'hpa' }, serviceAccount: { create: false } }],
  ['KEDA and all else', MOST],
])('with %s the chart lints, fits the schemas of Kubernetes, and is restricted', async (_, values) => {
  const lint = await helm(['lint', '--strict'], values);
  expect(lint.status, lint.stdout).toBe(0);
  const { all } = await render(values);
  const builtIn = all.filter(({ apiVersion }) => !/keda\.sh|coreos\.com/.test(apiVersion));
  const { status, stdout } = await validate(builtIn);
  expect([status, stdout.match(/passed for resource/g)?.length], stdout).toEqual([0, builtIn.length]);

  const pods = all.filter(({ kind }) => kind === 'Deployment').map(({ spec }) => spec.template.spec);
  expect(pods).toHaveLength(2);
  for (const { securityContext, containers, initContainers = [], volumes } of pods) {
    expect(securityContext).toMatchObject({ runAsNonRoot: true, seccompProfile: { type: 'RuntimeDefault' } });
    for (const container of [...initContainers, ...containers]) {
      expect(container.securityContext).toMatchObject({
        allowPrivilegeEscalation: false,
        capabilities: { drop: ['ALL'] },
      });
      for (const { name } of container.volumeMounts)
        expect(volumes.map((volume) => volume.name)).toContain(name);
    }
  }
});

test('the schema check refuses a field that Kubernetes lacks', async () => {
  const service = (await render({})).find('Service');
  expect((await validate([{ ...service, spec: { ...service.spec, port: 1 } }])).status).not.toBe(0);
});

test("values stay text, only the named peers get in, and no worker has the API's token", async () => {
  const { find } = await render(MOST);
  const worker = find('Deployment', 'worker');
  expect(worker.spec.replicas).toBeUndefined();
  expect(worker.spec.template.spec.containers[0].args).toContain('--allow-read=/mnt/a: "b" #c');
  expect(JSON.stringify(worker)).not.toContain('SHARDWRIGHT_API_TOKEN');
  expect(find('NetworkPolicy', 'worker').spec.ingress[0].from).toEqual([PEER]);
  expect(JSON.stringify(find('NetworkPolicy', 'coordinator'))).toContain(
    '"kubernetes.io/metadata.name":"keda"',
  );
  expect((await render({})).find('NetworkPolicy', 'worker').spec.ingress).toBeUndefined();
  expect(find('PrometheusRule').spec.groups[0].rules.length).toBeGreaterThan(0);
});

test('by default a worker fits a stock node, knows its disk limit, and is spared by scale-down', async () => {
  const { find } = await render({ coordinator: { trustProxy: ['10.0.0.0/8'] } });
  const { metadata, spec } = find('Deployment', 'worker').spec.template;
  const [[sidecar], [worker]] = [spec.initContainers, spec.containers];
  expect([sidecar.resources.requests, worker.resources.requests]).toEqual([
    { cpu: '1', memory: '4Gi' },
    { cpu: '250m', memory: '1Gi', 'ephemeral-storage': '14Gi' },
  ]);
  expect(worker.args).toContain('--scratch-limit-mb=14336');
  expect(scratchBytesFor(4 * 1024 ** 3)).toBeLessThan(13_000 * 1024 ** 2);
  expect(metadata.annotations['cluster-autoscaler.kubernetes.io/safe-to-evict']).toBe('false');
  const budget = find('PodDisruptionBudget', 'worker').spec;
  expect([budget.maxUnavailable, metadata.labels]).toEqual([
    1,
    expect.objectContaining(budget.selector.matchLabels),
  ]);
  const coordinator = find('Deployment', 'coordinator').spec.template;
  expect([coordinator.metadata.annotations, coordinator.spec.containers[0].args.at(-1)]).toEqual([
    {},
    '--trust-proxy=10.0.0.0/8',
  ]);
});

test("with a volume claim, a worker asks for none of the node's disk", async () => {
  const own = {
    scratchSize: '200Gi',
    scratchVolumeClaim: { volumeMode: 'Filesystem' },
    keepNodes: false,
    maxUnavailable: null,
  };
  const { find } = await render({ worker: own });
  const worker = find('Deployment', 'worker');
  expect(
    worker.spec.template.spec.volumes.find(({ name }) => name === 'scratch').ephemeral.volumeClaimTemplate
      .spec,
  ).toEqual({
    accessModes: ['ReadWriteOnce'],
    volumeMode: 'Filesystem',
    resources: { requests: { storage: '200Gi' } },
  });
  expect(JSON.stringify(worker)).not.toMatch(/ephemeral-storage|scratch-limit|safe-to-evict/);
  expect(find('PodDisruptionBudget', 'worker')).toBeUndefined();
});

test.each([
  [{ redis: { url: 'redis://:hunter2@redis' } }, /redis.url/],
  [{ apiTokenSecret: { name: '' } }, /apiTokenSecret.name/],
  [{ allow: { read: ['/data'] } }, /allow.write/],
  [{ worker: { replica: 3 } }, /replica/],
  [{ autoscaling: { minWorkers: 30 } }, /maxWorkers/],
  [{ prometheus: { podMonitor: true } }, /networkPolicy.monitoring/],
])('%j is refused', async (values, field) => {
  expect(await helm(['template'], values)).toMatchObject({ status: 1, stderr: expect.stringMatching(field) });
});

test("the chart's own commands, environment and probes report demand, outlive a sidecar, and build a job", async () => {
  const redis = await startRedis({ config: 'requirepass hunter2' });
  const bucket = await newBucket();
  const spec = { ...jobOf(500), output: `s3://${bucket}/builds` };
  const secrets = { api: { token: 'hunter3' }, redis: { password: 'hunter2' }, aws: awsEnv() };
  const { find } = await render({
    redis: { url: redis.url, passwordSecret: { name: 'redis' } },
    allow: { read: [path.dirname(spec.input)], write: [spec.output] },
    envFrom: [{ secretRef: { name: 'aws' } }],
    listenAddress: '127.0.0.1',
    coordinator: { port: await freePort() },
    worker: { port: await freePort() },
    opensearch: { port: await freePort(), heapMb: 512 },
    autoscaling: { mode: 'keda' },
  });
  const [{ metadata: trigger }] = find('ScaledObject').spec.triggers;
  const [{ name, key }] = find('TriggerAuthentication').spec.secretTargetRef;
  const scalerUrl = new URL(trigger.url);
  expect(scalerUrl.hostname).toMatch(new RegExp(`^${find('Service').metadata.name}\\.[\\w-]+\\.svc$`));
  scalerUrl.hostname = '127.0.0.1';
  const headers = { authorization: `Bearer ${secrets[name][key]}` };
  const demand = async () => (await (await fetch(scalerUrl, { headers })).json())[trigger.valueLocation];

  await startPod(find('Deployment', 'coordinator'), secrets);
  expect(await demand()).toBe(0);
  const { worker, opensearch, scratch } = await startPod(find('Deployment', 'worker'), secrets);
  opensearch.child.kill('SIGKILL');
  await until(async () => !(await worker.isReady()));
  const client = await createClient({ coordinator: scalerUrl.origin, token: 'hunter3' });
  onTestFinished(client.close);
  await client.submit(spec);
  await until(async () => (await demand()) > 0);

  await opensearch.restart();
  const result = await client.wait('job');
  expect(result).toMatchObject({ writer: 'columns', records: { indexed: 500 } });
  expect([await demand(), await worker.isReady(), fs.readdirSync(scratch).length]).toEqual([0, true, 1]);
  worker.child.kill('SIGTERM');
  expect((await worker.done).status).toBe(0);

  const location = `${S3}/${bucket}/builds/job`;
  await restore(result.location, { target: NODE, location, outputCredentials: credentialsFor() });
  expect(await count(NODE, spec.index)).toBe(500);
});
