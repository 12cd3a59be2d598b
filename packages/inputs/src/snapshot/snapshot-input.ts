import { canonicalJson, itemAt, ShardwrightError } from '@shardwright/base';
import { snapshotChoiceSchema } from '@shardwright/spec';
import { WHOLE } from '../cluster/batches.js';
import type { InputKind } from '../input-kind.js';
import { type InputPlan, inputBytesOf } from '../input-plan.js';
import { partsOf, readExtents } from './blobs.js';
import { chooseSnapshot } from './choose.js';
import { planSnapshot } from './plan-snapshot.js';
import { isRepository, Repository } from './repository.js';
import { liveDocumentsOf, type SnapshotPlan } from './snapshot-plan.js';

const readStored: NonNullable<InputKind['readStored']> = (
  { inputCredentials },
  { segment },
  range,
  { patience },
) => {
  if (!segment) throw new ShardwrightError('CORRUPT', 'The plan lacks a segment. Start a new job.');
  return readExtents(segment, range, { credentials: inputCredentials, patience });
};

/** Each of the plan's files is a Lucene segment in a snapshot of another cluster. */
export const snapshotInput: InputKind = {
  name: 'snapshot',
  takes: async ({ spec, store }) =>
    (spec.snapshot ?? spec.sourceIndex ?? spec.sinceSnapshot) !== undefined ||
    isRepository(spec.input, { credentials: spec.inputCredentials, patience: store.patience }),
  own: {
    fields: [...snapshotChoiceSchema.keyof().options, 'sinceSnapshot', 'allowPartialSource'],
    label: 'a snapshot repository',
  },

  async find({ spec, store, existing, allowRead, signal }) {
    const access = { credentials: spec.inputCredentials, patience: store.patience, allowRead, signal };
    const repository = await Repository.open(spec.input, access);
    const begun = existing?.snapshot?.repository === repository.location ? existing.snapshot : undefined;
    // The repository may have a newer snapshot by now. A job that has begun keeps to its own.
    const { snapshot, warnings } = await chooseSnapshot(repository, spec.snapshot ?? begun?.name);
    if (begun && spec.snapshot === undefined && repository.root.snapshots.length > 1)
      warnings.push(`The job keeps to the snapshot that it began with, ${begun.name}.`);
    const since =
      spec.sinceSnapshot === undefined ? undefined : await repository.snapshot(spec.sinceSnapshot);
    const { sourceIndex, allowPartialSource: allowsPartialSource = false } = spec;
    const asked = {
      ...{ repository: repository.location, name: snapshot.name, uuid: snapshot.uuid, sourceIndex },
      since: since && { name: since.name, uuid: since.uuid },
    };
    const readings = [{ format: 'segment' as const }];
    if (existing && begun && canonicalJson(identityOf(begun)) === canonicalJson(identityOf(asked)))
      return { files: existing.files, readings, snapshot: begun, definitions: begun.definitions, warnings };
    const found = await planSnapshot(repository, { snapshot, since, sourceIndex, allowsPartialSource });
    return {
      ...found,
      readings,
      snapshot: { ...asked, definitions: found.definitions },
      warnings: [...warnings, ...found.warnings],
    };
  },

  readStored,
  read: (plan, file, range, { store }) => readStored(plan, file, range, store),

  async checkAllowed(allowList, { snapshot }, files) {
    if (snapshot) await allowList.checkRead(snapshot.repository);
    for (const { segment } of files)
      for (const { name } of segment?.blobs.flatMap(partsOf) ?? [])
        await allowList.checkRead(`${segment?.folder}/${name}`);
  },

  identityOf: ({ snapshot }) => identityOf(snapshot),
  placeOf: (_, { location }) => location,
  originOf: (_, { segment }) => segment && { shard: `${segment.index}/${segment.shard}`, batch: WHOLE },
  assertAllRead,

  describe: (plan) => [
    {
      format: 'snapshot',
      description: `snapshot ${plan.snapshot?.name} of ${plan.snapshot?.definitions.map(({ index }) => index).join(', ')}`,
      files: plan.files.length,
      bytes: inputBytesOf(plan),
    },
  ],
};

function identityOf(plan: Omit<SnapshotPlan, 'definitions'> | undefined) {
  const named = (one: SnapshotPlan['since']) => one && `${one.name} (${one.uuid})`;
  return {
    repository: plan?.repository,
    snapshot: named(plan),
    sourceIndex: plan?.sourceIndex,
    sinceSnapshot: named(plan?.since),
  };
}

/** The pieces of each segment must have met as many live documents as its commit counts. */
function assertAllRead({ files, splits }: InputPlan, lines: number[][]): void {
  const found = files.map(() => 0);
  for (const [split, pieces] of splits.entries())
    for (const [piece, { file }] of pieces.entries())
      found[file] = itemAt(found, file) + (lines[split]?.[piece] ?? 0);
  for (const [file, { segment, location }] of files.entries()) {
    if (!segment || segment.otherDeletes || found[file] === liveDocumentsOf(segment)) continue;
    throw new ShardwrightError(
      'CORRUPT',
      `${location} has ${liveDocumentsOf(segment)} live documents, and ${found[file]} were read. Start a new job, and report this if it happens again.`,
    );
  }
}
