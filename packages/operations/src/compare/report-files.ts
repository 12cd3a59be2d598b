import fs from 'node:fs/promises';
import path from 'node:path';
import { hasCode, invalidSpec, mayPass, messageOf, range } from '@shardwright/base';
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

/** Writes the files that the user has named, with the findings of these tasks. Without any, it only empties them. */
export async function writeReportFiles(
  { store, plan }: Job<ComparePlan>,
  manifests?: Manifest<FindingsSummary>[],
): Promise<void> {
  for (const name of ['report', 'deletes'] as const) {
    async function* content(): AsyncIterable<Buffer> {
      for (const manifest of manifests ?? []) {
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
    // The store would replace a link, a pipe or a device. A pipe can be written only once, so it is not emptied first.
    const isSpecial = (await fs.lstat(file).catch(() => undefined))?.isFile() === false;
    if (isSpecial && !manifests && (await fs.stat(file).catch(() => undefined))?.isFIFO()) continue;
    const writing = isSpecial
      ? fs.writeFile(file, content())
      : openStore(path.dirname(file), plan.outputCredentials).write(path.basename(file), content());
    await writing.catch((error) => {
      if (isSpecial) throw invalidSpec(`Cannot write ${file}: ${messageOf(error)}.`);
      throw hasCode(error, 'STORE_FAILED') && !mayPass(error) ? invalidSpec(messageOf(error)) : error;
    });
  }
}
