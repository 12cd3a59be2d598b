export { batchFilter, compareBatches, TAIL, WHOLE } from './cluster/batches.js';
export { hitLinesOf } from './cluster/hit-lines.js';
export { type Book, bookInMemory, CREDIT_MS, describeWindow, isOpenAt, Pacer } from './cluster/pacer.js';
export { asPlainJson } from './cluster/plain-json.js';
export { type PlannedSource, planSource, selectionOf } from './cluster/plan-source.js';
export { readSample, readSlice, type SliceReader } from './cluster/read-slice.js';
export {
  badReply,
  MOST_FAILED_TRIES,
  mayPass,
  persevere,
  refresh,
  waitAfterFailures,
} from './cluster/search.js';
export {
  describeShard,
  describeSlice,
  isTail,
  type Slice,
  type SourcePlan,
  sliceSchema,
  sourceIdentityOf,
  sourcePlanSchema,
} from './cluster/source-plan.js';
export { askPace, changePace, readPace } from './cluster/stored-pace.js';
export type { Lines } from './cluster/tie-holder.js';
export { leastDocumentsOf } from './cluster/witness.js';
export type { DumpedDefinition } from './files/dump-definitions.js';
export type { FieldHints } from './files/formats/csv/column-types.js';
export { versioningOf } from './files/formats/json/envelopes.js';
export { KeyPaths } from './files/formats/json/key-paths.js';
export { type KeyedSource, keyedSource } from './files/formats/json/keyed-source.js';
export { NOT_PLAIN, QUICK_SLACK, QuickMatch, QuickScanner } from './files/formats/json/quick-scanner.js';
export { BACKSLASH, COMMA, JsonScanner, MAX_DEPTH, QUOTE } from './files/formats/json/scanner.js';
export {
  type JsonTree,
  keyTextOf,
  locate,
  parseTree,
  printTree,
  type TreeObject,
  unquote,
  valueAt,
} from './files/formats/json/tree.js';
export { EXPORTED_INDEXES, inspectInputs } from './files/inspect-inputs.js';
export { countLinesBefore, NEWLINE, readLineChunks } from './files/line-chunks.js';
export { type PieceToRead, readPiece } from './files/read-piece.js';
export { describeReading, PLAIN_JSONL, type Reading, readingSchema, unitOf } from './files/reading.js';
export { cutSplits, type Piece } from './files/splits.js';
export { isSeekable } from './files/text-stream.js';
export {
  type Envelope,
  type InputRecord,
  MAX_RECORD_BYTES,
  type ReadProgress,
  RecordProblem,
  reasonOf,
  TOO_LONG,
} from './input-record.js';
export { type Documents, documentsAsJsonl, type InputDocument } from './iterable/as-jsonl.js';
export { idPrefixOf, positionId, writePositionId } from './position-ids.js';
