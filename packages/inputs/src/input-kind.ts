import type { Cluster, SourceAccess } from '@shardwright/opensearch';
import type { AllowList, ReadOptions, Selection, SnapshotChoice, ValidJobSpec } from '@shardwright/spec';
import type { ByteRange, Store } from '@shardwright/storage';
import type { Pacer } from './cluster/pacer.js';
import type { SliceReader } from './cluster/read-slice.js';
import type { Slice, SourcePlan } from './cluster/source-plan.js';
import type { Lines } from './cluster/tie-holder.js';
import type { DumpedDefinition } from './files/dump-definitions.js';
import type { FieldHints } from './files/formats/csv/column-types.js';
import type { InputPlan, PlannedFile } from './input-plan.js';
import type { Documents } from './iterable/as-jsonl.js';

export type InputSpec = Pick<ValidJobSpec, 'input' | 'inputCredentials' | 'splitBytes'> &
  ReadOptions &
  Selection &
  SnapshotChoice & { sinceSnapshot?: string | undefined } & SourceAccess;

export interface InputRequest {
  spec: InputSpec;
  hints: FieldHints;
  /** The job's own. */
  store: Store;
  /** That of the job, if it has begun. */
  existing: InputPlan | undefined;
  /** They take the place of the spec's input, and are copied to this key of the store. */
  iterable?: { documents: Documents; key: string } | undefined;
  /** Throws for a file that the job may not read. */
  allowRead?: ((location: string) => Promise<void>) | undefined;
  /** Where the output goes, if not beside the store's own folder. */
  outputDir?: string | undefined;
  /** An earlier reading of the source cluster, whose changes are all that is wanted. */
  since?: SourcePlan | 'now' | undefined;
  signal: AbortSignal | undefined;
}

export interface FoundInput
  extends Pick<InputPlan, 'files' | 'readings' | 'readOptions' | 'source' | 'snapshot'> {
  /** The mappings and settings that came with it. */
  definitions: DumpedDefinition[];
  warnings: string[];
  /** Warnings of the settings that stay behind, which matter only where those are used. */
  leftOut?: string[];
  /** The documents in each batch, where the input can tell. */
  counts?: Map<string, number>;
}

/** What reading may take, besides the plan. */
export interface InputAccess {
  store: Store;
  signal: AbortSignal;
  connect(source: SourcePlan): Promise<Cluster>;
  pacer: Pacer;
  readSlice(reader: SliceReader, slice: Slice): AsyncIterable<Lines>;
}

export interface InputKind {
  name: string;
  takes(request: InputRequest): boolean | Promise<boolean>;
  /** The fields of a spec that only this kind understands, and what a message calls it. */
  own?: { fields: string[]; label: string };
  find(request: InputRequest): Promise<FoundInput>;
  read(plan: InputPlan, file: PlannedFile, range: ByteRange, access: InputAccess): AsyncIterable<Buffer>;
  /** Reads without a cluster, so that splits can be cut and lines counted. Absent if each file is one split. */
  readStored?(
    plan: Pick<InputPlan, 'inputCredentials'>,
    file: PlannedFile,
    range: ByteRange,
    store: Store,
  ): AsyncIterable<Buffer>;
  /** Throws unless the operator lets jobs read these files of the plan. */
  checkAllowed(allowList: AllowList, plan: InputPlan, files: PlannedFile[]): Promise<void>;
  /** What a job that resumes must find again. */
  identityOf(plan: InputPlan): Record<string, unknown>;
  /** It changes while it is read, and is read within a limit. So no two readings agree, and none is doubled. */
  isLive?: boolean;
  /** Such a file is read only after all the others. */
  isLate?(file: PlannedFile): boolean;
  /** Where a line means nothing to the user: the place of a document that is named by its id. */
  placeOf?(plan: InputPlan, file: PlannedFile): string | undefined;
  /** Undefined unless the records are the documents of some index. */
  originOf?(plan: InputPlan, file: PlannedFile): Origin | undefined;
  /** For an input that counts its records itself. It gets the lines that were read, by split and piece. */
  assertAllRead?(plan: InputPlan, lines: number[][]): void;
  /** For a dry run. */
  describe(plan: InputPlan): InputDescription[];
}

export interface Origin {
  /** The source's index and shard. Empty for a dump, which does not say. */
  shard: string;
  batch: string;
}

export interface InputDescription {
  format: string;
  description: string;
  files: number;
  bytes: number;
  columns?: { name: string; type: string }[];
}
