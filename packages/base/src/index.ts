export { collect, itemAt, range, sum } from './collections.js';
export { type AbortScope, abortScope, Bell, mapConcurrently, sleep, untilAborted } from './concurrency.js';
export {
  CREDENTIALS_NAME_PATTERN,
  type NamedCredentials,
  namedCredentials,
  withoutPasswords,
} from './credentials.js';
export { digestOf } from './digest.js';
export {
  formatAmount,
  formatBytes,
  formatCount,
  formatDuration,
  formatProgress,
  formatThroughput,
  plural,
  printable,
  restoreCommand,
  shellQuote,
  table,
  waitingForOf,
} from './display.js';
export {
  type ErrorCode,
  hasCode,
  invalidSpec,
  isDiskFull,
  messageOf,
  ShardwrightError,
  undefinedIfMissing,
} from './errors.js';
export { canonicalJson, isJsonObject, type JsonObject, parseJson, stringifyJson } from './json.js';
export { type Logger, silentLogger } from './logger.js';
export { packageFile } from './package-root.js';
export type { Progress, ProgressListener, RunOptions } from './progress.js';
export {
  backoffMs,
  isOutage,
  LONGEST_OUTAGE_MS,
  mayPass,
  retry,
  triesWithin,
  waitAfterFailures,
} from './retry.js';
export { BUILD_VERSION_PATTERN, canRestore, compareVersions, majorOf } from './versions.js';
