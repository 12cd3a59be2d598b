export * from './documents.js';
export * from './input-files.js';
export * from './json-scanner.js';
export * from './line-chunks.js';
export * from './position-ids.js';
export * from './record-reader.js';
export * from './sniff.js';
export * from './splits.js';
