export * from './check-repository.js';
export * from './layout.js';
export * from './lucene-checksum.js';
export * from './metadata-blob.js';
export * from './smile.js';
export * from './template.js';
