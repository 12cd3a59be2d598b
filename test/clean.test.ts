import fs from 'node:fs';
import path from 'node:path';
import { build, verify } from 'shardwright';
import { expect, test } from 'vitest';
import { filesBelow, numbered, writeFile } from './support/files.ts';
import { failureOf, specFor } from './support/jobs.ts';
import { cli } from './support/processes.ts';

test('clean removes litter and abandoned jobs, and never a snapshot, a recent job or a stranger', async () => {
  const spec = specFor(numbered(10), { shards: 1 });
  const at = (...names) => path.join(spec.output, ...names);
  await build({ ...spec, jobId: 'done' });
  await failureOf(build({ ...spec, jobId: 'recent', idField: 'absent' }));
  fs.cpSync(at('recent'), at('old'), { recursive: true });
  fs.cpSync(at('done'), at('published'), { recursive: true });
  fs.rmSync(at('published', '_SUCCESS'));
  writeFile(at('stranger'), '_temporary/theirs', 'x');
  const longAgo = new Date(Date.now() - 8 * 86_400_000);
  for (const name of filesBelow(spec.output))
    if (!name.startsWith('recent')) fs.utimesSync(at(name), longAgo, longAgo);
  writeFile(at('done'), '_temporary/build-0/attempt-dead/blob', 'litter');
  writeFile(at('done'), `${spec.index}/.draft-1`, 'litter');

  const before = filesBelow(spec.output);
  expect((await cli(['clean', spec.output, '--dry-run'])).stdout).toContain(
    'done is finished: would remove 1 object (6 B)',
  );
  expect(filesBelow(spec.output)).toEqual(before);

  const { jobs } = JSON.parse((await cli(['clean', spec.output, '--json'])).stdout);
  expect(jobs.map(({ state }) => state)).toEqual(['finished', 'abandoned', 'unfinished', 'unfinished']);
  expect(filesBelow(spec.output)).toEqual(
    before.filter((name) => !/^old\/|^done\/_temporary|\.draft-/.test(name)),
  );
  expect(fs.existsSync(at('old'))).toBe(false);
  expect((await verify(at('done'))).ok).toBe(true);
});
