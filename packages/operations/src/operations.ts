import type { OperationName } from '@shardwright/spec';
import type { Store } from '@shardwright/storage';
import { buildOperation } from './build/build-operation.js';
import { compareOperation } from './compare/compare-operation.js';
import { exportOperation } from './export/export-operation.js';
import { loadOperation } from './load/load-operation.js';
import type { AnyOperation, OperationJob } from './shared/operation.js';
import { parsePlan, readStoredPlan } from './shared/stored-plan.js';

const OPERATIONS = {
  build: buildOperation,
  export: exportOperation,
  load: loadOperation,
  compare: compareOperation,
} satisfies Record<OperationName, AnyOperation>;

export function operationNamed(name: OperationName): AnyOperation {
  return OPERATIONS[name];
}

/** The job in a folder, whatever its operation. Undefined if there is none. */
export async function openJob(store: Store): Promise<OperationJob | undefined> {
  const record = await readStoredPlan(store);
  if (!record) return undefined;
  const operation = operationNamed(record.operation);
  return { store, operation, plan: parsePlan(store, operation, record) };
}
