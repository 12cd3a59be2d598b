import path from 'node:path';
import { invalidSpec, type RunOptions, range, silentLogger } from '@shardwright/base';
import {
  bookInMemory,
  compareBatches,
  isTail,
  leastDocumentsOf,
  Pacer,
  readSample,
} from '@shardwright/inputs';
import {
  fieldHintsOf,
  inputBytesOf,
  JobState,
  type LiveInput,
  liveInputOf,
  overwriteWarnings,
  PartitionThreads,
  type Plan,
} from '@shardwright/job';
import { connect, targetAccess } from '@shardwright/opensearch';
import { fixedNameOf, paceSchema, type ValidCompareSpec } from '@shardwright/spec';
import { openStore } from '@shardwright/storage';
import { planDocuments, readTargetIndexes, renamer, targetWildcardOf } from '../document-plan.js';
import {
  type Expected,
  readExpected,
  type SourceSide,
  simulationOn,
  withTargetPipelines,
} from './expected.js';
import { type Differences, Findings } from './findings.js';
import { keyText } from './fingerprint.js';
import { type Found, fetchFingerprints, planTarget, readFound, type TargetSide } from './found.js';
import { type Joined, joinPart } from './join-part.js';
import { Ledger } from './ledger.js';

/** Of input. A part's keys must fit in memory, even if the documents are small or packed. */
const BYTES_PER_PART = 32 * 1024 * 1024;
const MOST_PARTS = 65_536;
const DOCUMENTS_PER_GET = 200;

export interface BatchCount {
  name: string;
  /** What the target should have, and what it has. */
  expected: number;
  found: number;
}

export interface CompareResult {
  /** True if nothing differs. */
  ok: boolean;
  isSample: boolean;
  /** How many documents were compared. */
  compared: number;
  /** Empty for a sample of a job whose counts cannot be foreseen. */
  batches: BatchCount[];
  missing: Differences;
  extra: Differences;
  different: Differences;
  /** Records of the source that cannot be shaped, as a build would reject them. */
  rejected: number;
  warnings: string[];
}

interface Sides {
  source: SourceSide;
  target: TargetSide;
  findings: Findings;
  /** The names on the target that are to be read. More are added as documents turn up. */
  names: Set<string>;
  /** The batch field as the target has it. */
  batchField: string | undefined;
}

class BatchCounts {
  private readonly byName = new Map<string, BatchCount>();

  add(name: string, side: 'expected' | 'found', count = 1): void {
    const batch = this.byName.get(name) ?? { name, expected: 0, found: 0 };
    batch[side] += count;
    this.byName.set(name, batch);
  }

  list(): BatchCount[] {
    return [...this.byName.values()].sort((a, b) => compareBatches(a.name, b.name));
  }
}

/** Compares what a spec makes of its input with what the target holds. `dir` is scratch space. */
export async function compareWith(
  dir: string,
  spec: ValidCompareSpec,
  options: RunOptions,
): Promise<CompareResult> {
  const { signal = new AbortController().signal, logger = silentLogger } = options;
  if (spec.sample !== undefined && spec.deletes !== undefined)
    throw invalidSpec('A sample cannot find extra documents. Leave --sample out.');
  const target = await connect('target', spec.target, targetAccess(spec));
  const threads = new PartitionThreads(0);
  let findings: Findings | undefined;
  try {
    const store = openStore(dir);
    const targetIndexes = await readTargetIndexes(target, targetWildcardOf(spec), signal);
    const outputDir = spec.output === undefined ? dir : openStore(spec.output).location;
    const planned = await planDocuments(
      store,
      { jobId: 'compare', spec, outputDir, targetIndexes },
      undefined,
      signal,
    );
    const plan = withTargetPipelines(planned.plan, spec, targetIndexes);
    if (spec.sample !== undefined && !plan.source)
      throw invalidSpec('--sample needs a cluster as input. Files are compared whole.');
    findings = await Findings.open(spec);

    const newPacer = () => new Pacer(async () => paceSchema.parse(spec), bookInMemory(), logger);
    const sourcePacer = newPacer();
    const live: LiveInput = {
      ...liveInputOf(spec, logger),
      pacerOf: () => sourcePacer,
      ...(spec.sample && { read: sampler(plan, spec.sample) }),
    };
    const state = new JobState({ store, plan });
    const total = inputBytesOf(plan);
    const onProgress = (done: number) =>
      options.onProgress?.({ stage: 'source', done, total, unit: 'bytes' });
    const fixed = fixedNameOf(spec.index);
    const sides: Sides = {
      source: {
        state,
        spec,
        tools: { partitioner: threads, live, simulate: simulationOn(target, signal) },
        signal,
        logger,
        onProgress,
      },
      target: { target, spec, pacer: newPacer(), signal },
      findings,
      names: new Set(fixed === undefined ? [] : [renamer(spec.as)(fixed)]),
      batchField: spec.batchField && fieldHintsOf(spec, []).renamed(spec.batchField),
    };
    const { isWhole, ...outcome } = await (spec.sample === undefined
      ? compareAll(sides, dir, options)
      : compareSample(sides, planned.counts ?? new Map()));
    const { missing, extra, different } = findings.byKind;
    const countsAgree = outcome.batches.every(({ expected, found }) => expected === found);
    const warnings = [...planned.warnings, ...outcome.warnings];
    if (outcome.rejected > 0)
      warnings.push(
        `${outcome.rejected} records of the source cannot be shaped, so the target cannot have them.`,
      );
    const ok =
      missing.count + extra.count + different.count === 0 &&
      countsAgree &&
      isWhole &&
      outcome.rejected <= spec.maxRejected;
    return { ok, isSample: spec.sample !== undefined, ...outcome, missing, extra, different, warnings };
  } finally {
    await Promise.all([threads.close(), target.close(), findings?.close()]);
  }
}

async function compareAll(
  { source, target, findings, names, batchField }: Sides,
  dir: string,
  { onProgress }: RunOptions,
) {
  const parts = Math.min(MOST_PARTS, Math.ceil(inputBytesOf(source.state.job.plan) / BYTES_PER_PART) || 1);
  const [wanted, held] = [
    new Ledger(path.join(dir, 'source'), parts),
    new Ledger(path.join(dir, 'target'), parts),
  ];
  const into = (ledger: Ledger) => (documents: (Expected | Found)[]) => {
    for (const document of documents) {
      names.add(document.index);
      ledger.add(document.id, { ...document, key: keyText(document) });
    }
    return ledger.save();
  };
  const read = await readExpected(source, into(wanted));
  const leastOnSource = await countSource(source);
  const shortfalls: string[] = [];
  for (const name of names) {
    onProgress?.({ stage: `reading ${name} from the target` });
    const planned = await planTarget(target, name, batchField);
    if (!planned) continue;
    const hits = await readFound(target, name, planned, into(held));
    shortfalls.push(
      ...shortfallOf(
        `The target's ${name}`,
        await leastDocumentsOf(target.target, planned.source, target.signal),
        hits,
      ),
    );
  }
  await Promise.all([wanted.save({ all: true }), held.save({ all: true })]);

  const counts = new BatchCounts();
  const joined: Joined = { compared: 0, overwrites: { count: 0, ids: [] }, acrossShards: 0 };
  for (const part of range(parts)) {
    const expected = (await wanted.read(part)).filter(({ reading = 0 }) => !read.abandoned.has(reading));
    joinPart(expected, await held.read(part), joined, {
      onDocument: (batch, side) => counts.add(batch, side),
      onDifference: (kind, entry) => findings.add(kind, entry),
    });
    await findings.save();
  }
  const { compared, overwrites, acrossShards } = joined;
  const { idField, routingField, steps, transform, pipelines } = source.state.job.plan;
  // Where documents keep their keys, two of one shard can only have become one by a fault.
  const keepsKeys = !(idField ?? routingField ?? steps ?? transform ?? pipelines);
  const accounted = keepsKeys ? compared + acrossShards + read.rejected : read.records;
  shortfalls.push(...shortfallOf('The source', leastOnSource, accounted));
  const warnings = [...shortfalls, ...overwriteWarnings([overwrites])];
  return {
    compared,
    rejected: read.rejected,
    batches: counts.list(),
    warnings,
    isWhole: shortfalls.length === 0,
  };
}

/** Both sides are read by the same code, which could lose the same documents on each. The clusters' own counts cannot. */
async function countSource({ state, tools, signal }: SourceSide): Promise<number> {
  const { source } = state.job.plan;
  if (!source) return 0;
  const cluster = await tools.live.connect(source);
  return leastDocumentsOf(cluster, source, signal).finally(() => cluster.close());
}

function shortfallOf(side: string, counted: number, compared: number): string[] {
  if (counted <= compared) return [];
  return [
    `${side} counts ${counted} documents, and only ${compared} were compared. The comparison proves nothing: run it again.`,
  ];
}

/** Shares the sample among the slices by their sizes. */
function sampler(plan: Plan, size: number): LiveInput['read'] {
  const bytesEach = inputBytesOf(plan) / size;
  let owed = 0;
  return async function* (reader, slice) {
    owed += slice.bytes / bytesEach;
    const share = Math.round(owed);
    if (share < 1 || isTail(slice)) return;
    owed -= share;
    yield* readSample(reader, slice, share);
  };
}

async function compareSample(
  { source, target, findings, names, batchField }: Sides,
  sourceCounts: Map<string, number>,
) {
  const { steps = [], transform, pipelines } = source.state.job.plan;
  const keepsCounts = names.size === 1 && !transform && !pipelines && !steps.some(({ filter }) => filter);
  const counts = new BatchCounts();
  for (const name of keepsCounts ? names : []) {
    for (const [batch, count] of (await planTarget(target, name, batchField))?.counts ?? [])
      counts.add(batch, 'found', count);
  }
  for (const [batch, count] of keepsCounts ? sourceCounts : []) counts.add(batch, 'expected', count);

  let compared = 0;
  const { rejected } = await readExpected(source, async (documents) => {
    for (let at = 0; at < documents.length; at += DOCUMENTS_PER_GET) {
      const some = documents.slice(at, at + DOCUMENTS_PER_GET);
      const found = await fetchFingerprints(target, some);
      for (const [place, document] of some.entries()) {
        if (found[place] !== document.fingerprint)
          findings.add(found[place] ? 'different' : 'missing', { ...document, key: keyText(document) });
      }
    }
    compared += documents.length;
    await findings.save();
  });
  const warnings = keepsCounts
    ? []
    : [
        'The job may drop, add or move documents, so the counts were not compared. Leave --sample out to compare all.',
      ];
  return { compared, rejected, batches: counts.list(), warnings, isWhole: true };
}
