export * from './batches.js';
export * from './carry-over.js';
export { hitLinesOf } from './hit-lines.js';
export * from './pacer.js';
export * from './plan-source.js';
export * from './read-slice.js';
export * from './search.js';
export * from './source-plan.js';
export * from './stored-pace.js';
