// What happens to a record between the input and a spill.
//
//   transform/   from a record to its documents, with their ids, routing values and indexes
//   fields/      which documents have fields that the mapping lacks
//   spill/       the format in which documents wait in the store, sorted by shard and band
//   reading/     takes one split through all of that, on a thread of its own

export { fieldOutside, isMapped, pathOf, unmappedFields } from './fields/coverage.js';
export {
  assertWithinIndexLimit,
  type DefinedIndex,
  defineIndex,
  type IndexRules,
  type IndexSizes,
  shardsFor,
} from './indexes.js';
export { type Partitioner, PartitionThreads, TransformStopped } from './reading/partition-threads.js';
export { type SplitHost, SplitReader, type SplitRequest, type SplitSummary } from './reading/split-reader.js';
export { type Reject, type ShapingRules, shapingRulesSchema } from './rules.js';
export { firstLaneOf, LANES } from './spill/bands.js';
export { addUp, blocksIn, type Section, type Spill, sectionSchema, withStarts } from './spill/sections.js';
export { SpillBuilder } from './spill/spill-builder.js';
export {
  actionOf,
  asPlainWrite,
  BlockCursor,
  CONDITIONAL,
  cutBlocks,
  filterBlock,
  inputLineOf,
  type PackedBlock,
  packBlock,
  readBlocks,
  type SpilledRecord,
  shardOfRecord,
  sourceOf,
  unpack,
  unpackAll,
} from './spill/spill-format.js';
export { SpillGatherer } from './spill/spill-gatherer.js';
export { Shaper } from './transform/shaper.js';
export type { Transform, TransformMeta } from './transform/user-code.js';
