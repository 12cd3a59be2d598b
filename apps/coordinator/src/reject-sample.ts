import type { GraphState } from '@shardwright/engine';
import type { JobStatus } from '@shardwright/fleet';
import { describePlace } from '@shardwright/inputs';
import { type BasePlan, linesIn, rejectsOf, withRejects } from '@shardwright/operations';

const MOST_SHOWN = 50;
const REASON_CHARACTERS = 500;
const RECORD_BYTES = 200;

type Rejects = JobStatus['rejects'];

/** How many records the committed tasks have set aside, and the first of them. */
export async function sampleRejects(state: GraphState<BasePlan>, known: Rejects): Promise<Rejects> {
  const count = state.rejected;
  if (count <= (known?.count ?? 0)) return known;
  if (known?.first.length === MOST_SHOWN) return { ...known, count };
  const first: NonNullable<Rejects>['first'] = [];
  for (const manifest of withRejects(state)) {
    for await (const some of rejectsOf(state.job.store, manifest)) {
      for (const { position, reason, text } of some.slice(0, MOST_SHOWN - first.length)) {
        first.push({
          place: describePlace(await state.derive(linesIn)(position)),
          reason: reason.slice(0, REASON_CHARACTERS),
          record: text && text.toString('utf8', 0, RECORD_BYTES) + (text.length > RECORD_BYTES ? '…' : ''),
        });
      }
      if (first.length === MOST_SHOWN) return { count, first };
    }
  }
  return { count, first };
}
