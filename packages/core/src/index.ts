export * from './collections.js';
export * from './concurrency.js';
export * from './digest.js';
export * from './errors.js';
export * from './json.js';
export * from './logger.js';
export * from './progress.js';
export * from './versions.js';
