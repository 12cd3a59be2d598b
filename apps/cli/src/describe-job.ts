import {
  formatBytes,
  formatCount,
  plural,
  restoreCommand,
  shellQuote,
  stringifyJson,
  sum,
} from '@shardwright/base';
import type { JobResult } from '@shardwright/operations';
import { describeSlowWay } from './describe-slow-ways.js';

const MOST_LISTED = 20;
const MOST_SLOW_WAYS = 5;
const WRITERS = {
  columns: 'the column writer',
  direct: 'the direct writer',
  stock: 'the stock writer',
  mixed: 'more than one writer',
};

const ON_AMAZON =
  'On Amazon OpenSearch Service, add --target-aws-region REGION --repository-setting role_arn=ARN to the command.\n' +
  'Plain calls to it must be signed, and the first needs "role_arn" and "region" among its settings.';
const COPY_FIRST = 'It reads only S3, so copy the job there first.';

const andMore = (count: number) => `            and ${formatCount(count)} more (--json lists them all)`;

export function describeWriter({ writer = 'stock' }: JobResult): string {
  return WRITERS[writer];
}

/** The counts of a finished job, and the calls that restore it. */
export function describeJob(result: JobResult): string {
  const counts = Object.entries(result.records).map(([name, count]) => `${formatCount(count)} ${name}`);
  const lines = [
    `Job ${result.jobId} is done, built by OpenSearch ${result.opensearchVersion} with ${describeWriter(result)}.`,
    `  records:  ${counts.join(', ')}`,
  ];
  if (result.sourceSnapshot) lines.push(`  source:   the snapshot ${result.sourceSnapshot}`);
  if (result.added) lines.push(`  added:    ${formatCount(result.added)} of those read, by the transform`);
  for (const { name, shards, repository, slowWays = [], dataStream } of result.indexes.slice(
    0,
    MOST_LISTED,
  )) {
    const size = formatBytes(sum(shards.map(({ bytes }) => bytes)));
    const parts = sum(shards.map((shard) => shard.parts ?? 1));
    const from = parts > shards.length ? ` from ${plural(parts, 'part')}` : '';
    if (dataStream) lines.push(`  stream:   ${name}, with the timestamp field ${dataStream.timestampField}`);
    lines.push(
      `  index:    ${dataStream?.backingIndex ?? name}, ${plural(shards.length, 'shard')}${from}, ${size}, in ${repository}`,
    );
    for (const slow of slowWays.slice(0, MOST_SLOW_WAYS)) lines.push(`  slower:   ${describeSlowWay(slow)}`);
    if (slowWays.length > MOST_SLOW_WAYS) lines.push(andMore(slowWays.length - MOST_SLOW_WAYS));
  }
  const unlisted = result.indexes.length - MOST_LISTED;
  if (unlisted > 0) lines.push(andMore(unlisted));
  if (result.rejectedFiles) {
    lines.push(`  rejected: ${result.rejectedFiles.records}`, `  reasons:  ${result.rejectedFiles.reasons}`);
  }
  const curls = result.indexes
    .slice(0, 1)
    .flatMap(({ restore }) => restore)
    .map(
      ({ method, path, body }) =>
        `  curl -X ${method} "$TARGET"${shellQuote(path)} -H 'Content-Type: application/json' -d ${shellQuote(stringifyJson(body))}`,
    );
  return [
    ...lines,
    '',
    'Restore it, with TARGET set to the URL of your cluster:',
    `  ${restoreCommand(result.location)}`,
    result.indexes.length > 1
      ? 'or with plain calls, which _SUCCESS has for each index:'
      : 'or with plain calls:',
    ...curls,
    result.location.startsWith('s3://') ? ON_AMAZON : `${ON_AMAZON}\n${COPY_FIRST}`,
  ].join('\n');
}
