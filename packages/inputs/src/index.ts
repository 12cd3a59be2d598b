// An input is cut into splits, and a split is read as records.
//
//   input-kinds.ts   the list of the kinds of input; each has a folder
//   files/           files in storage; files/formats/formats.ts lists their formats
//   cluster/         the indexes of a live cluster, read in slices
//   snapshot/        the indexes in a snapshot repository, read segment by segment
//   iterable/        documents that a program hands to the library

export { batchFilter, compareBatches, TAIL, WHOLE } from './cluster/batches.js';
export { readPlannedSlice, slicesAsInput } from './cluster/cluster-input.js';
export { hitLinesOf } from './cluster/hit-lines.js';
export { type Book, bookInMemory, CREDIT_MS, describeWindow, isOpenAt, Pacer } from './cluster/pacer.js';
export { asPlainJson } from './cluster/plain-json.js';
export { planSource, selectionOf } from './cluster/plan-source.js';
export { readSample, readSlice, type SliceReader } from './cluster/read-slice.js';
export { badReply, MOST_FAILED_TRIES, persevere, refresh } from './cluster/search.js';
export {
  type Endpoint,
  endpointOf,
  endpointSchema,
  isTail,
  type Slice,
  type SourcePlan,
  sliceSchema,
  sourcePlanSchema,
} from './cluster/source-plan.js';
export { askPace, changePace, readPace } from './cluster/stored-pace.js';
export type { Lines } from './cluster/tie-holder.js';
export { leastDocumentsOf } from './cluster/witness.js';
export { cutSplits } from './files/cut-splits.js';
export type { DumpedDefinition } from './files/dump-definitions.js';
export type { FieldHints } from './files/formats/csv/column-types.js';
export type { PieceToRead } from './files/formats/format.js';
export { readPiece, unitOf } from './files/formats/formats.js';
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
export { PLAIN_JSONL, type Reading } from './files/reading.js';
export { isSeekable } from './files/text-stream.js';
export type { InputAccess, InputDescription, InputRequest, Origin } from './input-kind.js';
export { cutInput, findInput, inputKindOf, isLateSplit, originOf } from './input-kinds.js';
export {
  filesOfSplit,
  type InputPlan,
  inputBytesOf,
  inputPlanSchema,
  jsonBytesOf,
  type PlannedFile,
} from './input-plan.js';
export {
  type Envelope,
  type Hit,
  type InputRecord,
  MAX_RECORD_BYTES,
  type ReadProgress,
  RecordProblem,
  reasonOf,
  TOO_LONG,
} from './input-record.js';
export type { Documents, InputDocument } from './iterable/as-jsonl.js';
export { idPrefixOf, positionId, writePositionId } from './position-ids.js';
export { comparePositions, describePlace, type LineFinder, lineFinder, type Position } from './positions.js';
export { readSplitAsHits } from './snapshot/as-hits.js';
export {
  assertChecksums,
  type CheckedRange,
  checksOf,
  checksumsOf,
  isWholeBlob,
} from './snapshot/checksums.js';
export { ChoiceNeeded, listingOf, type RepositoryListing } from './snapshot/choose.js';
export { isRepository, Repository } from './snapshot/repository.js';
export { bytesOfSplit, type Piece, splitBytesFor } from './splits.js';
