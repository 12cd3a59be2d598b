import { invalidSpec, type JsonObject } from '@shardwright/base';
import type { IndexSettings } from '@shardwright/spec';
import { withPipelineNames } from '../partition/sidecar-pipelines.js';
import type { BuildPlan } from '../plan.js';

type Definitions = Record<string, JsonObject>;

export interface PipelineSources {
  requested: string | undefined;
  /** Of every index that the job may make. */
  settings: IndexSettings[];
  given: Definitions | undefined;
  /** Called only if a pipeline is not among those given. */
  fromTarget: (() => Promise<Definitions>) | undefined;
}

/** The pipelines that the job may run, with those that they call. Undefined if there are none. */
export async function planPipelines({
  requested,
  settings,
  given,
  fromTarget,
}: PipelineSources): Promise<BuildPlan['pipelines']> {
  const named = settings.flatMap((one) => [
    requested ?? one['index.default_pipeline'],
    one['index.final_pipeline'],
  ]);
  const needed = new Set([
    ...named.flatMap((name) => (typeof name === 'string' && name !== '_none' ? name : [])),
    ...Object.keys(given ?? {}),
  ]);
  const definitions = new Map<string, JsonObject>();
  let remote: Definitions | undefined;
  for (const name of needed) {
    if (!Object.hasOwn(given ?? {}, name)) remote ??= await fromTarget?.();
    const known = new Map(Object.entries({ ...remote, ...given }));
    // A name that is a template may stand for any.
    if (name.includes('{{')) for (const other of known.keys()) needed.add(other);
    else {
      const definition = known.get(name);
      if (!definition) {
        throw invalidSpec(
          `The job needs the ingest pipeline "${name}". Give its definition with --pipelines, or name a cluster that has it with --target. If the documents have been through it already, set the index's default_pipeline aside with --pipeline _none.`,
        );
      }
      definitions.set(name, definition);
      withPipelineNames(definition, (inner) => needed.add(inner) && inner);
    }
  }
  return definitions.size === 0 ? undefined : { requested, definitions: Object.fromEntries(definitions) };
}
