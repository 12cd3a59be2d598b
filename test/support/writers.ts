import { build } from 'shardwright';
import { readJsonl } from './files.ts';
import { specFor } from './jobs.ts';

/** Builds one shard from the same input with the column writer and with the stock writer. */
export async function buildBothWays(sidecar, input, fields) {
  const spec = specFor(input, { sidecar, shards: 1, maxRejected: 1e6, ...fields });
  const [columns, stock] = await Promise.all(
    ['columns', 'stock'].map((writer) => build({ ...spec, jobId: writer, writer })),
  );
  return { columns, stock };
}

/** What a job says of its records and its mapping, which no writer may change. */
export function outcomeOf({ records, rejectedFiles, indexes }) {
  const rejects = rejectedFiles ? readJsonl(rejectedFiles.reasons) : [];
  return { records, mapping: indexes[0].mapping, rejects: rejects.sort((a, b) => a.line - b.line) };
}
