import { canonicalJson, type JsonObject, ShardwrightError } from '@shardwright/base';
import { type Cluster, route, undefinedOnStatus } from '@shardwright/opensearch';

type AliasReply = Record<string, { aliases?: Record<string, JsonObject> }>;

export interface AliasMove {
  /** The indexes that have the alias now. */
  from: string[];
  /** Its filter and routing, which move with it: without its filter it would show documents that it hid. */
  definition: JsonObject;
}

export async function planAliasMove(
  target: Cluster,
  alias: string,
  signal: AbortSignal | undefined,
): Promise<AliasMove> {
  const query = { expand_wildcards: 'all' };
  const reply = await target
    .request<AliasReply>('GET', route`/${alias}/_alias`, { query, signal })
    .catch(undefinedOnStatus(404));
  const holders = Object.entries(reply ?? {}).map(([index, { aliases = {} }]) => {
    if (!Object.hasOwn(aliases, alias)) {
      const message = `${alias} is an index or data stream on the target, so it cannot be an alias. Choose another --alias.`;
      throw new ShardwrightError('NAME_TAKEN', message);
    }
    const { is_write_index, ...definition } = aliases[alias] ?? {};
    return { index, definition, takesWrites: is_write_index === true };
  });
  if (new Set(holders.map(({ definition }) => canonicalJson(definition))).size > 1) {
    const message = `The alias ${alias} has different filters or routing on its indexes. Restore without --alias, and move it yourself.`;
    throw new ShardwrightError('TARGET_INCOMPATIBLE', message);
  }
  const takesWrites = holders.some((holder) => holder.takesWrites);
  return {
    from: holders.map(({ index }) => index).sort(),
    definition: { ...holders[0]?.definition, ...(takesWrites && { is_write_index: true }) },
  };
}

/** One request, so that no search finds both indexes or neither. */
export async function moveAlias(
  target: Cluster,
  alias: string,
  indexes: string[],
  signal: AbortSignal | undefined,
): Promise<void> {
  const { from, definition } = await planAliasMove(target, alias, signal);
  if (canonicalJson(from) === canonicalJson(indexes.toSorted())) return;
  // Only one index can take an alias's writes: the last by name, which for dated names is the newest.
  const { is_write_index: _, ...forReading } = definition;
  const actions = [
    ...from.map((old) => ({ remove: { index: old, alias } })),
    ...indexes.map((index) => ({
      add: { ...(index === indexes.at(-1) ? definition : forReading), index, alias },
    })),
  ];
  await target.request('POST', '/_aliases', { body: { actions }, signal });
}
