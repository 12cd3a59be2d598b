export * from './fleet.js';
export * from './job-registry.js';
export * from './job-service.js';
export * from './redis.js';
export * from './shared-limit.js';
export * from './task-queues.js';
export * from './worker-registry.js';
