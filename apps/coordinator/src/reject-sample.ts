import type { JobStatus } from '@shardwright/dispatch';
import { describePlace, type JobState, rejectsOf } from '@shardwright/job';

const MOST_SHOWN = 50;
const REASON_CHARACTERS = 500;
const RECORD_BYTES = 200;

type Rejects = JobStatus['rejects'];

/** How many records the committed tasks have set aside, and the first of them. */
export async function sampleRejects(state: JobState, known: Rejects): Promise<Rejects> {
  const count = state.rejectedSoFar();
  if (count <= (known?.count ?? 0)) return known;
  if (known?.first.length === MOST_SHOWN) return { ...known, count };
  const first: NonNullable<Rejects>['first'] = [];
  for (const manifest of state.withRejects()) {
    for await (const part of rejectsOf(state.job.store, manifest)) {
      for (const { position, reason, text } of part.slice(0, MOST_SHOWN - first.length)) {
        first.push({
          place: describePlace(await state.findLine(position)),
          reason: reason.slice(0, REASON_CHARACTERS),
          record: text && text.toString('utf8', 0, RECORD_BYTES) + (text.length > RECORD_BYTES ? '…' : ''),
        });
      }
      if (first.length === MOST_SHOWN) return { count, first };
    }
  }
  return { count, first };
}
