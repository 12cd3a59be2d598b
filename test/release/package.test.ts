import fs from 'node:fs';
import path from 'node:path';
import { cachedDistribution } from '@shardwright/opensearch';
import { expect, test } from 'vitest';
import { numbered, tempDir } from '../support/files.ts';
import { jobDir, specFor } from '../support/jobs.ts';
import { count, NODE } from '../support/opensearch.ts';
import { cli, flagsOf, REPO } from '../support/processes.ts';
import { compileProgram, emptyProject, run } from '../support/projects.ts';

async function packed() {
  const dir = tempDir();
  await run(REPO, 'npm', 'pack', '--pack-destination', dir);
  return path.join(dir, fs.readdirSync(dir)[0]);
}

/** The working tree as a repository of its own, so that uncommitted changes are tested too. */
async function gitUrl() {
  const dir = tempDir();
  for (const name of (await run(REPO, 'git', 'ls-files', '-zco', '--exclude-standard')).split('\0')) {
    if (name !== '' && fs.existsSync(path.join(REPO, name)))
      fs.cpSync(path.join(REPO, name), path.join(dir, name));
  }
  await run(dir, 'git', 'init', '-q');
  await run(dir, 'git', 'add', '-A');
  await run(dir, 'git', '-c', 'user.name=test', '-c', 'user.email=test@example.com', 'commit', '-qm', 'test');
  return `git+file://${dir}`;
}

const PROGRAM = `
import { build, type JobResult, restore } from 'shardwright';
async function* documents() { yield { n: 1 }; yield { n: 2 }; }
const [output = '', index = '', node = ''] = process.argv.slice(2);
const job: JobResult = await build({ input: documents(), output, index, shards: 1, sidecar: node });
await restore(job.location, { target: node });
`;

test.each([
  ['npm pack', packed],
  ['a git URL', gitUrl],
])('installed from %s, the command and the typed library work', async (_, source) => {
  const project = emptyProject();
  await run(project, 'npm', 'install', '--prefer-offline', '--no-audit', await source());

  const spec = specFor(numbered(100));
  await run(project, 'npx', 'shardwright', 'build', ...flagsOf(spec));
  await run(project, 'npx', 'shardwright', 'restore', jobDir(spec), '--target', NODE);
  expect(await count(NODE, spec.index)).toBe(100);

  await compileProgram(project, PROGRAM);
  await run(project, process.execPath, 'program.js', spec.output, `${spec.index}-library`, NODE);
  expect(await count(NODE, `${spec.index}-library`)).toBe(2);
});

test('the demo builds, restores and queries real data, with nothing cached but OpenSearch', async () => {
  const cache = tempDir();
  const { home } = await cachedDistribution('3.5.0');
  fs.symlinkSync(home, path.join(cache, path.basename(home)));
  const { status, stdout, stderr } = await cli(['demo', '--json'], { env: { SHARDWRIGHT_CACHE_DIR: cache } });
  expect(status, stderr).toBe(0);
  const { records, writer, answer } = JSON.parse(stdout);
  expect([records.indexed, writer]).toEqual([135_233, 'columns']);
  expect(answer.slice(0, 2).map(({ name }) => name)).toEqual(['Munich', 'Milan']);
});
