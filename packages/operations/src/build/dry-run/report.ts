import type { JsonObject } from '@shardwright/base';
import type { InputDescription, RepositoryListing } from '@shardwright/inputs';
import type { IndexSettings } from '@shardwright/spec';
import type { SlowWay } from '../shard/slow-ways.js';

export interface DryRunIndex {
  name: string;
  /** Expected in the whole job, by shard, repeated ids included. */
  shards: number[];
  /** The fullest shard against the average one. */
  skew: number;
  settings: IndexSettings;
  /** These two are left out for the smaller indexes of a job with many. */
  mapping?: JsonObject;
  expectedBytes?: number;
  /** What of the sample the column writer left to a slower way, if anything. */
  slowWays?: SlowWay[];
}

export interface DryRunError {
  file: string;
  /** A line, record or row. Undefined where the sample began in the middle of the file. */
  line: number | undefined;
  /** Both of the above, or the nearest byte, in words. */
  place: string;
  reason: string;
}

export interface DryRunReport {
  dryRun: true;
  opensearchVersion: string;
  /** Set if the input is a snapshot repository. */
  repository?: RepositoryListing;
  /** One for each way of reading. None if the spec does not say which index of a snapshot to read. */
  inputs: InputDescription[];
  /** With `isWhole`, the sample is all of the input and the counts are exact. */
  sample: { isWhole: boolean; bytes: number; read: number; dropped: number; rejected: number };
  /** For the whole job. */
  expected: { read: number; rejected: number; bytes: number };
  /** Each source is JSON text, exactly as it would be sent. */
  documents: { index: string; shard: number; id: string; routing: string | undefined; source: string }[];
  indexes: DryRunIndex[];
  /** The first of the sample's rejects. */
  errors: DryRunError[];
  warnings: string[];
}
