import type { PartitionOutput } from '../shared/shuffle/partition-task.js';
import type { BuildOutput } from './manifests.js';
import type { BuildPlan } from './plan.js';

/** Signs that documents did not go where the user meant them to. */
export function placementWarnings(
  { routingField, index, transform }: BuildPlan,
  splits: Pick<PartitionOutput, 'routed' | 'sourceIndexes'>[],
): string[] {
  const warnings: string[] = [];
  if (routingField !== undefined && splits.every(({ routed }) => routed === 0)) {
    warnings.push(`No record has the routing field "${routingField}", so all were routed by id.`);
  }
  const [one, another] = new Set(splits.flatMap(({ sourceIndexes }) => sourceIndexes));
  if (another !== undefined && !transform && !index.name.includes('{_index}')) {
    warnings.push(
      `The input names several indexes, such as ${one} and ${another}, and they were merged into ${index.name}. --index '{_index}' keeps them apart.`,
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
