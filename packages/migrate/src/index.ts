export { type CompareResult, compareWith } from './compare/compare.js';
export { type ExportResult, exportInto } from './export.js';
export { type LoadResult, loadWith } from './load/load.js';
