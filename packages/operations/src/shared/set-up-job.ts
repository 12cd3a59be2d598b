import { canonicalJson, ShardwrightError } from '@shardwright/base';
import { encodeRecord, PLAN } from '@shardwright/engine';
import {
  askPace,
  cutInput,
  type InputPlan,
  inputBytesOf,
  inputKindOf,
  jsonBytesOf,
  type PlannedFile,
  splitBytesFor,
} from '@shardwright/inputs';
import type { Store } from '@shardwright/storage';
import type { Drafted, JobOperation, JobRequest, OperationJob } from './operation.js';
import type { BasePlan } from './plans.js';
import { parsePlan, readStoredPlan } from './stored-plan.js';

/** The plan for a request. If the job has begun, that is its stored plan, which must be for the same work. */
export async function planJob<Plan extends BasePlan, Spec extends object>(
  store: Store,
  operation: JobOperation<Plan, Spec, object>,
  request: JobRequest<Spec>,
): Promise<Drafted<Plan>> {
  const existing = await readPlanOf(store, operation);
  const { plan, warnings } = await operation.draft(store, request, existing);
  if (existing) {
    assertSameWork(store, operation, existing, plan);
    return { plan: existing, warnings };
  }
  const splitBytes = splitBytesOf(request.spec, plan);
  const cut = { ...plan, splits: await cutInput(plan, splitBytes, store, request.signal) };
  return { plan: operation.withSplits?.(cut, request) ?? cut, warnings };
}

export function splitBytesOf({ splitBytes }: { splitBytes?: number | undefined }, input: InputPlan): number {
  const packing = packingOf(input);
  return splitBytes ?? Math.ceil(splitBytesFor(inputBytesOf(input) * packing) / packing);
}

/** Enough that a split gives one spill. */
export function spillBytesOf(spec: { splitBytes?: number | undefined }, input: InputPlan): number {
  return Math.ceil(splitBytesOf(spec, input) * packingOf(input));
}

/** A snapshot is cut by its packed bytes, into splits with as much JSON as those of a plain file. */
function packingOf(input: InputPlan): number {
  return input.snapshot ? Math.max(1, jsonBytesOf(input) / inputBytesOf(input) || 1) : 1;
}

/** Writes the plan, or joins the one that is there if it is for the same work. The job is then ready for its tasks. */
export async function beginJob<Plan extends BasePlan, Spec extends object>(
  store: Store,
  operation: JobOperation<Plan, Spec, object>,
  wanted: Plan,
  spec: Spec,
): Promise<OperationJob<Plan>> {
  const isOurs = await store.create(PLAN, encodeRecord(wanted));
  const plan = isOurs ? wanted : ((await readPlanOf(store, operation)) ?? wanted);
  if (!isOurs) assertSameWork(store, operation, plan, wanted);
  if (operation.isPaced(plan)) await askPace(store, spec);
  const job = { store, operation, plan: operation.withChoices(plan, spec) };
  await operation.prepare?.(job, spec);
  return job;
}

async function readPlanOf<Plan extends BasePlan>(
  store: Store,
  operation: JobOperation<Plan, never, object>,
): Promise<Plan | undefined> {
  const record = await readStoredPlan(store);
  if (!record || record.operation === operation.name) return record && parsePlan(store, operation, record);
  throw new ShardwrightError(
    'SPEC_MISMATCH',
    `${store.location} is the folder of a job whose operation is ${record.operation}. Give this ${operation.name} another id or folder.`,
  );
}

/** Splits and parts may differ: they change how the work is shared out, not its result. */
function assertSameWork<Plan extends BasePlan>(
  store: Store,
  operation: JobOperation<Plan, never, object>,
  existing: Plan,
  wanted: Plan,
): void {
  const identityOf = (plan: Plan) => ({
    ...inputKindOf(plan).identityOf(plan),
    ...operation.identityOf(plan),
  });
  const before = identityOf(existing);
  const differences = Object.entries(identityOf(wanted))
    .filter(([field, value]) => canonicalJson(value) !== canonicalJson(before[field]))
    .map(([field, value]) => {
      if (field === 'input') return `input (${describeInputChange(existing.files, wanted.files)})`;
      return typeof (value ?? before[field]) === 'object'
        ? field
        : `${field} (was ${before[field] ?? 'unset'}, now ${value ?? 'unset'})`;
    });
  if (differences.length === 0) return;
  const flag = operation.name === 'load' ? '--load-id' : '--job-id';
  throw new ShardwrightError(
    'SPEC_MISMATCH',
    operation.mismatchMessage?.(store) ??
      `Job ${existing.jobId} exists with a different spec: ${differences.join(', ')}. Use a new ${flag}, or delete ${store.location} to start over.`,
  );
}

function describeInputChange(before: PlannedFile[], now: PlannedFile[]): string {
  if (before.length !== now.length) return `${now.length} files, where it had ${before.length}`;
  const changed = now.find(({ location, size, revision }, place) => {
    const old = before[place];
    return old?.location !== location || old.size !== size || old.revision !== revision;
  });
  return `${changed?.location} is new or has changed`;
}
