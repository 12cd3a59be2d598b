import { build } from 'shardwright';
import { expect } from 'vitest';
import { readJsonl } from './files.ts';
import { specFor } from './jobs.ts';
import { differences, dumpsOf } from './lucene.ts';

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

export async function expectEqualInLucene(cases) {
  const dumps = await dumpsOf(cases.flatMap(({ columns, stock }) => [columns, stock]));
  for (const [place, { name, columns, stock }] of cases.entries()) {
    // The writer's own check must not have stood in for this one.
    expect.soft([columns.writer, stock.writer, columns.warnings], name).toEqual(['columns', 'stock', []]);
    expect.soft(outcomeOf(columns), name).toEqual(outcomeOf(stock));
    expect.soft(differences(dumps[place * 2], dumps[place * 2 + 1]), name).toEqual([]);
    expect(dumps[place * 2].length).toBeGreaterThan(columns.records.indexed * 5);
  }
}
