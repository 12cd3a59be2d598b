import { canonicalJson, collect, type JsonObject, ShardwrightError } from '@shardwright/base';
import {
  asPlainWrite,
  isMapped,
  pathOf,
  type Reject,
  type SpilledRecord,
  sourceOf,
  unmappedFields,
} from '@shardwright/documents';
import type { Attempt } from '@shardwright/engine';
import { comparePositions, type Position } from '@shardwright/inputs';
import type { ScratchIndex } from '@shardwright/opensearch';
import type { RejectLog } from '../../shared/rejects/reject-log.js';
import { blocksAt, recordsIn } from '../../shared/shuffle/read-bands.js';
import type { SectionPlace } from '../../shared/shuffle/spills.js';
import { type BulkSender, batchOf } from '../shard/bulk-sender.js';

const BATCH_BYTES = 256 * 1024;
/** How much of a section's records one pass over it keeps. */
const MOST_KEPT_BYTES = 32 * 1024 * 1024;

/** Indexes the records that may add a field, in input order, and follows the mapping that they make. */
export class Replay {
  /** Fields that an accepted document left unmapped, as one that no dynamic template matches. */
  private readonly ignored = new Set<string>();
  private readonly settledDigests = new Set<string | undefined>();
  private readonly sender: BulkSender;
  private refused: Reject[] = [];

  constructor(
    private readonly attempt: Pick<Attempt, 'job' | 'signal'>,
    private readonly indexName: string,
    private readonly scratch: ScratchIndex,
    public mapping: JsonObject,
    private readonly onRefused: (reject: Reject, record: SpilledRecord) => Promise<void>,
    senderTo: (rejects: Pick<RejectLog, 'add'>) => BulkSender,
  ) {
    this.sender = senderTo({ add: async (reject) => void this.refused.push(reject) });
  }

  async read(place: SectionPlace): Promise<void> {
    const { newFields, section } = place;
    if (!newFields || this.settledDigests.has(newFields.digest)) return;
    // A spill of format 1 does not list its firsts.
    if (newFields.digest === undefined) return this.scan(place, undefined);
    const firsts = blocksAt(this.attempt.job.store, place, {
      start: section.end,
      end: section.end + newFields.bytes,
    });
    for (const first of await collect(recordsIn(firsts))) {
      // A refused document adds nothing, so its fields fall to later ones, which the spill does not list.
      if (this.newFieldsOf(first).length > 0 && !(await this.send([first])))
        return this.scan(place, first.position);
    }
    this.settledDigests.add(newFields.digest);
  }

  private async scan(place: SectionPlace, after: Position | undefined): Promise<void> {
    const { records, isAll } = await this.earliestWithNewFields(place, after);
    let batch: SpilledRecord[] = [];
    let bytes = 0;
    for (const record of records) {
      if (this.newFieldsOf(record).length === 0) continue;
      batch.push(record);
      bytes += record.entry.length;
      if (bytes < BATCH_BYTES) continue;
      await this.send(batch);
      [batch, bytes] = [[], 0];
    }
    if (batch.length > 0) await this.send(batch);
    if (!isAll) await this.scan(place, records.at(-1)?.position);
  }

  /** A section is sorted by band and may be gigabytes, so input order takes a pass that keeps only the earliest. */
  private async earliestWithNewFields(place: SectionPlace, after: Position | undefined) {
    const records: SpilledRecord[] = [];
    let bytes = 0;
    let before: Position | undefined;
    const sort = () => records.sort((a, b) => comparePositions(a.position, b.position));
    for await (const record of recordsIn(blocksAt(this.attempt.job.store, place, place.section))) {
      this.attempt.signal.throwIfAborted();
      const { position } = record;
      if (
        (after && comparePositions(position, after) <= 0) ||
        (before && comparePositions(position, before) >= 0)
      )
        continue;
      if (this.newFieldsOf(record).length === 0) continue;
      // A copy, or its whole block would stay in memory.
      records.push({ ...record, entry: Buffer.from(record.entry) });
      bytes += record.entry.length;
      if (bytes < 2 * MOST_KEPT_BYTES) continue;
      for (sort(); bytes > MOST_KEPT_BYTES && records.length > 1; ) {
        const last = records.pop() as SpilledRecord;
        bytes -= last.entry.length;
        before = last.position;
      }
    }
    return { records: sort(), isAll: before === undefined };
  }

  private newFieldsOf(record: SpilledRecord): string[] {
    const fields = unmappedFields(this.mapping, JSON.parse(sourceOf(record) || '{}'));
    return [...fields].filter((field) => !this.ignored.has(field));
  }

  /** Returns whether all were accepted. */
  private async send(records: SpilledRecord[]): Promise<boolean> {
    this.refused = [];
    await this.sender.send(batchOf(records.map(asPlainWrite)), this.attempt.signal);
    this.mapping = await this.scratch.mapping();
    const refusals = new Map(this.refused.map((reject) => [canonicalJson(reject.position), reject]));
    for (const record of records) {
      const reject = refusals.get(canonicalJson(record.position));
      if (reject) await this.onRefused(reject, record);
      else for (const field of this.newFieldsOf(record)) this.ignored.add(field);
    }
    this.assertIgnoredStayUnmapped();
    return refusals.size === 0;
  }

  /** A live load never indexed those earlier values, and a shard that has the final mapping would. */
  private assertIgnoredStayUnmapped(): void {
    const late = [...this.ignored].find(
      (field) => !field.startsWith('array ') && isMapped(this.mapping, pathOf(field)),
    );
    if (late === undefined) return;
    throw new ShardwrightError(
      'MAPPING_CONFLICT',
      `The field "${pathOf(late)}" of ${this.indexName} is mapped only after some of its values were ignored. Give it a type in the mapping, and build again under a new job id.`,
    );
  }
}
