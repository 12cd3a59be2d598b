import { execFileSync } from 'node:child_process';
import { deflateSync, gzipSync } from 'node:zlib';
import { Zstd } from '@hpcc-js/wasm-zstd';
import { snappyCompress } from 'hysnappy';
import { compressSync } from 'lz4-napi';

const zstd = await Zstd.load();

/** Blocks of two chunks each, as Hadoop writes what is larger than its buffer. */
function hadoopBlocks(bytes, packChunk, chunkBytes = 20_000) {
  const lengthOf = ({ length }) => Buffer.from(length.toString(16).padStart(8, '0'), 'hex');
  const parts = [];
  for (let at = 0; at < bytes.length; at += chunkBytes) {
    if (at % (2 * chunkBytes) === 0) parts.push(lengthOf(bytes.subarray(at, at + 2 * chunkBytes)));
    const chunk = packChunk(bytes.subarray(at, at + chunkBytes));
    parts.push(lengthOf(chunk), chunk);
  }
  return Buffer.concat(parts);
}

const BZIP2 = 'import bz2, sys; sys.stdout.buffer.write(bz2.compress(sys.stdin.buffer.read(), 1))';

export const PACKERS = {
  gzip: (bytes) => gzipSync(bytes),
  zstd: (bytes) => Buffer.from(zstd.compress(bytes)),
  bzip2: (bytes) => execFileSync('python3', ['-c', BZIP2], { input: bytes }),
  deflate: (bytes) => deflateSync(bytes),
  snappy: (bytes) => hadoopBlocks(bytes, snappyCompress),
  lz4: (bytes) => hadoopBlocks(bytes, (chunk) => compressSync(chunk).subarray(4)),
};
