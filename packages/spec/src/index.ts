export * from './config-file.js';
export * from './index-definition.js';
export * from './index-settings.js';
export * from './job-spec.js';
export * from './names.js';
