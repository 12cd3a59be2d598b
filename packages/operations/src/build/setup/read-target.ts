import type { JsonObject } from '@shardwright/base';
import { type Cluster, undefinedOnStatus } from '@shardwright/opensearch';
import {
  type IndexDefinition,
  type IndexTemplate,
  normalizeSettings,
  overlay,
  timestampFieldOf,
  withStreamMark,
} from '@shardwright/spec';

interface Body {
  mappings?: JsonObject;
  settings?: JsonObject;
}

interface Composable {
  index_patterns: string[];
  priority?: number;
  composed_of?: string[];
  template?: Body;
  data_stream?: { timestamp_field?: { name: string } };
}

function definitionOf({ mappings = {}, settings = {} }: Body = {}): IndexDefinition {
  return { mapping: mappings, settings: normalizeSettings(settings) };
}

/** A data stream's own timestamp field stands beside the mapping in a template, and within it in an index. */
function markOf({ data_stream }: Composable): Body {
  const field = data_stream?.timestamp_field?.name;
  return field === undefined || field === timestampFieldOf({}) ? {} : { mappings: withStreamMark({}, field) };
}

/** The target's index templates of both kinds, each with its components worked in. */
export async function readTemplates(
  target: Cluster,
  signal: AbortSignal | undefined,
): Promise<IndexTemplate[]> {
  const get = <Reply>(path: string) =>
    target.request<Reply>('GET', path, { signal }).catch(undefinedOnStatus(404));
  const [composable, components, legacy] = await Promise.all([
    get<{ index_templates: { name: string; index_template: Composable }[] }>('/_index_template'),
    get<{ component_templates: { name: string; component_template: { template: Body } }[] }>(
      '/_component_template',
    ),
    get<Record<string, Body & { order: number; index_patterns: string[] }>>('/_template'),
  ]);
  const parts = new Map(
    components?.component_templates.map((one) => [one.name, one.component_template.template]),
  );
  const templates = [
    ...(composable?.index_templates ?? []).map(
      ({ name, index_template: one }): IndexTemplate => ({
        name,
        patterns: one.index_patterns,
        priority: one.priority ?? 0,
        kind: one.data_stream ? 'data stream' : 'composable',
        ...[...(one.composed_of ?? []).map((part) => parts.get(part)), one.template, markOf(one)]
          .map(definitionOf)
          .reduce(overlay),
      }),
    ),
    ...Object.entries(legacy ?? {}).map(
      ([name, one]): IndexTemplate => ({
        name,
        patterns: one.index_patterns,
        priority: one.order,
        kind: 'legacy',
        ...definitionOf(one),
      }),
    ),
  ];
  return templates.sort((a, b) => (a.name < b.name ? -1 : 1));
}

export async function readPipelines(
  target: Cluster,
  signal: AbortSignal | undefined,
): Promise<Record<string, JsonObject>> {
  return (
    (await target
      .request<Record<string, JsonObject>>('GET', '/_ingest/pipeline', { signal })
      .catch(undefinedOnStatus(404))) ?? {}
  );
}
