import { invalidSpec, itemAt, ShardwrightError } from '@shardwright/base';
import { flagOf } from '@shardwright/spec';
import type { Store } from '@shardwright/storage';
import { clusterInput } from './cluster/cluster-input.js';
import { cutSplits } from './files/cut-splits.js';
import { filesInput } from './files/files-input.js';
import type { InputKind, InputRequest, Origin } from './input-kind.js';
import { filesOfSplit, type InputPlan } from './input-plan.js';
import { iterableInput } from './iterable/iterable-input.js';
import { snapshotInput } from './snapshot/snapshot-input.js';
import type { Split } from './splits.js';

/** The first that takes a request has it. */
const INPUT_KINDS: InputKind[] = [iterableInput, clusterInput, snapshotInput, filesInput];

export function inputKindOf({ inputKind }: Pick<InputPlan, 'inputKind'>): InputKind {
  const kind = INPUT_KINDS.find(({ name }) => name === inputKind);
  if (kind) return kind;
  throw new ShardwrightError(
    'NEWER_FORMAT',
    `The job's input is of the kind "${inputKind}", from a newer Shardwright. Upgrade.`,
  );
}

async function kindFor(request: InputRequest): Promise<InputKind> {
  for (const kind of INPUT_KINDS) if (await kind.takes(request)) return kind;
  return filesInput;
}

/** An input's plan without its splits, and what else was learnt of it. */
export async function findInput(request: InputRequest) {
  const kind = await kindFor(request);
  const given = new Map(Object.entries(request.spec));
  const allowed = (kind.own ?? filesInput.own)?.fields ?? [];
  for (const { fields, label } of INPUT_KINDS.flatMap(({ own }) => own ?? [])) {
    const stray = fields.find((field) => given.get(field) !== undefined && !allowed.includes(field));
    if (stray) throw invalidSpec(`${flagOf(stray)} is for ${label} as input. Leave it out.`);
  }
  const { files, readings, readOptions, source, snapshot, ...found } = await kind.find(request);
  const { inputCredentials } = request.spec;
  const input: InputPlan = {
    inputKind: kind.name,
    inputCredentials,
    readOptions,
    readings,
    source,
    snapshot,
    files,
    splits: [],
  };
  return { input, ...found };
}

export async function cutInput(
  plan: InputPlan,
  splitBytes: number,
  store: Store,
  signal: AbortSignal | undefined,
): Promise<Split[]> {
  const { readStored } = inputKindOf(plan);
  if (!readStored) return plan.files.map(({ size }, file) => [{ file, start: 0, end: size }]);
  const files = plan.files.map((file) => ({
    file,
    reading: itemAt(plan.readings, file.reading),
    read: (start: number, end: number) => readStored(plan, file, { start, end }, store),
  }));
  return cutSplits(files, splitBytes, signal);
}

export function isLateSplit(plan: InputPlan, split: number): boolean {
  const { isLate } = inputKindOf(plan);
  return isLate !== undefined && filesOfSplit(plan, split).some(isLate);
}

/** Undefined for a record that is not the document of some index. */
export function originOf(
  plan: InputPlan,
  { split, piece }: { split: number; piece: number },
): Origin | undefined {
  return inputKindOf(plan).originOf?.(
    plan,
    itemAt(plan.files, itemAt(itemAt(plan.splits, split), piece).file),
  );
}
