import fs from 'node:fs/promises';
import path from 'node:path';
import { invalidSpec, messageOf, range, ShardwrightError } from '@shardwright/base';
import { folderOf, type Job, type Manifest } from '@shardwright/engine';
import { openStore, readWhole } from '@shardwright/storage';
import { type Finding, type FindingsSummary, findingsKey } from './findings.js';
import type { ComparePlan } from './plan.js';

const LINES = {
  report: ({ kind, index, id, routing, batch }: Finding) =>
    `${JSON.stringify({ kind, index, id, routing, batch })}\n`,
  deletes({ kind, index, id, routing, version }: Finding) {
    const members = JSON.stringify({ _index: index, _id: id, routing }).slice(1, -1);
    // With its version, the delete spares a document that has been written since.
    return kind === 'extra'
      ? `{"delete":{${members},"version":${version},"version_type":"external_gte"}}\n`
      : '';
  },
};

/** Writes the files that the user has named, with the findings of these tasks. */
export async function writeReportFiles(
  { store, plan }: Job<ComparePlan>,
  manifests: Manifest<FindingsSummary>[],
): Promise<void> {
  for (const name of ['report', 'deletes'] as const) {
    async function* content(): AsyncIterable<Buffer> {
      for (const manifest of manifests) {
        for (const number of range(manifest.objects)) {
          const lines = (await readWhole(store, findingsKey(folderOf(manifest), number)))
            .toString()
            .trimEnd()
            .split('\n');
          yield Buffer.from(lines.map((line) => LINES[name](JSON.parse(line))).join(''));
        }
      }
    }
    const file = plan[name];
    if (file === undefined) continue;
    // A pipe or a device cannot be replaced as the store replaces a file.
    const isDevice = (await fs.stat(file).catch(() => undefined))?.isFile() === false;
    const writing = isDevice
      ? fs.writeFile(file, content())
      : openStore(path.dirname(file), plan.outputCredentials).write(path.basename(file), content());
    await writing.catch((error) => {
      throw error instanceof ShardwrightError
        ? error
        : invalidSpec(`Cannot write ${file}: ${messageOf(error)}.`);
    });
  }
}
