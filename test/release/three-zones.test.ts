// The cluster runs the newest tested version, so this also restores an older build onto it.
import { TESTED_VERSIONS } from '@shardwright/opensearch';
import { build, restore, startSidecar, verify } from 'shardwright';
import { expect, inject, onTestFinished, test } from 'vitest';
import { freePort } from '../../scripts/free-port.js';
import { numbered, tempDir } from '../support/files.ts';
import { failureOf, specFor } from '../support/jobs.ts';
import { call, count, exists } from '../support/opensearch.ts';
import { until } from '../support/processes.ts';

const ZONES = ['a', 'b', 'c'];

async function startCluster() {
  const ports = [];
  for (const _ of [...ZONES, ...ZONES]) ports.push(await freePort());
  const data = ZONES.map(() => tempDir());
  const start = async (place) => {
    const node = await startSidecar({
      opensearchVersion: TESTED_VERSIONS[0],
      repoPaths: [inject('root')],
      heapMb: 512,
      writer: 'stock',
      port: ports[place + ZONES.length],
      settings: {
        'node.name': ZONES[place],
        'node.roles': ['cluster_manager', 'data'],
        'node.search.cache.size': '0b',
        'node.attr.zone': ZONES[place],
        'path.data': data[place],
        'transport.port': ports[place],
        'discovery.type': 'zen',
        'discovery.seed_hosts': ZONES.map((_, other) => `127.0.0.1:${ports[other]}`),
        'cluster.initial_cluster_manager_nodes': ZONES,
        'cluster.routing.allocation.awareness.attributes': 'zone',
        'cluster.routing.allocation.awareness.force.zone.values': ZONES,
        'cluster.routing.allocation.awareness.balance': true,
      },
    });
    onTestFinished(node.stop);
    return node;
  };
  return { nodes: await Promise.all(ZONES.map((_, place) => start(place))), start };
}

test('three nodes in three zones take a restore with replicas, though the one that is called restarts midway', async () => {
  const { nodes, start } = await startCluster();
  const target = nodes[0].url;
  const records = numbered(3000, (n) => ({ _id: `d${n}`, n, text: (n * 7919).toString(36).repeat(40) }));
  const spec = specFor(records, { shards: 3, target });
  const { location, warnings } = await build(spec);
  expect(warnings.join()).toContain('--replicas 2');
  expect((await failureOf(restore(location, { target }))).message).toContain('--replicas 2');
  expect(await exists(target, spec.index)).toBe(false);

  const limitSpeed = (url, speed) =>
    call(url, 'PUT', '/_cluster/settings', { persistent: { 'indices.recovery.max_bytes_per_sec': speed } });
  await limitSpeed(target, '2kb');
  const restoring = restore(location, { target, replicas: 2, alias: 'shop' });
  const copiesOn = async (url) => call(url, 'GET', `/_cat/shards/${spec.index}*?format=json`);
  await until(async () =>
    (await copiesOn(target)).some(({ node, state }) => node === 'a' && state === 'INITIALIZING'),
  );
  process.kill(nodes[0].pid, 'SIGKILL');
  await nodes[0].exited;
  await until(() => limitSpeed(nodes[1].url, null).catch(() => false));
  await start(0);

  expect(await restoring).toMatchObject({ documents: 3000, alias: { name: 'shop' } });
  await call(target, 'GET', `/_cluster/health/${spec.index}?wait_for_status=green&timeout=60s`);
  const copies = (await copiesOn(target)).map(({ shard, node, state }) => `${shard} ${node} ${state}`);
  expect(copies.sort()).toEqual(
    [0, 1, 2].flatMap((shard) => ZONES.map((zone) => `${shard} ${zone} STARTED`)),
  );
  for (const zone of ZONES)
    expect((await call(target, 'GET', `/shop/_count?preference=_only_nodes:${zone}`)).count).toBe(3000);
  expect([(await verify(location, { target })).problems, await count(target, 'shop')]).toEqual([[], 3000]);
});
