import { canonicalJson, invalidSpec } from '@shardwright/base';
import { SUCCESS } from '@shardwright/engine';
import { type SourcePlan, selectionOf } from '@shardwright/inputs';
import { clusterInputOf, type ValidLoadSpec } from '@shardwright/spec';
import { openStore } from '@shardwright/storage';
import { readStoredPlan } from '../shared/stored-plan.js';
import { LOADED } from './plan.js';

/** Where an earlier, finished reading of the source stood. */
export async function startOf(spec: ValidLoadSpec): Promise<SourcePlan | 'now' | undefined> {
  const { since, fromNow, input, outputCredentials } = spec;
  if (since === undefined && !fromNow) return undefined;
  const cluster = clusterInputOf(input);
  if (!cluster) throw invalidSpec('--since and --from-now need a cluster as input.');
  if (since === undefined) return 'now';
  if (fromNow) throw invalidSpec('Give --since or --from-now, not both.');
  const store = openStore(since, outputCredentials);
  const { source, operation } = (await readStoredPlan(store)) ?? {};
  if (!source || operation === 'compare')
    throw invalidSpec(`${since} is not the folder of a build, export or load that read a cluster.`);
  if ((await store.size(operation === 'load' ? LOADED : SUCCESS)) === undefined)
    throw invalidSpec(
      `The work in ${since} is not finished, so a load since then would leave a gap. Finish it first.`,
    );
  // Documents that it left out, and that have not changed, would never come.
  const covers = (key: 'query' | 'batch') =>
    source.selection[key] === undefined ||
    canonicalJson(source.selection[key]) === canonicalJson(selectionOf(spec, cluster)[key]);
  if (!covers('query') || !covers('batch'))
    throw invalidSpec(`${since} read only some documents. Give this load the same query and batches.`);
  return source;
}
