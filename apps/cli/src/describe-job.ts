import { stringifyJson, sum } from '@shardwright/core';
import type { JobResult } from '@shardwright/library';
import { formatBytes, formatCount, plural, shellQuote } from './format.js';

/** The counts of a finished job, and the calls that restore it. */
export function describeJob(result: JobResult): string {
  const counts = Object.entries(result.records).map(([name, count]) => `${formatCount(count)} ${name}`);
  const lines = [
    `Job ${result.jobId} is done, built by OpenSearch ${result.opensearchVersion}.`,
    `  records:  ${counts.join(', ')}`,
  ];
  for (const { name, shards, repository } of result.indexes) {
    const size = formatBytes(sum(shards.map(({ bytes }) => bytes)));
    lines.push(`  index:    ${name}, ${plural(shards.length, 'shard')}, ${size}, in ${repository}`);
  }
  if (result.rejectedFiles) {
    lines.push(`  rejected: ${result.rejectedFiles.records}`, `  reasons:  ${result.rejectedFiles.reasons}`);
  }
  const curls = result.indexes
    .flatMap(({ restore }) => restore)
    .map(
      ({ method, path, body }) =>
        `  curl -X ${method} "$TARGET"${shellQuote(path)} -H 'Content-Type: application/json' -d ${shellQuote(stringifyJson(body))}`,
    );
  return [
    ...lines,
    '',
    'Restore it, with TARGET set to the URL of your cluster:',
    `  shardwright restore ${shellQuote(result.location)} --target "$TARGET"`,
    'or with plain calls:',
    ...curls,
  ].join('\n');
}
