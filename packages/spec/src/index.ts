export { AllowList, type AllowRules } from './allow-list.js';
export {
  type ClusterInput,
  clusterInputOf,
  type Pace,
  paceSchema,
  queryOf,
  type Selection,
  type SnapshotChoice,
  selectionSchema,
  snapshotChoiceSchema,
  sourceAccessSchema,
  targetAccessSchema,
  WINDOW_PATTERN,
} from './cluster-options.js';
export { readConfigFile, readSpecFile, resolveSpecPaths } from './config-file.js';
export { type ConnectorCommand, readConnectorSettings, specOfConnector } from './connector-settings.js';
export {
  hasStreamMark,
  streamNameProblem,
  timestampFieldOf,
  withoutStreamMark,
  withStreamMark,
} from './data-streams.js';
export { CREATED, createdIn, originOf } from './elasticsearch/origin.js';
export { isElasticsearchSetting } from './elasticsearch/settings.js';
export { guidingDefinitionOf, Translation } from './elasticsearch/translation.js';
export { typesOf } from './elasticsearch/type-level.js';
export {
  type IndexDefinition,
  indexDefinitionOf,
  removalsOf,
  SHARDS,
  shardLayoutOf,
} from './index-definition.js';
export {
  type IndexSettings,
  isBlock,
  isForTargetOnly,
  normalizeSettings,
  portableSettings,
  settingsWhere,
} from './index-settings.js';
export { applyTemplates, holdsFields, type IndexTemplate, overlay } from './index-templates.js';
export { type AnalysisFile, loadJobFiles } from './job-files.js';
export {
  flagOf,
  type JobSpec,
  jobSpecSchema,
  MAX_SHARDS,
  parseJobSpec,
  parseSpecOf,
  parseWith,
  type ValidJobSpec,
} from './job-spec.js';
export { hasEnded, JOB_STATES } from './job-states.js';
export { isKnownSetting } from './known-settings.js';
export {
  type CompareSpec,
  compareSpecSchema,
  type ExportSpec,
  exportSpecSchema,
  LOAD_ACTIONS,
  type LoadSpec,
  loadSpecSchema,
  type ValidCompareSpec,
  type ValidExportSpec,
  type ValidLoadSpec,
} from './migration-specs.js';
export {
  DATE_TOKENS,
  exampleNameOf,
  fixedNameOf,
  matchesWildcard,
  type NamePattern,
  parsePattern,
  placeholdersOf,
  renamer,
} from './name-pattern.js';
export { JOB_ID_PATTERN, nameProblem, newJobId, newLoadId } from './names.js';
export {
  DATE_ORDERS,
  DECIMAL_MARKS,
  FORMATS,
  QUOTINGS,
  type ReadOptions,
  readOptionsSchema,
} from './read-options.js';
export { type Filter, type Step, stepSchema } from './steps.js';
export { count, indexSettings, jsonObject } from './stored-types.js';
export {
  jobIdFor,
  OPERATION_NAMES,
  type OperationName,
  operationOf,
  parseSubmittedSpec,
  type RetryOptions,
  retryOptionsSchema,
  type SubmitSpec,
  type SubmittedSpec,
  submittedSpecJsonSchema,
  WORKER_FIELDS,
} from './submitted-spec.js';
