export * from './document.js';
export * from './shaper.js';
export * from './user-code.js';
