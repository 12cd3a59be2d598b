import fs from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { startFleet } from '../support/fleet.ts';
import { getOldRelease, OLD_RELEASE, oldFleetOn } from '../support/old-release.ts';
import { indexName, NODE } from '../support/opensearch.ts';
import { REPO } from '../support/processes.ts';
import { compileProgram, emptyProject, run } from '../support/projects.ts';

beforeAll(getOldRelease);

/** Type-checks and compiles the program in a project that has `release` as its shardwright. */
async function compiledAgainst(release) {
  const project = emptyProject();
  fs.mkdirSync(`${project}/node_modules`);
  fs.symlinkSync(release, `${project}/node_modules/shardwright`);
  await compileProgram(project, fs.readFileSync(`${REPO}test/fixtures/program-762f8d1.ts`, 'utf8'));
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
