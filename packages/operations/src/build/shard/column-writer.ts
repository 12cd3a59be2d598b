import { BlockCursor, type PackedBlock } from '@shardwright/documents';
import type { ScratchIndex } from '@shardwright/opensearch';
import { addUpSlowWays, type SlowWay } from './slow-ways.js';

/** Small blocks are gathered into requests of about this size. */
const REQUEST_BYTES = 1024 * 1024;

/** The columns would not give the index that OpenSearch gives. */
export class ColumnMismatch {
  constructor(
    readonly field: string | undefined,
    readonly what: string,
  ) {}

  describe(): string {
    return this.field === undefined ? this.what : `for the field "${this.field}", ${this.what}`;
  }

  asSlowWay(): SlowWay {
    return {
      way: 'shard',
      field: this.field,
      reason: `failed the column writer's check: ${this.what}`,
      count: 1,
    };
  }
}

interface Outcomes {
  taken: number;
  handedBack: { split: number; piece: number; format: number; records: string }[];
  detours: SlowWay[];
}

export interface ColumnListener {
  /** So many more records are indexed, each under a new id. */
  onTaken(count: number): void;
  /** How many of the sidecar's threads the shard may use now. */
  threads(): number;
}

/** The calls of the sidecar's column writer. plugin/ has their other end, in ColumnsHandler. */
export class ColumnWriter {
  slowWays: SlowWay[] = [];

  constructor(
    private readonly index: ScratchIndex,
    private readonly listener: ColumnListener,
  ) {}

  /** Returns false for an index that cannot be built from columns. */
  async start(): Promise<boolean> {
    const { declined } = await this.call<{ declined?: string }>('/_columns/start');
    if (declined !== undefined) this.slowWays = [{ way: 'shard', reason: declined, count: 1 }];
    return declined === undefined;
  }

  /**
   * Writes the blocks into segments. It yields the records that OpenSearch would refuse, as they turn up.
   * Each is the first with its id, so they may be sent in any order.
   */
  async *write(blocks: AsyncIterable<PackedBlock>): AsyncIterable<BlockCursor> {
    let parts: Buffer[] = [];
    let length = 0;
    const send = () => {
      const body = Buffer.concat(parts);
      [parts, length] = [[], 0];
      return this.step('/_bulk_columns', { body, query: { threads: this.listener.threads() } });
    };
    for await (const { split, bytes } of blocks) {
      if (length > 0 && length + bytes.length > REQUEST_BYTES) yield* await send();
      const header = Buffer.allocUnsafe(4);
      header.writeUInt32LE(split);
      parts.push(header, bytes);
      length += bytes.length;
    }
    if (length > 0) yield* await send();
    yield* await this.step('/_columns/finish');
  }

  /** After `write`: the records whose outcome depends on an earlier one, and the deletes, in input order. */
  async *later(): AsyncIterable<BlockCursor> {
    for (
      let some = await this.step('/_columns/later');
      some.length > 0;
      some = await this.step('/_columns/later')
    )
      yield* some;
  }

  async isMerging(): Promise<boolean> {
    return (await this.call<{ isMerging: boolean }>('/_columns/merges')).isMerging;
  }

  private async step(...request: Parameters<ColumnWriter['call']>): Promise<BlockCursor[]> {
    const { taken, handedBack, detours } = await this.call<Outcomes>(...request);
    this.listener.onTaken(taken);
    if (detours.length > 0) this.slowWays = addUpSlowWays([...this.slowWays, ...detours]);
    return handedBack.map(
      ({ records, split, piece, format }) =>
        new BlockCursor(Buffer.from(records, 'base64'), split, piece, format),
    );
  }

  private async call<Reply>(suffix: string, options?: Parameters<ScratchIndex['call']>[2]): Promise<Reply> {
    type Answer = Reply & { mismatch?: { field?: string; what: string } };
    const reply = await this.index.call<Answer>('POST', suffix, options);
    if (reply.mismatch) throw new ColumnMismatch(reply.mismatch.field, reply.mismatch.what);
    return reply;
  }
}
