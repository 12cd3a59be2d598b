import { itemAt } from '@shardwright/base';
import {
  JsonScanner,
  keyTextOf,
  MAX_RECORD_BYTES,
  parseTree,
  printTree,
  RecordProblem,
  TOO_LONG,
  type TreeObject,
} from '@shardwright/inputs';
import { describeFailure } from '@shardwright/opensearch';
import type { IndexSettings } from '@shardwright/spec';
import type { ShapingRules } from '../rules.js';
import { checkId, type Document } from '../transform/document.js';

/** The reply of the simulate API as text, so that its numbers keep their digits, or why it refused the request. */
export type Simulation = { reply: string } | { refusal: string };

export interface IngestParts {
  pipelines: NonNullable<ShapingRules['pipelines']>;
  /** Throws a RecordProblem for a name that no index may have. */
  settingsOf(index: string): IndexSettings;
  simulate(pipeline: string, body: string): Promise<Simulation>;
}

/** Null for a document that a pipeline dropped. */
export type Ingested = Document | RecordProblem | null;

const scanner = new JsonScanner('_id', '_routing');

/**
 * Runs the pipelines that a live load would, before the documents are placed. So one that changes an id,
 * a routing value or the index moves its document to the right shard.
 */
export async function ingest(documents: Document[], parts: IngestParts): Promise<Ingested[]> {
  const { pipelines, settingsOf } = parts;
  const first = await runEach(
    documents,
    parts,
    ({ envelope, index }) =>
      envelope?.pipeline ?? pipelines.requested ?? settingsOf(index)['index.default_pipeline'],
  );
  const last = await runEach(first, parts, ({ index }) => settingsOf(index)['index.final_pipeline']);
  return last.map((result, place) => {
    const before = first[place];
    const hasMoved = isDocument(result) && isDocument(before) && result.index !== before.index;
    return hasMoved ? new RecordProblem('a final pipeline may not change the index') : result;
  });
}

function isDocument(result: Ingested | undefined): result is Document {
  return Boolean(result) && !(result instanceof RecordProblem);
}

async function runEach(
  inputs: Ingested[],
  parts: IngestParts,
  pipelineOf: (document: Document) => unknown,
): Promise<Ingested[]> {
  const results = [...inputs];
  const groups = new Map<string, number[]>();
  for (const [place, input] of inputs.entries()) {
    if (!isDocument(input) || input.envelope?.action === 'delete') continue;
    results[place] = orProblem(() => {
      const pipeline = String(pipelineOf(input) ?? '_none');
      if (pipeline === '_none') return input;
      if (!Object.hasOwn(parts.pipelines.definitions, pipeline)) throw unknownPipeline(pipeline);
      if (!groups.get(pipeline)?.push(place)) groups.set(pipeline, [place]);
      return input;
    });
  }
  for (const [pipeline, places] of groups) {
    const outputs = await simulate(
      pipeline,
      places.map((place) => inputs[place] as Document),
      parts,
    );
    for (const [at, place] of places.entries()) results[place] = outputs[at] as Ingested;
  }
  return results;
}

export function unknownPipeline(name: string): RecordProblem {
  return new RecordProblem(`the pipeline "${name}" is not known; give its definition with --pipelines`);
}

async function simulate(pipeline: string, documents: Document[], parts: IngestParts): Promise<Ingested[]> {
  const docs = documents.map(({ index, id, routing, source }) => {
    return `${JSON.stringify({ _index: index, _id: id, _routing: routing }).slice(0, -1)},"_source":${source}}`;
  });
  const simulation = await parts.simulate(pipeline, `{"docs":[${docs.join(',')}]}`);
  if ('refusal' in simulation) {
    // One document that OpenSearch cannot parse spoils the whole request.
    if (documents.length === 1) return [new RecordProblem(simulation.refusal)];
    const half = documents.length >> 1;
    return [
      ...(await simulate(pipeline, documents.slice(0, half), parts)),
      ...(await simulate(pipeline, documents.slice(half), parts)),
    ];
  }
  const results = (parseTree(simulation.reply, 4) as TreeObject).get('docs') as (TreeObject | 'null')[];
  return documents.map((document, place) =>
    orProblem(() => documentAfter(pipeline, document, itemAt(results, place))),
  );
}

function documentAfter(pipeline: string, before: Document, result: TreeObject | 'null'): Document | null {
  if (result === 'null') return null;
  const doc = result.get('doc');
  if (!(doc instanceof Map)) {
    const { error } = JSON.parse(printTree(result));
    throw new RecordProblem(`the pipeline "${pipeline}" failed: ${describeFailure(error)}`);
  }
  if (doc.has('_version'))
    throw new RecordProblem(`the pipeline "${pipeline}" sets _version, which is not supported`);
  const [index = '', id, routing] = ['_index', '_id', '_routing'].map((key) => keyTextOf(doc.get(key), key));
  const source = Buffer.from(String(doc.get('_source')));
  if (source.length > MAX_RECORD_BYTES) throw new RecordProblem(TOO_LONG);
  scanner.scan(source);
  return {
    ...before,
    index,
    id: checkId(id),
    routing: routing || undefined,
    source,
    shape: scanner.shape,
    liftedId: before.liftedId || id !== before.id,
    liftedRouting: routing !== undefined && (before.liftedRouting || routing !== before.routing),
  };
}

function orProblem(make: () => Ingested): Ingested {
  try {
    return make();
  } catch (problem) {
    if (problem instanceof RecordProblem) return problem;
    throw problem;
  }
}
