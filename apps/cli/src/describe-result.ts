import type { OperationResults } from '@shardwright/fleet';
import type { OperationName } from '@shardwright/spec';
import { describeJob } from './describe-job.js';
import { describeComparison, describeExport, describeLoad } from './describe-migration.js';

const DESCRIBERS: { [Name in OperationName]: (result: OperationResults[Name]) => string } = {
  build: describeJob,
  export: describeExport,
  load: describeLoad,
  compare: describeComparison,
};

/** What the command of an operation prints, and whether it exits with a failure. */
export function outcomeOf<Name extends OperationName>(operation: Name, result: OperationResults[Name]) {
  const describe: (result: OperationResults[Name]) => string = DESCRIBERS[operation];
  return {
    json: result,
    text: describe(result),
    warnings: result.warnings,
    failed: 'ok' in result && !result.ok,
  };
}
