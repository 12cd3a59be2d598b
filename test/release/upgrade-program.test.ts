import fs from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { tempDir, writeFile } from '../support/files.ts';
import { startFleet } from '../support/fleet.ts';
import { getOldRelease, OLD_RELEASE, oldFleetOn } from '../support/old-release.ts';
import { indexName, NODE } from '../support/opensearch.ts';
import { REPO, start } from '../support/processes.ts';

beforeAll(getOldRelease);

async function run(cwd, command, ...args) {
  const { status, stdout, stderr } = await start(command, args, { cwd }).done;
  expect(status, stdout + stderr).toBe(0);
  return stdout;
}

/** Type-checks and compiles the program in a project that has `release` as its shardwright. */
async function compiledAgainst(release) {
  const project = tempDir();
  writeFile(project, 'package.json', '{"type":"module"}');
  fs.copyFileSync(`${REPO}test/fixtures/program-762f8d1.ts`, `${project}/program.ts`);
  fs.mkdirSync(`${project}/node_modules`);
  fs.symlinkSync(release, `${project}/node_modules/shardwright`);
  const types = ['--types', 'node', '--typeRoots', `${REPO}node_modules/@types`, '--skipLibCheck'];
  await run(
    project,
    `${REPO}node_modules/.bin/tsc`,
    'program.ts',
    '--strict',
    '--module',
    'nodenext',
    ...types,
  );
  return project;
}

// The run on the old release proves that what is expected is what the program always gave.
test.each([
  ['that release', OLD_RELEASE, oldFleetOn],
  ["today's code", REPO, (fleet) => fleet],
])('a program written for the old release type-checks and runs on %s', async (_, release, servicesOn) => {
  const fleet = await startFleet();
  const services = servicesOn(fleet);
  const [project] = await Promise.all([compiledAgainst(release), services.coordinator(), services.worker()]);
  const index = indexName();
  const output = await run(project, process.execPath, 'program.js', project, index, NODE, fleet.redis);
  expect(JSON.parse(output)).toEqual({
    built: ['built', 20, [20], true, true],
    restored: [index, 20, 1, { name: `${index}-alias`, movedFrom: [] }, 'NAME_TAKEN'],
    verified: [true, []],
    exported: [
      true,
      20,
      [
        ['0', 10],
        ['10', 10],
        ['tail', 0],
      ],
    ],
    throttled: 5000,
    tried: true,
    loaded: ['loaded', `${project}/loads/loaded`, 20, 20],
    compared: [true, 20],
    queued: ['completed', 20, [20], `${project}/jobs/queued`, ['queued']],
    cleaned: [
      [`${project}/jobs/built`, 'finished'],
      [`${project}/jobs/queued`, 'finished'],
    ],
  });
});
