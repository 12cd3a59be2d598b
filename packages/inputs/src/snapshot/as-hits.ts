import { itemAt, ShardwrightError } from '@shardwright/base';
import type { Lines } from '../cluster/tie-holder.js';
import type { InputAccess } from '../input-kind.js';
import type { InputPlan } from '../input-plan.js';
import { segmentFormat } from './segment-format.js';
import { snapshotInput } from './snapshot-input.js';

const END_OF_HIT = Buffer.from('}\n');

/** The documents of one split, as a search would give them. `lines` receives the count of each piece. */
export async function* readSplitAsHits(
  plan: InputPlan,
  split: number,
  access: InputAccess,
  lines: number[],
): AsyncIterable<Lines> {
  for (const piece of itemAt(plan.splits, split)) {
    const file = itemAt(plan.files, piece.file);
    const progress = { bytes: 0, lines: 0 };
    const read = (start: number, end: number) => snapshotInput.read(plan, file, { start, end }, access);
    const reading = itemAt(plan.readings, file.reading);
    for await (const batch of segmentFormat.read({ file, reading, piece, read, progress, unwanted: [] })) {
      access.signal.throwIfAborted();
      const hits = [...batch].map(({ source, envelope = {}, problem }) => {
        const { index: _index, id: _id, routing: _routing } = envelope;
        if (problem)
          throw new ShardwrightError(
            'INPUT_FAILED',
            `${file.location}, document ${JSON.stringify(_id)}: ${problem}.`,
          );
        return [
          Buffer.from(`${JSON.stringify({ _index, _id, _routing }).slice(0, -1)},"_source":`),
          source,
          END_OF_HIT,
        ];
      });
      yield { documents: hits.length, bytes: Buffer.concat(hits.flat()) };
    }
    lines.push(progress.lines);
  }
}
