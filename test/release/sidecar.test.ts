import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { cachedDistribution } from '@shardwright/opensearch';
import { build, restore, startSidecar } from 'shardwright';
import * as tar from 'tar';
import { expect, onTestFinished, test } from 'vitest';
import { filesBelow, numbered, tempDir, writeFile } from '../support/files.ts';
import { expectUnpublished, failureOf, jobDir, specFor } from '../support/jobs.ts';
import { call, count, exists, NODE, OLD_NODE } from '../support/opensearch.ts';
import { cli, flagsOf, isRunning, startCli, until } from '../support/processes.ts';
import { serve } from '../support/proxy.ts';

const OLD = '2.19.6';

/** Serves an archive where the official site has it, and counts its downloads. */
async function downloadSite(archive, checksum = createHash('sha512').update(archive).digest('hex')) {
  const name = `opensearch-min-${OLD}-linux-${process.arch}.tar.gz`;
  const site = { downloads: 0 };
  site.url = await serve(({ url }, response) => {
    if (url === `/${OLD}/${name}.sha512`) return response.end(`${checksum}  ${name}\n`);
    if (url !== `/${OLD}/${name}`) return response.writeHead(404).end();
    site.downloads++;
    response.end(archive);
  });
  return site;
}

/** A real distribution with a real JDK, laid out like the official archive. */
async function officialArchive() {
  const { home, java } = await cachedDistribution(OLD);
  const dir = tempDir();
  const top = `opensearch-${OLD}`;
  fs.cpSync(home, path.join(dir, top), { recursive: true });
  const jdk = path.join(dir, top, 'jdk');
  if (!fs.existsSync(jdk)) {
    const filter = (file) => fs.existsSync(file) && !/\/(jmods|src\.zip|man|legal|docs)$/.test(file);
    await fs.promises.cp(java.home, jdk, { recursive: true, dereference: true, filter });
  }
  return tar.create({ cwd: dir, gzip: { level: 0 } }, [top]).concat();
}

test('without Maven, two processes fill one private cache from the official archive, and no node outlives its parent', async () => {
  const site = await downloadSite(await officialArchive());
  const [cache, scratch] = [tempDir(), tempDir()];
  fs.chmodSync(cache, 0o700);
  const env = {
    SHARDWRIGHT_DOWNLOAD_URL: site.url,
    SHARDWRIGHT_CACHE_DIR: cache,
    PATH: '',
    JAVA_HOME: '',
    OPENSEARCH_JAVA_HOME: '',
  };
  const args = [
    'sidecar',
    '--opensearch-version',
    OLD,
    '--scratch-dir',
    scratch,
    '--heap-mb',
    '400',
    '--json',
  ];
  const runs = [startCli(args, { env }), startCli(args, { env })];
  await until(() => runs.every((run) => run.stdout !== '' || run.child.exitCode !== null), 240_000);
  const nodes = runs.map((run) => JSON.parse(run.stdout));
  expect(nodes).toMatchObject([{ version: OLD }, { version: OLD }]);
  expect(site.downloads).toBe(1);
  expect(fs.readdirSync(cache).sort()).toEqual([
    `opensearch-${OLD}-linux-${process.arch}`,
    expect.stringMatching(/^plugin-shardwright-column-writer-[\d.]+-\w+$/),
  ]);

  const [info] = Object.values((await call(nodes[0].url, 'GET', '/_nodes')).nodes);
  for (const address of [...info.http.bound_address, ...info.transport.bound_address])
    expect(address).toMatch(/^127\.0\.0\.1:/);
  expect(info.jvm.input_arguments).toContain('-Xmx400m');
  expect(fs.readlinkSync(`/proc/${nodes[0].pid}/exe`)).toMatch(/shardwright-case-.*\/jdk\/bin\/java$/);

  runs[0].child.kill('SIGKILL');
  runs[1].child.kill('SIGINT');
  expect((await runs[1].done).status).toBe(0);
  await until(() => !nodes.some(({ pid }) => isRunning(pid)) && fs.readdirSync(scratch).length === 0, 30_000);
});

test('an archive that fails its checksum is not kept', async () => {
  const site = await downloadSite(Buffer.from('altered'), 'ab'.repeat(64));
  const cache = tempDir();
  const run = await cli(['sidecar', '--opensearch-version', OLD], {
    env: { SHARDWRIGHT_DOWNLOAD_URL: site.url, SHARDWRIGHT_CACHE_DIR: cache },
  });
  expect(run).toMatchObject({ status: 1, stderr: expect.stringContaining('SHA-512') });
  expect(filesBelow(cache)).toEqual([]);
});

test('--target picks the version; a sidecar that dies gives a clear error and a job that resumes', async () => {
  const spec = {
    ...specFor(numbered(20_000), { sidecar: OLD_NODE }),
    sidecar: undefined,
    target: OLD_NODE,
    heapMb: 512,
  };
  const run = startCli(['build', ...flagsOf(spec)]);
  await until(() => /^build /m.test(run.stderr) || run.child.exitCode !== null);
  process.kill(Number(execFileSync('pgrep', ['-P', String(run.child.pid)])), 'SIGKILL');
  const { status, stderr } = await run.done;
  expect(stderr).toMatch(/The sidecar was killed by SIGKILL.*--job-id job/s);
  expect(status).toBe(1);
  expectUnpublished(spec);

  expect(await build({ ...spec, sidecar: OLD_NODE })).toMatchObject({ opensearchVersion: OLD });
  await restore(jobDir(spec), { target: OLD_NODE });
  expect(await count(OLD_NODE, spec.index)).toBe(20_000);
});

test('an installed distribution is used with its analysis files, and a target that lacks one or a module is refused', async () => {
  const opensearchHome = path.join(tempDir(), 'installed');
  fs.cpSync((await cachedDistribution(OLD)).home, opensearchHome, { recursive: true });
  const config = writeFile(opensearchHome, 'config/words.txt', 'car, automobile\n');
  const analysis = {
    filter: { words: { type: 'synonym', synonyms_path: 'words.txt' } },
    analyzer: { default: { tokenizer: 'standard', filter: ['words'] } },
  };
  const spec = {
    ...specFor([{ text: 'car' }], { settings: { analysis } }),
    sidecar: undefined,
    opensearchHome,
    heapMb: 512,
  };
  const job = await build(spec);
  const error = await failureOf(restore(job.location, { target: NODE }));
  expect(error).toMatchObject({ code: 'TARGET_INCOMPATIBLE', message: expect.stringMatching(/words/) });
  expect(await exists(NODE, spec.index)).toBe(false);

  fs.rmSync(path.join(opensearchHome, 'modules/parent-join'), { recursive: true });
  const target = await startSidecar({ opensearchHome, heapMb: 512, repoPaths: [spec.output] });
  onTestFinished(target.stop);
  expect(fs.existsSync(config)).toBe(true);
  await restore(job.location, { target: target.url });
  expect((await call(target.url, 'GET', `/${spec.index}/_count?q=text:automobile`)).count).toBe(1);

  const mapping = { properties: { family: { type: 'join', relations: { parent: 'child' } } } };
  const withJoin = await build(specFor([{ family: 'parent' }], { sidecar: OLD_NODE, mapping }));
  expect((await failureOf(restore(withJoin.location, { target: target.url }))).message).toMatch(
    /\[join\].*parent-join/,
  );

  await call(target.url, 'PUT', '/_template/all', {
    index_patterns: ['*'],
    settings: { codec: 'best_compression' },
  });
  expect((await failureOf(build({ ...spec, jobId: 'other', sidecar: target.url }))).message).toContain(
    'index template "all"',
  );
});
