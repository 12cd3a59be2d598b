import type { Unpacker } from './byte-queue.js';
import { bunzip2 } from './bzip2.js';
import { mayBeHadoopBlocks, unlz4, unsnappy } from './hadoop.js';
import { gunzip, inflate } from './zlib.js';
import { unzstd } from './zstd.js';

export const COMPRESSION_NAMES = ['gzip', 'zstd', 'bzip2', 'deflate', 'snappy', 'lz4'] as const;
export type Compression = (typeof COMPRESSION_NAMES)[number];

interface CompressionKind {
  unpack: Unpacker;
  mayStart(head: Buffer): boolean;
  /** Text can start like it too, so only unpacking some of the file can tell. */
  needsTrial?: true;
}

const startsAs = (magic: RegExp) => (head: Buffer) => magic.test(head.toString('hex', 0, 10));

export const COMPRESSIONS: Record<Compression, CompressionKind> = {
  gzip: { unpack: gunzip, mayStart: startsAs(/^1f8b/) },
  // A frame of data, or one that is to be skipped.
  zstd: { unpack: unzstd, mayStart: startsAs(/^(28b52ffd|5.2a4d18.{8})/) },
  bzip2: { unpack: bunzip2, mayStart: startsAs(/^425a683.(314159|177245)/) },
  deflate: { unpack: inflate, mayStart: startsAs(/^78(01|5e|9c|da)/), needsTrial: true },
  snappy: { unpack: unsnappy, mayStart: mayBeHadoopBlocks, needsTrial: true },
  lz4: { unpack: unlz4, mayStart: mayBeHadoopBlocks, needsTrial: true },
};
