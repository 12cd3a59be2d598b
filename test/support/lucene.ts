// Reads the Lucene indexes inside a job's snapshot, with the jars of the version that built them.
import fs from 'node:fs';
import path from 'node:path';
import {
  cachedDistribution,
  decodeMetadataBlob,
  parseRepositoryRoot,
  smileToPlain,
} from '@shardwright/opensearch';
import { expect } from 'vitest';
import { tempDir } from './files.ts';
import { REPO, start } from './processes.ts';

function unpackFirstShard({ indexes: [{ repository }] }) {
  const read = (blob) => fs.readFileSync(path.join(repository, blob));
  const [shard] = parseRepositoryRoot(read('index-0')).shards;
  const dir = path.join(tempDir(), 'index');
  fs.mkdirSync(dir);
  for (const file of smileToPlain(decodeMetadataBlob(read(shard.snapshot))).files) {
    const content = file.name.startsWith('v__') ? file.meta_hash : read(`${shard.folder}/${file.name}`);
    fs.writeFileSync(path.join(dir, file.physical_name), content);
  }
  return dir;
}

/** For each job of one shard, all that its index holds, as the lines of IndexDump. CheckIndex must find it clean. */
export async function dumpsOf(jobs) {
  const { home, java } = await cachedDistribution(jobs[0].opensearchVersion);
  const folders = jobs.map(unpackFirstShard);
  const program = `${REPO}plugin/src/test/java/shardwright/IndexDump.java`;
  const flags = ['-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1', '-cp', `${home}/lib/*`];
  const { status, stderr } = await start(`${java.home}/bin/java`, [...flags, program, ...folders]).done;
  expect(status, stderr).toBe(0);
  return folders.map((folder) => fs.readFileSync(`${folder}.txt`, 'latin1').split('\n').filter(Boolean));
}

/** The first few lines that only one of two dumps has. */
export function differences(ours, theirs) {
  const only = (lines, others) => lines.filter((line) => !others.has(line)).slice(0, 5);
  return [
    ...only(ours, new Set(theirs)).map((line) => `columns: ${line.slice(0, 600)}`),
    ...only(theirs, new Set(ours)).map((line) => `stock:   ${line.slice(0, 600)}`),
    ...(ours.length === theirs.length ? [] : [`${ours.length} lines against ${theirs.length}`]),
  ];
}
