import fs from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { CHECK_JSONSCHEMA } from '../../scripts/services.js';
import { tempDir, writeFile } from '../support/files.ts';
import { statusOf } from '../support/metrics.ts';
import { count } from '../support/opensearch.ts';
import { REPO, start, until } from '../support/processes.ts';
import { runTool } from '../support/tools.ts';

test('the Compose file fits its schema, and one with a wrong key does not', async () => {
  const check = (file) => runTool(CHECK_JSONSCHEMA, '--builtin-schema', 'vendor.compose-spec', file);
  const file = `${REPO}docker-compose.yml`;
  const { status, stdout } = await check(file);
  expect(status, stdout).toBe(0);
  const spoiled = fs.readFileSync(file, 'utf8').replace('read_only', 'readonly');
  expect((await check(writeFile(tempDir(), 'compose.yml', spoiled))).stdout).toContain('readonly');
});

test("npm run dev runs the Compose file's commands, the steps that it prints work, and Ctrl-C leaves nothing", async () => {
  const dev = start(process.execPath, ['dist/scripts/dev.js', '--workers', '1', '--json']);
  // Before the kill that follows every test, which would leave its services running.
  onTestFinished(() => (dev.child.kill('SIGINT') ? dev.done.then(() => {}) : undefined));
  await until(() => dev.stdout !== '' || dev.child.exitCode !== null, 240_000);
  expect(dev.child.exitCode, dev.stderr).toBeNull();
  const { dashboard, logs, variables, commands } = JSON.parse(dev.stdout);
  expect(await (await fetch(dashboard)).text()).toContain('<title>Shardwright');

  const script = commands.join('\n').replaceAll('npx shardwright', 'node bin/shardwright.js');
  const steps = await start('sh', ['-ec', script]).done;
  expect(steps.status, steps.stderr).toBe(0);
  expect(await count(variables.TARGET, 'prices')).toBeGreaterThan(0);

  dev.child.kill('SIGINT');
  expect((await dev.done).status).toBe(0);
  const urls = [dashboard, variables.TARGET, variables.AWS_ENDPOINT_URL];
  expect([fs.existsSync(logs), ...(await Promise.all(urls.map(statusOf)))]).toEqual([false, 0, 0, 0]);
});
