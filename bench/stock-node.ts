import fs from 'node:fs';
import path from 'node:path';
import { silentLogger } from '@shardwright/base';
import { cachedDistribution, giveToNodeUser, NodeProcess, untilReady } from '@shardwright/opensearch';
import type { RunningNode } from './setup.js';

export interface StockNode extends RunningNode {
  /** How long it took to start. */
  seconds: number;
  stop(): Promise<void>;
}

/** A node as a live cluster runs it: the distribution's own launcher and JVM options, with a large indexing buffer. */
export async function startStockNode(version: string, heapMb: number, parent: string): Promise<StockNode> {
  const { home, java } = await cachedDistribution(version);
  const dir = fs.mkdtempSync(path.join(parent, 'stock-'));
  fs.cpSync(home, dir, { recursive: true });
  for (const name of ['', ...fs.readdirSync(dir, { recursive: true, encoding: 'utf8' })])
    await giveToNodeUser(path.join(dir, name));
  for (const name of fs.readdirSync(path.join(dir, 'bin'))) fs.chmodSync(path.join(dir, 'bin', name), 0o755);
  const settings = {
    'discovery.type': 'single-node',
    'network.host': '127.0.0.1',
    'http.port': 0,
    'transport.port': 0,
    'node.portsfile': true,
    'cluster.routing.allocation.disk.threshold_enabled': false,
    'indices.memory.index_buffer_size': '40%',
    'indices.recovery.max_bytes_per_sec': '0',
    'path.repo': parent,
  };
  const javaHome = java.home.startsWith(home) ? path.join(dir, 'jdk') : java.home;
  const environment = [
    `OPENSEARCH_JAVA_HOME=${javaHome}`,
    `OPENSEARCH_JAVA_OPTS=-Xms${heapMb}m -Xmx${heapMb}m`,
    `OPENSEARCH_TMPDIR=${dir}`,
  ];
  const flags = Object.entries(settings).map(([name, value]) => `-E${name}=${value}`);
  const started = performance.now();
  const node = new NodeProcess(['env', ...environment, 'bin/opensearch', ...flags], dir, silentLogger);
  const url = await untilReady(node);
  return { url, pid: node.pid, seconds: (performance.now() - started) / 1000, stop: () => node.stop() };
}
