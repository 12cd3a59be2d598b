export * from './allow-list.js';
export * from './config-file.js';
export * from './index-definition.js';
export * from './index-settings.js';
export * from './job-spec.js';
export * from './names.js';
export * from './submitted-spec.js';
