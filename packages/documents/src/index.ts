export { checkId, type Document, MAX_ID_BYTES } from './transform/document.js';
export { Shaper } from './transform/shaper.js';
export { importTransform, type Transform, type TransformMeta } from './transform/user-code.js';
