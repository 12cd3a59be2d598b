import { formatBytes, formatCount, plural, shellQuote, table } from '@shardwright/base';
import type { CompareResult, ExportResult, LoadResult } from '@shardwright/operations';
import type { Pace } from '@shardwright/spec';

const MOST_LISTED = 10;

const countsOf = (counts: Record<string, number>) =>
  Object.entries(counts)
    .map(([name, count]) => `${formatCount(count)} ${name}`)
    .join(', ');
const indented = (lines: string[]) => lines.map((line) => `  ${line}`);

export function describeExport({ location, isFinished, documents, batches }: ExportResult): string {
  const rows = batches.map(({ name, documents }) => [
    name,
    documents === undefined ? 'to do' : formatCount(documents),
  ]);
  return [
    `The export in ${location} is ${isFinished ? 'done' : 'not finished'}, with ${plural(documents, 'document')}.`,
    ...indented(table(rows)),
    isFinished
      ? `Build it with: shardwright build --input ${shellQuote(location)} ...`
      : 'Run it again for the other batches.',
  ].join('\n');
}

export function describeLoad({
  location,
  records,
  results,
  rejectedFiles,
  sourceSnapshot,
}: LoadResult): string {
  const rows = [
    ['snapshot:', sourceSnapshot ?? ''],
    ['records:', countsOf(records)],
    ['results:', countsOf(results)],
    ['rejected:', rejectedFiles?.records ?? ''],
    ['reasons:', rejectedFiles?.reasons ?? ''],
    ['folder:', location ?? ''],
  ];
  return ['The load is done.', ...indented(table(rows.filter(([, value]) => value)))].join('\n');
}

export function describeComparison(result: CompareResult): string {
  const { ok, isSample, compared, batches } = result;
  const rows = batches.map(({ name, expected, found }) => [
    name,
    formatCount(expected),
    formatCount(found),
    expected === found ? '' : 'differs',
  ]);
  const kinds = (['missing', 'extra', 'different'] as const).flatMap((kind) => {
    const { count, documents } = result[kind];
    const listed = documents.slice(0, MOST_LISTED).map(({ index, id, routing }) => {
      return `${index} ${JSON.stringify(id)}${routing === undefined ? '' : `, routing ${JSON.stringify(routing)}`}`;
    });
    return count === 0
      ? []
      : [
          `${formatCount(count)} ${kind}:`,
          ...indented([...listed, ...(count > MOST_LISTED ? ['(--report FILE lists them all)'] : [])]),
        ];
  });
  const scope = `${isSample ? 'a sample of' : 'all'} ${plural(compared, 'document')}`;
  return [
    ...(rows.length > 0 ? table([['BATCH', 'EXPECTED', 'FOUND'], ...rows]) : []),
    ...kinds,
    `The target ${ok ? 'matches' : 'does not match'} the source, by ${scope}.`,
  ].join('\n');
}

export function describePace({
  maxDocsPerSecond,
  maxBytesPerSecond,
  window = 'always',
  timeZone = 'UTC',
}: Pace): string {
  const limits = [
    maxDocsPerSecond && plural(maxDocsPerSecond, 'document'),
    maxBytesPerSecond && formatBytes(maxBytesPerSecond),
  ].filter(Boolean);
  const limit = limits.length === 0 ? 'none' : `${limits.join(' and ')} a second`;
  return `Limit: ${limit}\nWindow: ${window === 'always' ? window : `${window} ${timeZone}`}`;
}
