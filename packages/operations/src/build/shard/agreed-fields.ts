import type { JsonObject } from '@shardwright/base';
import { filterBlock, type PackedBlock } from '@shardwright/documents';
import type { Position } from '@shardwright/inputs';
import type { ScratchIndex } from '@shardwright/opensearch';
import { rejectsOf } from '../../shared/rejects/reject-log.js';
import { MAPPINGS } from '../manifests.js';
import type { JobIndex } from '../outline.js';
import type { BuildAttempt } from '../plan.js';

const keyOf = ({ piece, line, part = 0 }: Position) => `${piece} ${line} ${part}`;

/** What a shard takes from the mapping stage. It need not wait for that until a spill has new fields. */
export class AgreedFields {
  mapping: JsonObject | undefined;
  skipped = 0;
  /** By split. */
  private readonly refused = new Map<number, Set<string>>();

  constructor(
    private readonly attempt: BuildAttempt,
    private readonly index: JobIndex,
  ) {}

  async applyTo(scratch: ScratchIndex): Promise<void> {
    if (this.mapping) return;
    const { committed, job, signal } = this.attempt;
    const agreed = await committed.get(MAPPINGS, this.index.number, signal);
    // Without disable_objects, OpenSearch would read the dots in the names as objects.
    const { properties, disable_objects } = agreed.mapping;
    if (agreed.blobs.length > 0)
      await scratch.call('PUT', '/_mapping', {
        query: { timeout: '10m' },
        body: { properties, disable_objects },
      });
    for await (const some of rejectsOf(job.store, agreed)) {
      for (const { position } of some) {
        this.refused.set(
          position.split,
          (this.refused.get(position.split) ?? new Set<string>()).add(keyOf(position)),
        );
      }
    }
    this.mapping = agreed.mapping;
  }

  /** The block, less the records that the mapping stage has rejected. */
  withoutRefused(block: PackedBlock): PackedBlock {
    const refused = this.refused.get(block.split);
    if (!refused) return block;
    return filterBlock(block, ({ position }) => {
      if (!refused.has(keyOf(position))) return true;
      this.skipped++;
      return false;
    });
  }
}
