import { existsSync } from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import { formatBytes } from '@shardwright/base';
import { newAttemptId } from '@shardwright/engine';
import {
  chooseDistribution,
  FIRST_ROOT,
  fastestWriterFor,
  type NodeOptions,
  ScratchIndex,
  type Sidecar,
  SNAPSHOT_NAME,
} from '@shardwright/opensearch';
import { type Finding, failed, ok, warning } from './finding.js';

const TMPFS = 0x01021994;
/** The shard, its snapshot and its translog. */
const COPIES_OF_A_SHARD = 3;
const SMALL_SHARD_BYTES = 300e6;

export async function checkJava(options: NodeOptions): Promise<Finding> {
  const { java, version } = await chooseDistribution(options);
  const detail = `Java ${java.major} at ${java.home} can run OpenSearch ${version}.`;
  return existsSync(path.join(java.home, 'bin', 'javac')) || options.writer === 'stock'
    ? ok(detail)
    : warning(`${detail} It has no javac.`, 'Install a whole JDK, which the column writer is compiled with.');
}

/** Does what each build does: makes an index, has it saved, and reads the snapshot from this process. */
export async function checkSidecar(sidecar: Sidecar, { writer, signal }: NodeOptions): Promise<Finding> {
  const index = new ScratchIndex(sidecar, `shardwright-doctor-${newAttemptId()}`, signal);
  try {
    await index.create({ settings: { number_of_shards: 1, number_of_replicas: 0 } });
    await (await index.snapshot(SNAPSHOT_NAME)).read(FIRST_ROOT);
  } finally {
    await index.remove();
  }
  const detail = `OpenSearch ${sidecar.version} takes snapshots, and builds with the ${sidecar.writer === 'columns' ? 'column' : sidecar.writer} writer.`;
  return sidecar.writer === (writer ?? fastestWriterFor(sidecar.version))
    ? ok(detail)
    : warning(detail, "For faster builds, give it the writers' plugin: see docs/sidecar.md.");
}

export async function checkDisk(dir: string, shardBytes = SMALL_SHARD_BYTES): Promise<Finding> {
  const { bavail, bsize, type } = await fs.statfs(dir);
  const room = (bavail * bsize) / COPIES_OF_A_SHARD;
  const detail = `${dir} has ${formatBytes(bavail * bsize)} free, enough for a shard of ${formatBytes(room)} of input.`;
  if (room < shardBytes) {
    const needed = formatBytes(shardBytes * COPIES_OF_A_SHARD);
    return failed(detail, `Give --scratch-dir a disk with ${needed} free, or use more shards.`);
  }
  return type === TMPFS
    ? warning(`${detail} It is held in memory.`, 'Give --scratch-dir a real disk.')
    : ok(detail);
}
