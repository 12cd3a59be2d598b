import { itemAt, sum } from '@shardwright/base';
import type { Attempt } from '@shardwright/engine';
import {
  asPlainJson,
  badReply,
  bytesOfSplit,
  type InputAccess,
  isLateSplit,
  keyTextOf,
  type Pacer,
  parseTree,
  persevere,
  readSample,
  type TreeObject,
} from '@shardwright/inputs';
import { type Cluster, describeFailure } from '@shardwright/opensearch';
import { count } from '@shardwright/spec';
import type { z } from 'zod';
import { splitTasks } from '../shared/split-tasks.js';
import { inputAccessOf, withCluster } from '../shared/tools.js';
import { Findings, findingsSchema } from './findings.js';
import { type DocumentKey, fingerprintOf, keyText } from './fingerprint.js';
import type { CompareKind, ComparePlan, CompareState } from './plan.js';
import { readExpected, sourceCountsSchema } from './source-side.js';

const DOCUMENTS_PER_GET = 200;

const sampleOutput = findingsSchema.extend({ ...sourceCountsSchema.shape, compared: count });

/** Takes random documents of one slice of the source, and fetches each from the target by its id. */
export const sampleTask: CompareKind<{ size: number }, z.infer<typeof sampleOutput>> = {
  ...splitTasks('source'),
  name: 'sample',
  output: sampleOutput,
  tasks: (state) => state.derive(sampleSizes).flatMap((size, split) => (size > 0 ? split : [])),
  waitsFor: () => [],
  needs: () => ({ split: true, target: true }),
  argsOf: (state, split) => ({ size: itemAt(state.derive(sampleSizes), split) }),

  run: (attempt, { size }, tools) =>
    withCluster(tools, 'target', attempt.job.plan.target, async (target) => {
      const access: InputAccess = {
        ...inputAccessOf(attempt, tools),
        readSlice: (reader, slice) => readSample(reader, slice, size),
      };
      const pacer = tools.clusters.pacerOf(attempt.job, 'target');
      const findings = new Findings(attempt);
      let compared = 0;
      const counts = await readExpected(attempt, tools, access, async (documents) => {
        for (let at = 0; at < documents.length; at += DOCUMENTS_PER_GET) {
          const some = documents.slice(at, at + DOCUMENTS_PER_GET);
          const found = await fetchFingerprints(attempt, target, pacer, some);
          for (const [place, document] of some.entries())
            if (found[place] !== document.fingerprint)
              findings.add(found[place] ? 'different' : 'missing', { ...document, key: keyText(document) });
        }
        compared += documents.length;
        await findings.save();
      });
      return { ...counts, ...findings.summary, compared };
    }),
};

/** Shares the sample among the splits by their sizes. */
function sampleSizes({ job: { plan } }: CompareState): number[] {
  const sizes = plan.splits.map((pieces, split) => (isLateSplit(plan, split) ? 0 : bytesOfSplit(pieces)));
  const bytesEach = sum(sizes) / (plan.compare.sample ?? 1) || 1;
  let before = 0;
  return sizes.map((bytes) => {
    before += bytes;
    return Math.round(before / bytesEach) - Math.round((before - bytes) / bytesEach);
  });
}

/** The fingerprint of each, or undefined if a GET does not find it. */
async function fetchFingerprints(
  { job, signal }: Attempt<ComparePlan>,
  target: Cluster,
  pacer: Pacer,
  documents: DocumentKey[],
): Promise<(string | undefined)[]> {
  const body = { docs: documents.map(({ index, id, routing }) => ({ _index: index, _id: id, routing })) };
  await pacer.turn(signal);
  return persevere(async () => {
    const reply = await target.requestBytes('POST', '/_mget', { body, signal });
    await pacer.pay(documents.length, reply.length, signal);
    const docs = (parseTree(asPlainJson(reply).toString(), 3) as TreeObject).get('docs') as TreeObject[];
    return documents.map(({ routing }, place) => {
      const doc = itemAt(docs, place);
      const error = doc.has('error') ? JSON.parse(String(doc.get('error'))) : undefined;
      if (error && !/index_not_found|routing_missing/.test(error.type))
        throw badReply(target, `failed a GET: ${describeFailure(error)}`);
      const isThere = doc.get('found') === 'true' && keyTextOf(doc.get('_routing'), '_routing') === routing;
      return isThere ? fingerprintOf(String(doc.get('_source')), job.plan.compare.ignoreFields) : undefined;
    });
  }, signal);
}
