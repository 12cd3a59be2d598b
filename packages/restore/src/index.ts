export * from './compare-counts.js';
export * from './restore-job.js';
export * from './verify-job.js';
