export * from './compare/compare.js';
export * from './export.js';
export * from './load/load.js';
