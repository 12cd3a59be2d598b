export type { ShardCount } from './compare-counts.js';
export { type RestoreChoices, type RestoredIndex, type RestoreResult, restoreJob } from './restore-job.js';
export { type VerifyChoices, type VerifyResult, verifyJob } from './verify-job.js';
