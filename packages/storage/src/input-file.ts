import { invalidSpec, ShardwrightError } from '@shardwright/base';

export interface InputFile {
  location: string;
  size: number;
  /** Changes whenever the content may have. */
  revision: string;
}

/** Markers such as _SUCCESS and dot files are not data, as in Hadoop. A folder named _day=1 is. */
export function isHiddenName(name: string): boolean {
  if (name === '_delta_log' || name === '.hoodie') {
    throw invalidSpec(
      `The input holds ${name}, so it is a table whose files include deleted rows. Export the table as plain Parquet.`,
    );
  }
  return name.startsWith('.') || (name.startsWith('_') && !name.includes('=')) || name.endsWith('_$folder$');
}

export function inputChanged(file: InputFile): ShardwrightError {
  return new ShardwrightError(
    'INPUT_CHANGED',
    `${file.location} changed after the job began. Build again under a new job id.`,
  );
}
