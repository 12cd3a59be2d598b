import { canonicalJson, collect, itemAt, type JsonObject, ShardwrightError } from '@shardwright/base';
import type { ScratchIndex, Sidecar } from '@shardwright/opensearch';
import { type Attempt, withScratchIndex } from '../attempt.js';
import { BulkSender, batchOf } from '../build/bulk-sender.js';
import { createShardIndex } from '../build/shard-index.js';
import type { JobIndex } from '../indexes.js';
import { comparePositions, type Position } from '../inputs.js';
import type { OutputOf } from '../manifests.js';
import { firstsOf, recordsInOrder, segmentsOf } from '../partition/read-spills.js';
import { asPlainWrite, type SpilledRecord, sourceOf } from '../partition/spill-format.js';
import type { SpillSegment } from '../partition/spill-map.js';
import { type Reject, RejectLog } from '../rejects.js';
import { snapshotTemplate } from '../take-template.js';
import { isMapped, pathOf, unmappedFields } from './coverage.js';

const SCAN_BATCH_BYTES = 256 * 1024;

/**
 * The mapping stage. It finds the mapping that a live load would end with, before any shard is built: the
 * documents that may add a field are indexed in input order, into one shard, and OpenSearch maps them.
 * Those that it refuses are rejected here, since with the final mapping a shard might accept them.
 */
export async function agreeMapping(
  attempt: Attempt,
  number: number,
  sidecar: Sidecar,
): Promise<OutputOf<'mapping'>> {
  const { state, signal } = attempt;
  const index = itemAt(state.indexes(), number);
  const template = await state.whenCommitted('template', number, signal);
  const rejectLog = new RejectLog(attempt);
  const mapping = await withScratchIndex(
    { ...attempt, id: `${attempt.id}-replay` },
    sidecar,
    async (scratch) => {
      const alias = await createShardIndex(attempt, sidecar, scratch, index);
      const replay = new Replay(
        attempt,
        index,
        scratch,
        template.mapping,
        rejectLog,
        (rejects) => new BulkSender(sidecar.cluster, alias, rejects),
      );
      for await (const segment of segmentsOf(attempt, index)) await replay.read(segment);
      return replay.mapping;
    },
  );
  const rejects = await rejectLog.finish();
  if (canonicalJson(mapping) === canonicalJson(template.mapping))
    return { kind: 'mapping', mapping, blobs: [], rejects };
  return { kind: 'mapping', rejects, ...(await snapshotTemplate(attempt, sidecar, { ...index, mapping })) };
}

class Replay {
  /** Fields that an accepted document left unmapped, as one that no template matches. */
  private readonly ignored = new Set<string>();
  private readonly settledDigests = new Set<string | undefined>();
  private readonly sender: BulkSender;
  private refused: Reject[] = [];

  constructor(
    private readonly attempt: Attempt,
    private readonly index: JobIndex,
    private readonly scratch: ScratchIndex,
    public mapping: JsonObject,
    private readonly rejectLog: RejectLog,
    senderTo: (rejects: Pick<RejectLog, 'add'>) => BulkSender,
  ) {
    this.sender = senderTo({ add: async (reject) => void this.refused.push(reject) });
  }

  async read(segment: SpillSegment): Promise<void> {
    const { newFields } = segment;
    if (!newFields || this.settledDigests.has(newFields.digest)) return;
    // A spill of format 1 does not list its firsts.
    if (newFields.digest === undefined) return this.scan(segment, undefined);
    for (const first of await collect(firstsOf(this.attempt, segment))) {
      // A refused document adds nothing, so its fields fall to later ones, which the spill does not list.
      if (this.newFieldsOf(first).length > 0 && !(await this.send([first])))
        return this.scan(segment, first.position);
    }
    this.settledDigests.add(newFields.digest);
  }

  private async scan(segment: SpillSegment, after: Position | undefined): Promise<void> {
    let batch: SpilledRecord[] = [];
    let bytes = 0;
    for await (const record of recordsInOrder(this.attempt, segment)) {
      if ((after && comparePositions(record.position, after) <= 0) || this.newFieldsOf(record).length === 0)
        continue;
      batch.push(record);
      bytes += record.entry.length;
      if (bytes < SCAN_BATCH_BYTES) continue;
      await this.send(batch);
      batch = [];
      bytes = 0;
    }
    if (batch.length > 0) await this.send(batch);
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
      if (!reject) for (const field of this.newFieldsOf(record)) this.ignored.add(field);
      else if (!this.isInBuiltShard(record)) await this.rejectLog.add(reject);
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
      `The field "${pathOf(late)}" of ${this.index.name} is mapped only after some of its values were ignored. Give it a type in the mapping, and build again under a new job id.`,
    );
  }

  /** Only in a job that format 1 began. That shard has counted its own rejects. */
  private isInBuiltShard({ shard }: SpilledRecord): boolean {
    return (
      shard !== undefined && this.attempt.state.find('build', this.index.firstBuild + shard) !== undefined
    );
  }
}
