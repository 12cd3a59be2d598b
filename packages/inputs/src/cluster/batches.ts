import { invalidSpec, type JsonObject } from '@shardwright/base';
import type { Selection } from '@shardwright/spec';

/** The one batch of a source that is not cut. */
export const WHOLE = 'all';
/** The documents without the batch field. */
export const OTHER = 'other';
/** What was written since the plan was made. As a folder it sorts last, so its documents win. */
export const TAIL = 'tail';

type Batching = Pick<Selection, 'batchField' | 'batchBy' | 'batch'>;
type Period = Exclude<NonNullable<Selection['batchBy']>, number>;

/** A batch is named by its start, in UTC. */
const NAME_LENGTH: Record<Period, number> = { year: 4, quarter: 7, month: 7, week: 10, day: 10, hour: 13 };
const ROUNDED: Record<Period, (start: Date) => boolean> = {
  year: () => true,
  quarter: (start) => start.getUTCMonth() % 3 === 0,
  month: () => true,
  week: (start) => start.getUTCDay() === 1,
  day: () => true,
  hour: () => true,
};

/** Aggregations that put documents in their batches. `bucketsOf` reads the reply. */
export function batchAggregations(
  { batchField: field, batchBy = 'month' }: Batching,
  aggs: JsonObject = {},
): JsonObject {
  if (field === undefined) return { rest: { filter: { match_all: {} }, aggs } };
  const batches =
    typeof batchBy === 'number'
      ? { histogram: { field, interval: batchBy, min_doc_count: 1 } }
      : { date_histogram: { field, calendar_interval: batchBy, min_doc_count: 1 } };
  return { batches: { ...batches, aggs }, rest: { filter: lacking(field), aggs } };
}

export interface BatchReply<Inner = object> {
  batches?: { buckets: ({ key: number | bigint; doc_count: number } & Inner)[] };
  rest: { doc_count: number } & Inner;
}

/** The batches that have documents. */
export function bucketsOf<Inner>({ batchField, batchBy = 'month' }: Batching, reply: BatchReply<Inner>) {
  const named = (reply.batches?.buckets ?? []).map((bucket) => {
    if (typeof batchBy !== 'number')
      return { ...bucket, name: new Date(Number(bucket.key)).toISOString().slice(0, NAME_LENGTH[batchBy]) };
    if (Number.isSafeInteger(Number(bucket.key) + batchBy)) return { ...bucket, name: String(bucket.key) };
    throw invalidSpec(
      `The values of ${batchField} pass 2^53, where batches would not be exact. Choose another --batch-field.`,
    );
  });
  return [...named, { ...reply.rest, name: batchField === undefined ? WHOLE : OTHER }].filter(
    ({ doc_count }) => doc_count > 0,
  );
}

/** The query for the documents of a batch. For the tail, that is those of all chosen batches. */
export function batchFilter(batching: Batching, name: string): JsonObject | undefined {
  const { batchField: field, batchBy = 'month', batch } = batching;
  if (field === undefined) return undefined;
  if (name === TAIL)
    return (
      batch && { bool: { should: batch.map((one) => batchFilter(batching, one)), minimum_should_match: 1 } }
    );
  if (name === OTHER) return lacking(field);
  const wrong = () =>
    invalidSpec(
      `${name} is not the name of a batch by ${batchBy}. A batch is named by its start, such as 2024-03 for a month.`,
    );
  if (typeof batchBy === 'number') {
    if (String(Number(name)) !== name || Number(name) % batchBy !== 0) throw wrong();
    return { range: { [field]: { gte: Number(name), lt: Number(name) + batchBy } } };
  }
  const start = new Date(name + '0000-01-01T00:00:00Z'.slice(name.length));
  if (start.toJSON()?.slice(0, NAME_LENGTH[batchBy]) !== name || !ROUNDED[batchBy](start)) throw wrong();
  return {
    range: {
      [field]: {
        gte: start.toJSON(),
        lt: endOf(start, batchBy).toJSON(),
        format: 'strict_date_optional_time',
      },
    },
  };
}

function endOf(start: Date, period: Period): Date {
  const end = new Date(start);
  if (period === 'hour' || period === 'day' || period === 'week')
    end.setUTCHours(end.getUTCHours() + { hour: 1, day: 24, week: 168 }[period]);
  else end.setUTCMonth(end.getUTCMonth() + { month: 1, quarter: 3, year: 12 }[period]);
  return end;
}

function lacking(field: string): JsonObject {
  return { bool: { must_not: { exists: { field } } } };
}

export function compareBatches(a: string, b: string): number {
  return Number(a) - Number(b) || (a < b ? -1 : Number(a > b));
}
