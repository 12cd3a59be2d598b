import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { cachedDistribution } from '@shardwright/opensearch';
import * as tar from 'tar';
import { afterEach, expect, test, vi } from 'vitest';
import { tempDir, writeFile } from '../../../test/support/files.ts';

const VERSION = '2.14.0';

/** A Maven and a download site, each of which has the version or lacks it. No call leaves the process. */
async function sources({ mavenHasIt, siteHasIt }) {
  const [bin, home, asked] = [tempDir(), tempDir(), []];
  fs.mkdirSync(`${home}/top/lib`, { recursive: true });
  writeFile(`${home}/top/lib`, `opensearch-${VERSION}.jar`, '');
  const archive = await tar.create({ cwd: home, gzip: true }, ['top']).concat();
  const unpack = `mkdir -p ${home}/top/modules; case "$*" in *unpack*) cp -r ${home}/top opensearch-${VERSION};; *) for m in */; do mkdir -p $m/target/dependency; done;; esac`;
  const script = mavenHasIt ? unpack : 'echo "[ERROR] Could not find artifact"; exit 1';
  fs.chmodSync(writeFile(bin, 'mvn', `#!/bin/sh\n${script}\n`), 0o755);
  vi.stubEnv('PATH', `${bin}${path.delimiter}${process.env.PATH}`);
  vi.stubEnv('SHARDWRIGHT_CACHE_DIR', tempDir());
  vi.stubGlobal('fetch', async (url) => {
    asked.push(url);
    const body = url.endsWith('.sha512') ? createHash('sha512').update(archive).digest('hex') : archive;
    return siteHasIt ? new Response(body) : new Response('', { status: 404 });
  });
  return asked;
}

afterEach(() => {
  vi.unstubAllEnvs();
  vi.unstubAllGlobals();
});

test('a version that Maven lacks comes from the official archive', async () => {
  await sources({ mavenHasIt: false, siteHasIt: true });
  expect((await cachedDistribution(VERSION)).home).toContain(`${VERSION}-linux`);
});

test('a version that the named mirror lacks comes from Maven', async () => {
  const asked = await sources({ mavenHasIt: true, siteHasIt: false });
  vi.stubEnv('SHARDWRIGHT_DOWNLOAD_URL', 'http://127.0.0.1:1');
  expect([(await cachedDistribution(VERSION)).home, asked.length]).toEqual([
    expect.stringContaining('maven'),
    1,
  ]);
});

test('a version that neither has is refused with both reasons', async () => {
  await sources({ mavenHasIt: false, siteHasIt: false });
  await expect(cachedDistribution(VERSION)).rejects.toThrow(
    /Could not find artifact.*404.*--opensearch-home/,
  );
});
