import { canRestore, invalidSpec, ShardwrightError } from '@shardwright/base';
import { DEFAULT_VERSION, versionForTarget } from '@shardwright/opensearch';

export interface VersionFacts {
  /** From --opensearch-version. */
  asked: string | undefined;
  /** Of the running or installed sidecar that the user named. */
  given: string | undefined;
  /** Of the job that is being resumed. */
  planned: string | undefined;
  target: string | undefined;
}

export function chooseVersion({ asked, given, planned, target }: VersionFacts): {
  version: string;
  warnings: string[];
} {
  if (asked && given && asked !== given) {
    throw invalidSpec(
      `--opensearch-version is ${asked}, but the sidecar is ${given}. Leave one of them out.`,
    );
  }
  const version = given ?? asked ?? planned ?? (target ? versionForTarget(target) : DEFAULT_VERSION);
  if (target && !canRestore(target, version)) {
    throw new ShardwrightError(
      'TARGET_INCOMPATIBLE',
      `The target runs OpenSearch ${target}, which cannot restore a snapshot built by ${version}. Build with ${versionForTarget(target)}.`,
    );
  }
  // Releases that differ in their patch level alone have the same features.
  const isOlder = target && !asked && !given && !target.startsWith(version.replace(/\d+$/, ''));
  const warning = `The index is built by ${version}, the newest tested version that the target's ${target} can restore. To use the target's own, pass --opensearch-version ${target}.`;
  return { version, warnings: isOlder ? [warning] : [] };
}
