export * from './distribution.js';
export { sidecarFailure } from './errors.js';
export * from './java.js';
export * from './node-config.js';
export { pluginNameOf } from './plugins.js';
export * from './scratch-index.js';
export * from './sidecar.js';
export * from './start-node.js';
export * from './versions.js';
