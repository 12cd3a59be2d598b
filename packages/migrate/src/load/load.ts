import {
  canonicalJson,
  invalidSpec,
  type Logger,
  type RunOptions,
  ShardwrightError,
  silentLogger,
  sum,
} from '@shardwright/base';
import {
  askPace,
  bookInMemory,
  Pacer,
  persevere,
  readPace,
  reasonOf,
  refresh,
  type SourcePlan,
  selectionOf,
} from '@shardwright/inputs';
import {
  type Attempt,
  actionOf,
  assertSameWork,
  assertWithinRejectLimit,
  commitPlan,
  discard,
  encodeRecord,
  inputLineOf,
  JobProgress,
  JobState,
  LOADED,
  liveInputOf,
  type OutputOf,
  PartitionThreads,
  publishRejects,
  REJECTED_REASONS,
  REJECTED_RECORDS,
  type RecordCounts,
  RejectLog,
  readPlan,
  readSplit,
  runAttempt,
  type SplitTools,
  SUCCESS,
  TEMPORARY,
} from '@shardwright/job';
import { type Cluster, connect, targetAccess } from '@shardwright/opensearch';
import { clusterInputOf, fixedNameOf, nameProblem, type ValidLoadSpec } from '@shardwright/spec';
import { locationOf, openStore, readIfPresent, type Store } from '@shardwright/storage';
import { planDocuments, readTargetIndexes, renamer, targetWildcardOf } from '../document-plan.js';
import { readExportPlan } from '../export.js';
import { blocksIn } from '../spilled.js';
import { LiveWriter, STALE } from './live-writer.js';
import { type Write, writeOf } from './writes.js';

export interface LoadResult {
  formatVersion: 1;
  loadId: string;
  /** Its folder, for `since`. Undefined without an output. */
  location: string | undefined;
  /** `indexed` counts the writes that the target took, and `superseded` those that had an old external version. */
  records: RecordCounts;
  /** By outcome: created, updated, deleted, not_found, noop and stale. */
  results: Record<string, number>;
  rejectedFiles?: { records: string; reasons: string };
  warnings: string[];
}

/** Writes a spec's documents into a live index, split after split. Run again with the same store, it does what is left. */
export async function loadWith(
  store: Store,
  spec: ValidLoadSpec & { loadId: string },
  options: RunOptions,
): Promise<LoadResult> {
  const { loadId, maxRejected, action, versionField, versionType, pipeline, as } = spec;
  const { signal = new AbortController().signal, onProgress } = options;
  const logger = (options.logger ?? silentLogger).child({ load: loadId });
  if (versionField !== undefined && action !== undefined && action !== 'index' && action !== 'delete') {
    throw invalidSpec(`OpenSearch takes an external version only with index and delete, not with ${action}.`);
  }
  const target = await connect('target', spec.target, targetAccess(spec));
  const threads = new PartitionThreads(0);
  try {
    const existing = await readPlan(store);
    const targetIndexes = await readTargetIndexes(target, targetWildcardOf(spec), signal);
    const since = await startOf(spec);
    const planned = await planDocuments(
      store,
      { jobId: loadId, spec, since, targetIndexes },
      existing,
      signal,
    );
    const plan = {
      ...planned.plan,
      load: {
        target: target.url,
        as,
        action,
        versionField,
        versionType,
        pipeline,
        since: spec.fromNow ? 'now' : spec.since,
      },
    };
    if (existing) assertSameWork(store, existing, plan);
    const nameOf = indexNamer(target, spec, signal);
    const fixed = fixedNameOf(spec.index);
    if (fixed !== undefined && !plan.transform) await nameOf(fixed);
    const state = await new JobState(
      existing ? { store, plan: existing } : await commitPlan(store, plan),
    ).refresh();
    await askPace(store, spec);

    const book = bookInMemory();
    const pacer = new Pacer(() => readPace(store), book, logger);
    // The writes hold the reading back, so the limit need not count a document twice.
    const reading = new Pacer(
      async () => ({ ...(await readPace(store)), maxDocsPerSecond: 0, maxBytesPerSecond: 0 }),
      book,
      logger,
    );
    const tools = { partitioner: threads, live: { ...liveInputOf(spec, logger), pacerOf: () => reading } };
    const progress = new JobProgress(state);
    // One after another, so that the last record with an id wins.
    for (const task of state.openTasks('partition')) {
      const stages = (_: unknown, attempt: Attempt) =>
        loadSplit(attempt, task.number, tools, { target, pacer, spec, nameOf });
      const report = (done: number) =>
        onProgress?.({ ...progress.update(task, done).current(), stage: 'load' });
      const tries = action === 'create' ? 1 : 3;
      await persevere(
        () => runAttempt(state, task, { stages, maxRejected, signal, logger, onProgress: report }),
        signal,
        tries,
      );
    }
    await assertWithinRejectLimit(state, maxRejected);
    for (const index of nameOf.written)
      await refresh(target, index, signal).catch(() => signal.throwIfAborted());
    return await finish(state, spec, [...planned.warnings, ...mergeWarnings(state)], logger);
  } finally {
    await Promise.all([threads.close(), target.close()]);
  }
}

function mergeWarnings(state: JobState): string[] {
  const { source, index, transform } = state.job.plan;
  if (!source || source.indexes.length < 2 || transform || index.name.includes('{_index}')) return [];
  return [
    `Several indexes were loaded into ${index.name}, where documents that share an id overwrite one another. compare counts them.`,
  ];
}

/** Where an earlier, finished reading of the source stood. */
async function startOf(spec: ValidLoadSpec): Promise<SourcePlan | 'now' | undefined> {
  const { since, fromNow, input, outputCredentials } = spec;
  if (since === undefined && !fromNow) return undefined;
  const cluster = clusterInputOf(input);
  if (!cluster) throw invalidSpec('--since and --from-now need a cluster as input.');
  if (since === undefined) return 'now';
  if (fromNow) throw invalidSpec('Give --since or --from-now, not both.');
  const store = openStore(since, outputCredentials);
  const source = (await readPlan(store))?.source ?? (await readExportPlan(store))?.source;
  if (!source) throw invalidSpec(`${since} is not the folder of a job, export or load that read a cluster.`);
  if (!(await readIfPresent(store, SUCCESS)) && !(await readIfPresent(store, LOADED))) {
    throw invalidSpec(
      `The work in ${since} is not finished, so a load since then would leave a gap. Finish it first.`,
    );
  }
  // Documents that it left out, and that have not changed, would never come.
  const covers = (key: 'query' | 'batch') =>
    source.selection[key] === undefined ||
    canonicalJson(source.selection[key]) === canonicalJson(selectionOf(spec, cluster)[key]);
  if (!covers('query') || !covers('batch'))
    throw invalidSpec(`${since} read only some documents. Give this load the same query and batches.`);
  return source;
}

type IndexNamer = ((index: string) => Promise<string>) & { written: Set<string> };

/** A mistyped name would otherwise make a new index, with a mapping of the cluster's guessing. */
function indexNamer(target: Cluster, { as, createIndex }: ValidLoadSpec, signal: AbortSignal): IndexNamer {
  const written = new Set<string>();
  const nameOf = async (index: string) => {
    const name = renamer(as)(index);
    if (written.has(name)) return name;
    const problem = nameProblem(name, 'index');
    if (problem) throw invalidSpec(`--as ${problem}.`);
    if (!createIndex && (await readTargetIndexes(target, name, signal)).length === 0) {
      throw new ShardwrightError(
        'NOT_FOUND',
        `The target has no index ${name}. Restore or create it, name it with --as, or pass --create-index.`,
      );
    }
    written.add(name);
    return name;
  };
  return Object.assign(nameOf, { written });
}

interface Destination {
  target: Cluster;
  pacer: Pacer;
  spec: ValidLoadSpec;
  nameOf: IndexNamer;
}

async function loadSplit(
  attempt: Attempt,
  split: number,
  tools: SplitTools,
  { target, pacer, spec, nameOf }: Destination,
): Promise<OutputOf<'partition'>> {
  const rejects = new RejectLog(attempt);
  const { pipeline, bulkBytes = 2 * 1024 * 1024, bulkDocs = 2000 } = spec;
  const writer = new LiveWriter({
    target,
    pacer,
    pipeline,
    bulkBytes,
    bulkDocs,
    rejects,
    signal: attempt.signal,
  });
  const useSpill: SplitTools['useSpill'] = async (spill) => {
    for await (const { index, records } of blocksIn(spill, split)) {
      const name = await nameOf(index);
      for (const record of records) {
        let write: Write;
        try {
          write = writeOf(record, name, spec);
        } catch (problem) {
          await rejects.add({
            position: record.position,
            reason: reasonOf(problem),
            id: actionOf(record)._id,
            text: inputLineOf(record),
          });
          continue;
        }
        await writer.add(write);
      }
    }
  };
  const { lines, records, added, dropped, routed, sourceIndexes } = await readSplit(
    attempt,
    { split, sizes: new Map() },
    { ...tools, useSpill },
    rejects,
  );
  await writer.flush();
  const counts = {
    lines,
    read: records + added,
    added,
    dropped,
    routed,
    sourceIndexes,
    results: writer.results,
  };
  return { kind: 'partition', ...counts, rejects: await rejects.finish(), spills: [] };
}

async function finish(
  state: JobState,
  { loadId, output }: ValidLoadSpec & { loadId: string },
  warnings: string[],
  logger: Logger,
): Promise<LoadResult> {
  const { store } = state.job;
  const splits = state.all('partition');
  const results: Record<string, number> = {};
  for (const [result, count] of splits.flatMap((split) => Object.entries(split.results ?? {})))
    results[result] = (results[result] ?? 0) + count;
  const records = {
    read: sum(splits.map(({ read }) => read)),
    indexed: sum(Object.values(results)) - (results[STALE] ?? 0),
    superseded: results[STALE] ?? 0,
    dropped: sum(splits.map(({ dropped }) => dropped)),
    rejected: state.rejectedSoFar(),
  };
  const rejectedFiles = {
    records: locationOf(store, REJECTED_RECORDS),
    reasons: locationOf(store, REJECTED_REASONS),
  };
  const result: LoadResult = {
    formatVersion: 1,
    loadId,
    location: output === undefined ? undefined : store.location,
    records,
    results,
    ...(records.rejected > 0 && { rejectedFiles }),
    warnings,
  };
  if (!(await readIfPresent(store, LOADED))) {
    if (records.rejected > 0) await publishRejects(state);
    await store.write(LOADED, encodeRecord(result, 2));
  }
  await discard(store, TEMPORARY, logger);
  return result;
}
