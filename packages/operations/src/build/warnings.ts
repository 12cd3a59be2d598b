import type { PartitionOutput } from '../shared/shuffle/partition-task.js';
import type { BuildOutput } from './manifests.js';
import type { BuildPlan } from './plan.js';

/** Elasticsearch puts a date before the generation. */
const BACKING_INDEX = /^\.ds-(.+?)(-\d{4}\.\d\d\.\d\d)?-\d{6,}$/;

/** Signs that documents did not go where the user meant them to. */
export function placementWarnings(
  { routingField, index, transform, dataStream }: BuildPlan,
  splits: Pick<PartitionOutput, 'routed' | 'sourceIndexes'>[],
): string[] {
  const warnings: string[] = [];
  if (routingField !== undefined && splits.every(({ routed }) => routed === 0)) {
    warnings.push(`No record has the routing field "${routingField}", so all were routed by id.`);
  }
  if (dataStream && splits.some(({ routed }) => routed > 0)) {
    warnings.push(
      'Some documents have a routing value, and keep it. A data stream refuses new ones that have any, so a search with routing will miss those.',
    );
  }
  const names = splits.flatMap(({ sourceIndexes }) => sourceIndexes);
  // A stream is meant to hold all the generations of the one that it is built from.
  const [one, another] = new Set(
    dataStream ? names.map((name) => BACKING_INDEX.exec(name)?.[1] ?? name) : names,
  );
  if (another !== undefined && !transform && !index.name.includes('{_index}')) {
    const remedy = dataStream ? 'A build for each' : "--index '{_index}'";
    warnings.push(
      `The input names several indexes, such as ${one} and ${another}, and they were merged into ${index.name}. ${remedy} keeps them apart.`,
    );
  }
  return warnings;
}

export function mismatchWarnings(
  { opensearchVersion }: BuildPlan,
  builds: Pick<BuildOutput, 'mismatch'>[],
): string[] {
  return [...new Set(builds.flatMap(({ mismatch }) => mismatch ?? []))].map(
    (mismatch) =>
      `The column writer does not agree with OpenSearch ${opensearchVersion}: ${mismatch}. The shards where that showed were built again by the direct writer, so the index is right. --writer direct spares the first try.`,
  );
}
