// A load between two snapshots reads documents from both, and shapes them alike. All records with one id meet in one
// band, the earlier snapshot's first. What is the same on both sides is not sent, and what only the earlier side has
// is deleted. The documents are compared as the target has them, so this holds under any transform.

import { createHash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { itemAt } from '@shardwright/base';
import { actionOf, type SpilledRecord } from '@shardwright/documents';
import { NEWLINE } from '@shardwright/inputs';
import type { LoadPlan } from './plan.js';

/** A band with more is taken in turns, each for some of its ids, so that memory does not grow with the input. */
const MOST_RECORDS_IN_A_TURN = 500_000;

/** The digests of one document's source. */
interface Versions {
  earlier: string;
  later?: string;
}

/** The writes for one band, in an order that is the same in every attempt. */
export async function* differencesIn(
  plan: Pick<LoadPlan, 'files' | 'splits' | 'load'>,
  band: { records: number; read(): AsyncIterable<SpilledRecord> },
  mostInATurn = MOST_RECORDS_IN_A_TURN,
): AsyncIterable<SpilledRecord> {
  const turns = Math.ceil(band.records / mostInATurn);
  const isEarlier = ({ position: { split, piece } }: SpilledRecord) =>
    itemAt(plan.files, itemAt(itemAt(plan.splits, split), piece).file).segment?.isEarlier;

  // A create cannot replace a document. A data stream would even take it as a second one, and refuses the delete.
  const deletesFirst = plan.load.action === 'create';

  for (let turn = 0; turn < turns; turn++) {
    const keyOf = (record: SpilledRecord) => {
      const { _id, routing } = actionOf(record);
      return crc32(_id) % turns === turn ? JSON.stringify({ _id, routing }) : undefined;
    };
    const known = new Map<string, Versions>();
    for await (const record of band.read()) {
      const key = keyOf(record);
      if (key === undefined) continue;
      const versions = known.get(key);
      if (isEarlier(record)) known.set(key, { earlier: digestOf(record) });
      else if (versions) versions.later = digestOf(record);
    }
    for await (const record of band.read()) {
      const key = keyOf(record);
      if (key === undefined) continue;
      const versions = known.get(key);
      if (!isEarlier(record)) {
        if (!versions || versions.later !== versions.earlier) yield record;
      } else if (
        versions &&
        (deletesFirst ? versions.later !== versions.earlier : versions.later === undefined)
      ) {
        known.delete(key);
        yield { ...record, entry: Buffer.from(`{"delete":${key}}\n`) };
      }
    }
  }
}

function digestOf({ entry }: SpilledRecord): string {
  return createHash('sha256')
    .update(entry.subarray(entry.indexOf(NEWLINE)))
    .digest()
    .toString('latin1', 0, 16);
}
