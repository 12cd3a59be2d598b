// Real servers that are only ever a source: Elasticsearch, and OpenSearch 1. They come from Maven, once.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';
import { inject, onTestFinished } from 'vitest';
import { fillCache } from '../../dist/packages/opensearch/src/sidecar/cache.js';
import { findJava } from '../../dist/packages/opensearch/src/sidecar/java.js';
import { mirror, nodeUser } from '../../dist/packages/opensearch/src/sidecar/node-user.js';
import { freePort } from '../../scripts/free-port.js';
import { tempDir } from './files.ts';
import { until } from './processes.ts';

const JVM_OPTIONS = '-Xms512m -Xmx512m -XX:+UseSerialGC -XX:TieredStopAtLevel=1 -XX:-AlwaysPreTouch';

function artifactOf(product, version) {
  if (version.startsWith('6.')) return `org.elasticsearch.distribution.zip:elasticsearch-oss:${version}:zip`;
  return `org.${product}.distribution.integ-test-zip:${product}:${version}:zip`;
}

function distributionOf(product, version) {
  return fillCache(`test-${product}-${version}`, async (cwd) => {
    const artifact = `-Dartifact=${artifactOf(product, version)}`;
    const run = promisify(execFile);
    await run('mvn', ['-q', '-B', 'dependency:copy', artifact, '-DoutputDirectory=.'], { cwd }).catch(
      (error) => {
        throw new Error(
          `Cannot get ${product} ${version}. This test needs Maven. ${error.stdout ?? error.message}`,
        );
      },
    );
    await run('python3', ['-m', 'zipfile', '-e', fs.readdirSync(cwd)[0], '.'], { cwd });
    return path.join(cwd, `${product}-${version}`);
  });
}

/** Starts a lone node for one test, and returns its URL. It can keep repositories in any `tempDir()`. */
export async function startOldServer(product, version) {
  // Elasticsearch 8 refuses a home that lies within its repositories or its temporary folder.
  const dir = fs.mkdtempSync(path.join(os.tmpdir(), 'shardwright-old-'));
  fs.chmodSync(dir, 0o777);
  const home = `${dir}/home`;
  await mirror(await distributionOf(product, version), home);
  const [port, transportPort] = [await freePort(), await freePort()];
  const settings = {
    'discovery.type': 'single-node',
    'network.host': '127.0.0.1',
    'http.port': port,
    'transport.port': transportPort,
    'path.repo': inject('root'),
    'cluster.routing.allocation.disk.threshold_enabled': false,
    ...(fs.existsSync(`${home}/modules/x-pack-core`) && { 'xpack.security.enabled': false }),
  };
  const replace = (file, lines) => {
    // The mirror's files are links to those in the cache.
    fs.rmSync(`${home}/config/${file}`);
    fs.writeFileSync(`${home}/config/${file}`, lines.join('\n'));
  };
  replace(
    `${product}.yml`,
    Object.entries(settings).map(([name, value]) => `${name}: ${value}`),
  );
  replace('jvm.options', [...JVM_OPTIONS.split(' '), `-Djava.io.tmpdir=${tempDir()}`]);
  for (const script of fs.readdirSync(`${home}/bin`)) fs.chmodSync(`${home}/bin/${script}`, 0o755);

  const { home: java } = (await findJava('2.19.6')) ?? {};
  if (!java) throw new Error(`${product} ${version} needs Java 17.`);
  const env = {
    PATH: process.env.PATH,
    JAVA_HOME: java,
    ES_JAVA_HOME: java,
    ES_TMPDIR: tempDir(),
    OPENSEARCH_TMPDIR: dir,
  };
  const child = spawn(`${home}/bin/${product}`, [], { cwd: dir, env, detached: true, ...nodeUser });
  let log = '';
  for (const output of [child.stdout, child.stderr])
    output.on('data', (text) => {
      log += text;
    });
  const closed = once(child, 'close');
  onTestFinished(async () => {
    // Elasticsearch 8 runs as the child of a launcher.
    if (child.exitCode === null) process.kill(-child.pid, 'SIGKILL');
    await closed;
    fs.rmSync(dir, { recursive: true });
  });
  const url = `http://127.0.0.1:${port}`;
  await until(async () => {
    if (child.exitCode !== null) throw new Error(`${product} ${version} has ended:\n${log}`);
    await new Promise((resolve) => setTimeout(resolve, 200));
    return (await fetch(`${url}/_cluster/health?wait_for_status=green`).catch(() => undefined))?.ok;
  }, 240_000);
  return url;
}
