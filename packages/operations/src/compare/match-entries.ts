import type { Origin } from '@shardwright/inputs';
import { isAnotherDocument, noteOverwrite, type Overwrites } from '../shared/overwrites.js';
import type { Entry } from './entries.js';
import type { DifferenceKind } from './findings.js';
import { keyFrom, keyText } from './fingerprint.js';

export interface Matched {
  compared: number;
  overwrites: Overwrites;
  /** Those of them that came from another shard of the source, which no fault of ours can explain. */
  acrossShards: number;
}

export interface MatchListener {
  onDocument(batch: string, side: 'expected' | 'found'): void;
  onDifference(kind: DifferenceKind, entry: Omit<Entry, 'fingerprint'>): void;
}

/** Matches the entries of both sides for some ids, and adds to `totals`. Of several entries with one key, the last stands. */
export function matchEntries(wanted: Entry[], held: Entry[], totals: Matched, listener: MatchListener): void {
  const expected = new Map<string, Entry>();
  const origins = new Map<string, Origin[]>();
  for (const entry of wanted) {
    const before = expected.get(entry.key);
    expected.set(entry.key, entry);
    if (!before?.origin || !entry.origin) continue;
    const earlier = [...(origins.get(entry.key) ?? []).slice(-100), before.origin];
    origins.set(entry.key, earlier);
    if (!isAnotherDocument(entry.origin, earlier)) continue;
    noteOverwrite(totals.overwrites, keyFrom(entry.key).id);
    if (earlier.every(({ shard }) => shard !== entry.origin?.shard)) totals.acrossShards++;
  }

  const found = new Map(held.map((entry) => [entry.key, entry]));
  const withoutRouting = (key: string) => keyText({ ...keyFrom(key), routing: undefined });
  let foundIds: Set<string> | undefined;
  for (const { key, fingerprint, batch, origin } of expected.values()) {
    if (fingerprint === undefined) continue;
    const there = found.get(key);
    found.delete(key);
    totals.compared++;
    listener.onDocument(batch, 'expected');
    if (there) listener.onDocument(batch, 'found');
    if (there?.fingerprint !== fingerprint)
      listener.onDifference(there ? 'different' : 'missing', { key, batch });
    if (there || !origin) continue;
    // One id under several routing values is one document, if they all lead to one shard.
    foundIds ??= new Set(held.flatMap((entry) => (expected.has(entry.key) ? withoutRouting(entry.key) : [])));
    if (foundIds.has(withoutRouting(key))) noteOverwrite(totals.overwrites, keyFrom(key).id);
  }
  for (const extra of found.values()) {
    listener.onDocument(extra.batch, 'found');
    listener.onDifference('extra', extra);
  }
}
