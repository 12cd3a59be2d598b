import { invalidSpec, isJsonObject, type JsonObject } from '@shardwright/base';
import { hasStatus, route, type Sidecar, sidecarFailure } from '@shardwright/opensearch';
import type { Simulate } from '../../shared/read-split.js';
import type { BuildAttempt } from '../plan.js';
import { scratchPrefixOf } from '../scratch.js';
import { assertSidecarServes } from '../sidecar-needs.js';

/** A copy of a definition in which each `pipeline` processor names what `rename` makes of its own. */
export function withPipelineNames(definition: JsonObject, rename: (name: string) => string): JsonObject {
  const inProcessor = (processor: unknown): unknown => {
    if (!isJsonObject(processor)) return processor;
    const entries = Object.entries(processor).map(([type, config]) => {
      if (!isJsonObject(config)) return [type, config];
      return [
        type,
        {
          ...withPipelineNames(config, rename),
          ...(type === 'pipeline' && { name: rename(String(config.name)) }),
        },
      ];
    });
    return Object.fromEntries(entries);
  };
  const copy = { ...definition };
  for (const key of ['processors', 'on_failure', 'processor']) {
    const value = copy[key];
    if (value !== undefined) copy[key] = Array.isArray(value) ? value.map(inProcessor) : inProcessor(value);
  }
  return copy;
}

/** Lends the job's pipelines on the sidecar, under names of this attempt's own. */
export async function withPipelines<Result>(
  { id, job, signal }: Pick<BuildAttempt, 'id' | 'job' | 'signal'>,
  sidecar: Sidecar,
  use: (simulate: Simulate) => Promise<Result>,
): Promise<Result> {
  assertSidecarServes(job.plan, sidecar);
  const { cluster } = sidecar;
  const prefix = `${scratchPrefixOf(job)}${id}-`;
  const pathOf = (name: string) => route`/_ingest/pipeline/${prefix + name}`;
  try {
    for (const [name, definition] of Object.entries(job.plan.pipelines?.definitions ?? {})) {
      const body = withPipelineNames(definition, (inner) => prefix + inner);
      await cluster.request('PUT', pathOf(name), { body, signal }).catch((error) => {
        if (!hasStatus(error, 400, 500)) throw error;
        throw invalidSpec(
          `OpenSearch ${sidecar.version} refuses the pipeline "${name}": ${error.reason}. If it needs a plugin, name that with --plugins.`,
        );
      });
    }
    return await use(async (name, body) => {
      try {
        const reply = await cluster.requestText('POST', `${pathOf(name)}/_simulate`, { body, signal });
        return { reply: reply.replaceAll(prefix, '') };
      } catch (error) {
        if (!hasStatus(error, 400)) throw error;
        // That is no fault of the record: the sidecar has come back empty.
        if (error.reason.includes(prefix)) throw sidecarFailure(cluster, 'has lost its pipelines');
        return { refusal: error.reason };
      }
    });
  } catch (error) {
    throw await sidecar.diagnose(error);
  } finally {
    sidecar.inBackground(cluster.request<void>('DELETE', pathOf('*'), { timeoutMs: 30_000 }).catch(() => {}));
  }
}
