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
import { scratchBytesFor } from '@shardwright/operations';
import { type Finding, failed, ok, warning } from './finding.js';

const TMPFS = 0x01021994;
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
  const [free, needed] = [bavail * bsize, scratchBytesFor(shardBytes)];
  const detail = `${dir} has ${formatBytes(free)} free, and building ${formatBytes(shardBytes)} of input takes ${formatBytes(needed)}.`;
  if (free < needed)
    return failed(
      detail,
      `Give --scratch-dir a disk with ${formatBytes(needed)} free, or lower --part-bytes.`,
    );
  return type === TMPFS
    ? warning(`${detail} It is held in memory.`, 'Give --scratch-dir a real disk.')
    : ok(detail);
}
