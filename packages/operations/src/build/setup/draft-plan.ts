import { invalidSpec } from '@shardwright/base';
import { defineIndex } from '@shardwright/documents';
import { attemptFolder, newAttemptId } from '@shardwright/engine';
import { findInput, inputBytesOf, isSeekable, jsonBytesOf } from '@shardwright/inputs';
import {
  askClusterInfo,
  type Cluster,
  checkTargetCanOpen,
  connect,
  pluginNameOf,
  targetAccess,
} from '@shardwright/opensearch';
import {
  exampleNameOf,
  fixedNameOf,
  indexDefinitionOf,
  loadJobFiles,
  portableSettings,
  removalsOf,
  settingsWhere,
  Translation,
  type ValidJobSpec,
} from '@shardwright/spec';
import type { Store } from '@shardwright/storage';
import { fieldHintsOf, keyFieldOf } from '../../shared/field-hints.js';
import type { Drafted, JobRequest } from '../../shared/operation.js';
import { newPlan } from '../../shared/plans.js';
import { spillBytesOf } from '../../shared/set-up-job.js';
import { partLimitsFor } from '../parts.js';
import type { BuildPlan } from '../plan.js';
import { checkAnalysisFiles } from '../sidecar-needs.js';
import { chooseVersion } from './choose-version.js';
import { templatesOfInput } from './input-definitions.js';
import { planIndexes, templatesInReach } from './plan-indexes.js';
import { planPipelines } from './plan-pipelines.js';
import { readPipelines, readTemplates } from './read-target.js';

export async function draftBuild(
  store: Store,
  request: JobRequest<ValidJobSpec>,
  existing: BuildPlan | undefined,
): Promise<Drafted<BuildPlan>> {
  const { spec } = request;
  if (spec.templates && spec.target === undefined)
    throw invalidSpec('--templates needs --target, the cluster that has them.');
  const target =
    spec.target === undefined ? undefined : await connect('target', spec.target, targetAccess(spec));
  try {
    return await draftWith(target, store, request, existing);
  } finally {
    await target?.close();
  }
}

async function draftWith(
  target: Cluster | undefined,
  store: Store,
  request: JobRequest<ValidJobSpec>,
  existing: BuildPlan | undefined,
) {
  const { jobId, spec, documents, allowRead, outputDir, signal } = request;
  const { transform, analysisFiles, ...loaded } = await loadJobFiles(spec, allowRead);
  const removes = removalsOf(loaded);
  const info = target && (await askClusterInfo(target, signal));
  const { version, warnings } =
    (await request.chooseVersion?.(info?.version)) ??
    chooseVersion({
      asked: spec.opensearchVersion,
      given: undefined,
      planned: existing?.opensearchVersion,
      target: info?.version,
    });
  if (info && info.version === undefined)
    warnings.push(
      `The target does not tell its version. Make sure that it can restore what ${version} builds.`,
    );
  // A job that began with its definitions as they were given, perhaps under an earlier release, keeps them so.
  const translation = existing && !existing.isTranslated ? undefined : new Translation(version);
  const definition = indexDefinitionOf({ ...loaded, shards: spec.shards }, translation);
  const remote = (target && spec.templates ? await readTemplates(target, signal) : []).map((template) => ({
    ...template,
    settings: settingsWhere(template.settings, (key) => !removes(key)),
  }));
  const inReach = templatesInReach(remote, spec.index);

  const hints = fieldHintsOf(spec, [...inReach, definition]);
  const iterable = documents && {
    documents,
    key: `${attemptFolder('documents', newAttemptId())}/documents.jsonl`,
  };
  const { input, ...found } = await findInput({
    spec,
    hints,
    store,
    existing,
    iterable,
    allowRead,
    outputDir,
    signal,
  });
  const { readings } = input;
  const { templates: dumped, warnings: ofInput } = templatesOfInput(found.definitions, {
    spec,
    own: { ...definition, removes },
    version,
    existing,
    translation,
  });
  const changes = translation?.warnings() ?? [];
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
    jsonBytes: isAsStored ? inputBytesOf(input) : undefined,
  });

  const example = defineIndex(rules, exampleNameOf(spec.index), new Map());
  const named = spec.plugins && (await Promise.all(spec.plugins.map(pluginNameOf))).sort();
  const needed = [...(translation?.plugins ?? [])].filter((name) => !named?.includes(name));
  const plugins = needed.length > 0 ? [...(named ?? []), ...needed].sort() : named;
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
  const { routingField, steps, transformTimeoutMs, forceMerge } = spec;
  const idField = keyFieldOf(
    spec.idField,
    readings.some(({ extendedJson }) => extendedJson),
  );
  const parts = partLimitsFor(spec, {
    jsonBytes: jsonBytesOf(input),
    isExact: isAsStored && !mayRedirect,
    isOneIndex: fixedNameOf(spec.index) !== undefined,
  });
  const plan: BuildPlan = {
    ...newPlan('build', jobId, input, spec.maxRejected),
    opensearchVersion: version,
    ...rules,
    ...{
      idField,
      routingField,
      steps,
      transform,
      transformTimeoutMs,
      pipelines,
      plugins,
      analysisFiles,
      forceMerge,
      parts,
    },
    ...(changes.length > 0 && { isTranslated: true }),
    // In this process the writer is the run's choice, and the sidecar has it. The next run may choose another.
    writer: request.isQueued ? spec.writer : undefined,
    spillBytes: spillBytesOf(spec, input),
  };
  return {
    plan,
    warnings: [
      ...definition.warnings,
      ...warnings,
      ...found.warnings,
      ...(found.leftOut ?? []),
      ...ofInput,
      ...changes,
    ],
  };
}
