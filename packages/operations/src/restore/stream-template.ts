// A data stream is restored, searched and written without an index template, but makes each new backing index from one.

import { type RunOptions, ShardwrightError } from '@shardwright/base';
import { type Cluster, hasStatus, undefinedIfWithheld } from '@shardwright/opensearch';
import { matchesWildcard, timestampFieldOf } from '@shardwright/spec';
import { streamTemplateCall, streamTemplateNameOf } from '../build/restore-calls.js';
import type { ChosenIndex } from './choose-indexes.js';
import { patiently } from './patiently.js';

interface ListedTemplate {
  name: string;
  index_template: {
    index_patterns: string[];
    priority?: number;
    data_stream?: { timestamp_field?: { name: string } };
  };
}

export interface StreamTemplate {
  name: string;
  /** Whether this run has made it. */
  created: boolean;
}

/** Undefined if the target will not say. */
export async function listTemplates(
  target: Cluster,
  signal: AbortSignal | undefined,
): Promise<ListedTemplate[] | undefined> {
  const reply = await target
    .request<{ index_templates: ListedTemplate[] }>('GET', '/_index_template', { signal })
    .catch(undefinedIfWithheld);
  return reply?.index_templates;
}

/** The name of the template that the stream would roll over by, if any matches. Throws if it could not. */
export function templateFor(templates: ListedTemplate[], { name, built }: ChosenIndex): string | undefined {
  const [winner] = templates
    .filter(({ index_template: one }) => one.index_patterns.some((pattern) => matchesWildcard(pattern, name)))
    .sort((a, b) => (b.index_template.priority ?? 0) - (a.index_template.priority ?? 0));
  if (!winner) return undefined;
  const { data_stream: stream, priority = 0 } = winner.index_template;
  const field = timestampFieldOf(built.mapping);
  const theirs = stream && (stream.timestamp_field?.name ?? timestampFieldOf({}));
  if (theirs === field) return winner.name;
  const flaw = stream ? `has the timestamp field "${theirs}"` : 'is not for data streams';
  throw new ShardwrightError(
    'TARGET_INCOMPATIBLE',
    `The target's index template "${winner.name}" matches ${name} and ${flaw}, so the stream could not roll over. Choose another name with --as, or add a template for it with a priority above ${priority} and "data_stream": {"timestamp_field": {"name": "${field}"}}.`,
  );
}

/** Makes one from the built mapping and settings, unless one matches. Undefined if the target will not say. */
export function provideTemplate(
  target: Cluster,
  stream: ChosenIndex,
  replicas: number | undefined,
  run: RunOptions,
): Promise<StreamTemplate | undefined> {
  const { signal } = run;
  const { path, body } = streamTemplateCall(stream.name, stream.built, replicas);
  return patiently(run, async () => {
    const templates = await listTemplates(target, signal);
    if (!templates) return undefined;
    const matching = templateFor(templates, stream);
    if (matching !== undefined) return { name: matching, created: false };
    const name = streamTemplateNameOf(stream.name);
    const refuse = (reason: string) =>
      new ShardwrightError(
        'TARGET_FAILED',
        `The data stream ${stream.name} needs an index template to roll over, and "${name}" cannot be made: ${reason}. Add one that matches ${stream.name}, such as that in the job's _SUCCESS, and run this again.`,
      );
    if (templates.some((template) => template.name === name)) throw refuse('another has that name');
    await target.request('PUT', path, { body, signal }).catch((error) => {
      throw hasStatus(error, 400, 401, 403) ? refuse(error.reason) : error;
    });
    return { name, created: true };
  });
}
