import { invalidSpec, itemAt, sum } from '@shardwright/base';
import { cutSplits, isSeekable } from '@shardwright/inputs';
import {
  type Cluster,
  checkTargetCanOpen,
  connect,
  pluginNameOf,
  readClusterInfo,
  targetAccess,
} from '@shardwright/opensearch';
import {
  exampleNameOf,
  indexDefinitionOf,
  loadJobFiles,
  portableSettings,
  removalsOf,
  settingsWhere,
  type ValidJobSpec,
} from '@shardwright/spec';
import type { Store } from '@shardwright/storage';
import { defineIndex } from '../indexes.js';
import { readPlannedFile } from '../inputs.js';
import { newAttemptId } from '../paths.js';
import { assertSameWork, type Job, type Plan } from '../plan.js';
import { checkAnalysisFiles } from '../sidecar-needs.js';
import { PLAN_FORMAT_VERSION } from '../stored-record.js';
import { templatesOfInput } from './input-definitions.js';
import { fieldHintsOf, keyFieldOf, planIndexes, templatesInReach } from './plan-indexes.js';
import { type InputRequest, planInputs } from './plan-inputs.js';
import { planPipelines } from './plan-pipelines.js';
import { readPipelines, readTemplates } from './read-target.js';

export interface JobRequest extends InputRequest {
  jobId: string;
  spec: ValidJobSpec;
  /** Given the target's version, if the spec names a target. */
  chooseVersion(target: string | undefined): Promise<{ version: string; warnings: string[] }>;
}

export interface Planned {
  plan: Plan;
  warnings: string[];
}

/** The plan for a request. If the job has begun, that is its stored plan, which must be for the same work. */
export async function planJob(
  store: Store,
  request: JobRequest,
  existing: Plan | undefined,
  signal?: AbortSignal,
): Promise<Planned> {
  const { plan, warnings } = await draftPlan(store, request, existing, signal);
  if (existing) {
    assertSameWork(store, existing, plan);
    return { plan: existing, warnings };
  }
  return { plan: await withSplits({ store, plan }, request.spec.splitBytes, signal), warnings };
}

export async function withSplits(
  job: Job,
  splitBytes: number,
  signal: AbortSignal | undefined,
): Promise<Plan> {
  const { plan } = job;
  if (plan.source)
    return { ...plan, splits: plan.files.map(({ size }, file) => [{ file, start: 0, end: size }]) };
  const inputs = plan.files.map((file) => ({
    file,
    reading: itemAt(plan.readings, file.reading),
    read: (start: number, end: number) => readPlannedFile(job, file, start, end),
  }));
  return { ...plan, splits: await cutSplits(inputs, splitBytes, signal) };
}

/** A plan without splits. It only reads, but for the copy of documents that were handed to the library. */
export async function draftPlan(
  store: Store,
  request: JobRequest,
  existing: Plan | undefined,
  signal?: AbortSignal,
): Promise<Planned> {
  const { spec } = request;
  if (spec.templates && spec.target === undefined)
    throw invalidSpec('--templates needs --target, the cluster that has them.');
  const target =
    spec.target === undefined ? undefined : await connect('target', spec.target, targetAccess(spec));
  try {
    return await draftWith(target, store, request, existing, signal);
  } finally {
    await target?.close();
  }
}

async function draftWith(
  target: Cluster | undefined,
  store: Store,
  request: JobRequest,
  existing: Plan | undefined,
  signal: AbortSignal | undefined,
) {
  const { jobId, spec, allowRead } = request;
  const { transform, analysisFiles, ...loaded } = await loadJobFiles(spec, allowRead);
  const definition = indexDefinitionOf({ ...loaded, shards: spec.shards });
  const removes = removalsOf(loaded);
  const info = target && (await readClusterInfo(target, signal));
  const { version, warnings } = await request.chooseVersion(info?.version);
  const remote = (target && spec.templates ? await readTemplates(target, signal) : []).map((template) => ({
    ...template,
    settings: settingsWhere(template.settings, (key) => !removes(key)),
  }));
  const inReach = templatesInReach(remote, spec.index);

  const inputs = await planInputs(
    store,
    request,
    fieldHintsOf(spec, [...inReach, definition]),
    existing,
    signal,
  );
  const { files, readings, readOptions, source } = inputs;
  const { templates: dumped, warnings: ofInput } = templatesOfInput(inputs.dumped, {
    spec,
    own: { ...definition, removes },
    version,
    existing,
  });
  const settings = [definition, ...(transform ? remote : inReach), ...dumped].map((one) => one.settings);
  checkAnalysisFiles(analysisFiles ?? [], settings);
  const pipelines = await planPipelines({
    requested: spec.pipeline,
    settings,
    given: loaded.pipelines,
    fromTarget: target && (() => readPipelines(target, signal)),
  });
  const mayRedirect = Boolean(transform ?? pipelines);
  const isAsStored =
    !spec.steps?.length &&
    readings.every((reading) => reading.format === 'jsonl' && !reading.extendedJson && isSeekable(reading));
  const rules = planIndexes(spec, {
    definition,
    templates: [...(mayRedirect ? remote : inReach), ...dumped],
    mayRedirect,
    jsonBytes: isAsStored ? sum(files.map(({ size }) => size)) : undefined,
  });

  const example = defineIndex(rules, exampleNameOf(spec.index), new Map());
  const plugins = spec.plugins && (await Promise.all(spec.plugins.map(pluginNameOf))).sort();
  if (target && info) {
    const needs = {
      mapping: example.mapping,
      settings: portableSettings(example.settings),
      components: plugins ?? [],
    };
    warnings.unshift(...(await checkTargetCanOpen(target, info, needs, signal)));
  }
  if (spec.templates && inReach.length === 0)
    warnings.push(`No index template of the target matches ${spec.index}.`);
  const { routingField, steps, transformTimeoutMs, forceMerge, inputCredentials, maxRejected } = spec;
  const idField = keyFieldOf(
    spec.idField,
    readings.some(({ extendedJson }) => extendedJson),
  );
  const plan: Plan = {
    formatVersion: PLAN_FORMAT_VERSION,
    jobId,
    planId: newAttemptId(),
    createdAt: new Date().toISOString(),
    opensearchVersion: version,
    ...rules,
    ...{ idField, routingField, steps, transform, transformTimeoutMs, pipelines, plugins, analysisFiles },
    ...{ forceMerge, inputCredentials, maxRejected, readOptions, readings, source, files },
    writer: spec.writer,
    spillBytes: spec.splitBytes,
    splits: [],
  };
  return {
    plan,
    warnings: [
      ...definition.warnings,
      ...warnings,
      ...inputs.warnings,
      ...(inputs.leftOut ?? []),
      ...ofInput,
    ],
  };
}
