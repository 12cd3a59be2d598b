import { canRestore, majorOf, ShardwrightError } from '@shardwright/base';

/** For a job that names no target. */
export const DEFAULT_VERSION = '3.5.0';
/** Newest first. */
export const TESTED_VERSIONS = ['3.8.0', DEFAULT_VERSION, '2.19.6'];

/** The newest tested version that the target can restore, or else the target's own. */
export function versionForTarget(targetVersion: string): string {
  const tested = TESTED_VERSIONS.find((version) => canRestore(targetVersion, version));
  if (tested) return tested;
  if (majorOf(targetVersion) === 2) return targetVersion;
  throw new ShardwrightError(
    'TARGET_INCOMPATIBLE',
    `The target runs OpenSearch ${targetVersion}. Shardwright builds for 2.x and 3.x.`,
  );
}
