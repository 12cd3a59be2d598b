export * from './cluster.js';
export * from './cluster-info.js';
export * from './connect.js';
export * from './definition-check.js';
export * from './documents.js';
export * from './equivalents.js';
