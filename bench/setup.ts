import type { Watched } from './measure.js';

export interface RunningNode extends Watched {
  url: string;
}

/** The machine and the flags, which every part of a run shares. */
export interface Settings {
  cpu: string;
  cores: number;
  heapMb: number;
  megabytes: number;
  runs: number;
  otherRuns: number;
  shards: number;
}

/** What one part of a run is given. */
export interface Setup extends Settings {
  version: string;
  dir: string;
  /** The contestants to run. Default: all. */
  only?: string[] | undefined;
}

export interface RaceSetup extends Setup {
  sidecar: RunningNode;
  stock: RunningNode;
}
