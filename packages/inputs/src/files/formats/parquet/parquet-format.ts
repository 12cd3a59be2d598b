import { invalidSpec } from '@shardwright/base';
import type { Format } from '../format.js';

export const parquetFormat: Format = {
  names: ['parquet'],
  expansion: 8,
  unitOf: () => 'row',

  async detect({ file, options, packing, head }) {
    const hasMagic = /^PAR1[^ -~\t\r\n]/.test(head.toString('latin1', 0, 5));
    if (!(options.format === undefined ? hasMagic : options.format === 'parquet')) return undefined;
    if (packing.compression)
      throw invalidSpec(
        `${file.location} is Parquet inside ${packing.compression}, which cannot be read in parts. Unpack it first.`,
      );
    return { reading: { format: 'parquet', nanAsNull: options.nanAsNull }, warnings: [] };
  },

  // Loaded here, so that jobs without Parquet do not pay for it.
  async *read(piece) {
    yield* (await import('./read-parquet.js')).readParquet(piece);
  },
};
