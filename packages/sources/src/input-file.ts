import { ShardwrightError } from '@shardwright/core';

export interface InputFile {
  location: string;
  size: number;
  /** Changes whenever the content may have. */
  revision: string;
}

/** Markers such as _SUCCESS and dot files are not data, as in Hadoop. */
export function isHiddenName(name: string): boolean {
  return name.startsWith('.') || name.startsWith('_');
}

export function inputChanged(file: InputFile): ShardwrightError {
  return new ShardwrightError(
    'INPUT_CHANGED',
    `${file.location} changed after the job began. Build again under a new job id.`,
  );
}
