export * from './disk-store.js';
export * from './open.js';
export * from './s3-bucket.js';
export * from './s3-store.js';
export * from './store.js';
