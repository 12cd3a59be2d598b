import fs from 'node:fs';
import path from 'node:path';
import { silentLogger } from '@shardwright/base';
import { commitJob, JobState } from '@shardwright/engine';
import { openJob } from '@shardwright/operations';
import { parseJobSpec } from '@shardwright/spec';
import { DiskStore } from '@shardwright/storage';
import { restore, verify } from 'shardwright';
import { expect, test } from 'vitest';
import { buildInto } from '../dist/packages/api/src/build.js';
import { filesBelow, numbered } from './support/files.ts';
import { failureOf, jobDir, specFor } from './support/jobs.ts';
import { NODE } from './support/opensearch.ts';

const OPTIONS = { logger: silentLogger };

/** A store that dies at its nth change. `died` resolves once the changes already under way have landed. */
function dyingStore(dir, crashAt, when) {
  const store = new DiskStore(dir);
  const underWay = [];
  store.died = new Promise((resolve) => {
    const die = () => new Promise(() => Promise.allSettled(underWay).then(() => resolve(true)));
    let changes = 0;
    for (const name of ['write', 'create', 'copy', 'removeFolder']) {
      store[name] = async (...args) => {
        const number = changes++;
        if (number > crashAt || (number === crashAt && when === 'before')) return die();
        const change = DiskStore.prototype[name].apply(store, args);
        underWay.push(change);
        return number === crashAt ? die() : change;
      };
    }
  });
  return store;
}

test('a real job commit, with rejects, can die before and after each of its changes', async () => {
  const spec = specFor([...numbered(20), 'oops'], {
    maxRejected: 1,
    settings: { use_compound_file: true, compound_format: true },
  });
  const dir = jobDir(spec);
  const stopsAtCommit = Object.assign(new DiskStore(dir), {
    copy: async (_, to) => (to.startsWith(spec.index) ? Promise.reject(new Error('stopped')) : undefined),
  });
  expect((await failureOf(buildInto(stopsAtCommit, parseJobSpec(spec), undefined, {}))).message).toBe(
    'stopped',
  );
  fs.cpSync(dir, `${dir}-uncommitted`, { recursive: true });

  const commitOn = async (store) => commitJob(await new JobState(await openJob(store)).refresh(), OPTIONS);
  const contentOf = (folder) =>
    filesBelow(folder).map((name) => [name, fs.readFileSync(path.join(folder, name), 'base64')]);
  await commitOn(new DiskStore(dir));
  const [whole, repository] = [dir, path.join(dir, spec.index)].map(contentOf);

  for (const when of ['before', 'after']) {
    let crashAt = 0;
    for (let died = true; died; crashAt++) {
      fs.rmSync(dir, { recursive: true });
      fs.cpSync(`${dir}-uncommitted`, dir, { recursive: true });
      const store = dyingStore(dir, crashAt, when);
      died = await Promise.race([store.died, commitOn(store).then(() => false)]);
      if (fs.existsSync(path.join(dir, spec.index, 'index-0')))
        expect(contentOf(path.join(dir, spec.index))).toEqual(repository);
      else expect(fs.existsSync(path.join(dir, '_SUCCESS'))).toBe(false);
      await commitOn(new DiskStore(dir));
      expect(contentOf(dir), `${when} change ${crashAt}`).toEqual(whole);
    }
    expect(crashAt).toBeGreaterThan(repository.length);
  }
  await restore(dir, { target: NODE });
  expect((await verify(dir, { target: NODE })).problems).toEqual([]);
});
