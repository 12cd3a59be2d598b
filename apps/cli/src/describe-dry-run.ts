import type { RepositoryListing } from '@shardwright/api';
import { formatBytes, formatCount, isJsonObject, type JsonObject, plural, sum } from '@shardwright/base';
import type { DryRunReport } from '@shardwright/operations';
import { describeSlowWay } from './describe-slow-ways.js';

const MOST_CHARACTERS = 400;
const MOST_LINES = 40;
const PARTS_OF = new Map([
  ['cluster', 'slice'],
  ['snapshot', 'segment'],
]);

export function describeRepository({ location, snapshots }: RepositoryListing): string {
  const lines = snapshots.map(({ name, state, startedAt, indexes, dataStreams }) => {
    const sources = [...dataStreams.map((stream) => `${stream} (data stream)`), ...indexes];
    return `  ${name}, ${startedAt}, ${state.toLowerCase()}: ${sources.join(', ')}`;
  });
  return [`Snapshots in ${location}:`, ...(lines.length > 0 ? lines : ['  none'])].join('\n');
}

export function describeDryRun(
  { repository, inputs, sample, expected, documents, indexes, errors }: DryRunReport,
  maxRejected: number,
): string {
  if (repository && inputs.length === 0) return describeRepository(repository);
  const about = sample.isWhole ? '' : 'about ';
  const outcome =
    expected.rejected > maxRejected
      ? `The job would fail: --max-rejected is ${formatCount(maxRejected)}.`
      : 'They would be set aside.';
  const mappings = new Map(
    indexes.flatMap(({ name, mapping }) => (mapping ? [[fieldsOf(mapping).join('\n'), name]] : [])),
  );
  return [
    ...(repository ? [describeRepository(repository), ''] : []),
    ...section(
      'Input',
      inputs.map(
        ({ format, description, files, bytes }) =>
          `${description}: ${plural(files, PARTS_OF.get(format) ?? 'file')}, ${formatBytes(bytes)}`,
      ),
    ),
    `Sample: ${sample.isWhole ? 'all' : formatBytes(sample.bytes)} of it, ${plural(sample.read, 'record')}, ${formatCount(sample.dropped)} dropped`,
    '',
    ...section(
      'Documents',
      documents.map(({ index, shard, id, routing, source }) => {
        const routed = routing === undefined ? '' : `, routing ${JSON.stringify(routing)}`;
        return `${index} shard ${shard}, id ${JSON.stringify(id)}${routed}: ${clipped(source)}`;
      }),
    ),
    ...[...mappings].flatMap(([fields, name]) =>
      section(`Mapping of ${name}`, fields === '' ? [] : fields.split('\n')),
    ),
    ...section(
      'Indexes',
      indexes.map(({ name, shards, skew }) => {
        return `${name}: ${about}${plural(sum(shards), 'record')} in ${plural(shards.length, 'shard')}, the fullest ${skew.toFixed(2)} times the average`;
      }),
    ),
    ...indexes.flatMap(({ name, slowWays = [] }) =>
      section(`Slower ways in the sample of ${name}`, slowWays.map(describeSlowWay)),
    ),
    ...section(
      'Errors',
      errors.map(({ place, reason }) => `${place}: ${clipped(reason)}`),
    ),
    `Expected: ${about}${plural(expected.read, 'record')}, and about ${formatBytes(expected.bytes)} of index.`,
    sample.rejected === 0
      ? 'No record of the sample is bad.'
      : `Bad records: ${about}${formatCount(expected.rejected)}. ${outcome}`,
    'Nothing was written.',
  ].join('\n');
}

function section(title: string, lines: string[]): string[] {
  if (lines.length === 0) return [];
  const more =
    lines.length > MOST_LINES ? [`and ${lines.length - MOST_LINES} more (--json lists them all)`] : [];
  return [`${title}:`, ...[...lines.slice(0, MOST_LINES), ...more].map((line) => `  ${line}`), ''];
}

function clipped(text: string): string {
  return text.length > MOST_CHARACTERS ? `${text.slice(0, MOST_CHARACTERS)}...` : text;
}

function fieldsOf({ properties }: JsonObject, prefix = ''): string[] {
  return Object.entries(isJsonObject(properties) ? properties : {}).flatMap(([name, field]) => {
    if (!isJsonObject(field)) return [];
    return [
      ...(field.type ? [`${prefix}${name}: ${field.type}`] : []),
      ...fieldsOf(field, `${prefix}${name}.`),
    ];
  });
}
