import fs from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { parseJobSpec } from '@shardwright/spec';
import { DiskStore } from '@shardwright/storage';
import { compare, exportCluster, load, restore, ShardwrightError } from 'shardwright';
import { expect, test } from 'vitest';
import { buildInto } from '../../dist/packages/api/src/build.js';
import { ANALYSIS, expectSameIndex, generateRecords, MAPPING } from '../support/differential.ts';
import { filesBelow, tempDir } from '../support/files.ts';
import { buildAndRestore, jobDir, specFor } from '../support/jobs.ts';
import { call, indexName, NODE } from '../support/opensearch.ts';
import { isBulk, proxy } from '../support/proxy.ts';
import { seeded } from '../support/random.ts';
import { isPage } from '../support/source.ts';

const SEED = Number(process.env.SEED ?? 14);
const pause = (random) => new Promise((resolve) => setTimeout(resolve, random.below(40)));

/** It delays each write, so that tasks end in another order, and fails the first commit of some tasks. */
function unsteadyStore(dir, random, failed) {
  const store = new DiskStore(dir);
  for (const name of ['write', 'upload', 'create', 'copy']) {
    store[name] = async (key, ...rest) => {
      await pause(random);
      if (key.startsWith('_job/tasks/') && !failed.has(key) && random.chance(0.3) && failed.add(key))
        throw new ShardwrightError('STORE_FAILED', 'injected', { retryable: true });
      return DiskStore.prototype[name].call(store, key, ...rest);
    };
  }
  return store;
}

test(`on the real stages, racing runs with failed attempts, other splits and other parts give the same result (SEED=${SEED})`, async () => {
  const random = seeded(SEED);
  const lines = generateRecords(SEED, 400).map(({ line }) => line);
  // Whichever of these a build met first would decide the field's type.
  lines.splice(50, 0, '{"_id":"first","rank":-1,"moody":1}');
  lines.push('{"_id":"last","rank":-2,"moody":"text"}');
  const calm = specFor(lines, { mapping: MAPPING, settings: ANALYSIS, maxRejected: 1 });
  const expected = await buildAndRestore(calm);

  const stormy = { ...calm, jobId: 'stormy', index: indexName(), splitBytes: 9000, partBytes: 30_000 };
  const failed = new Set();
  const [one, other] = await Promise.all(
    [0, 1].map(() =>
      buildInto(unsteadyStore(jobDir(stormy), random, failed), parseJobSpec(stormy), undefined, {}),
    ),
  );
  expect([failed.size > 3, other, one.records]).toEqual([true, one, expected.records]);
  await restore(one.location, { target: NODE });
  await expectSameIndex(NODE, stormy.index, calm.index, 2);
  expect(fs.readFileSync(one.rejectedFiles.reasons, 'utf8')).toBe(
    fs.readFileSync(expected.rejectedFiles.reasons, 'utf8'),
  );

  let faults = 0;
  const unsteady = await proxy(NODE, async (request, forward) => {
    await pause(random);
    if ((isPage(request) || isBulk(request)) && random.chance(0.1) && ++faults)
      return forward().then(() => 'drop');
  });
  const exported = async (url, splitBytes) => {
    const output = tempDir();
    await exportCluster({ input: `${url}/${calm.index}`, output, splitBytes });
    const files = filesBelow(output).filter((name) => name.endsWith('.gz'));
    return files
      .flatMap((name) =>
        gunzipSync(fs.readFileSync(`${output}/${name}`))
          .toString()
          .split('\n')
          .filter(Boolean),
      )
      .sort();
  };
  expect(await exported(unsteady, 9000)).toEqual(await exported(NODE, undefined));

  const index = indexName();
  await call(NODE, 'PUT', `/${index}`, { mappings: MAPPING, settings: ANALYSIS });
  await load({
    input: calm.input,
    output: calm.output,
    index,
    target: unsteady,
    splitBytes: 20_000,
    maxRejected: 1,
  });
  const compared = (target, splitBytes) => compare({ input: calm.input, index, target, splitBytes });
  const result = await compared(unsteady, 9000);
  expect(result).toEqual(await compared(NODE, undefined));
  expect([
    result.missing.documents.map(({ id }) => id),
    result.extra.count,
    result.different.count,
    faults > 0,
  ]).toEqual([['last'], 0, 0, true]);
});
