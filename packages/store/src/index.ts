export * from './disk-store.js';
export * from './open.js';
export * from './store.js';
