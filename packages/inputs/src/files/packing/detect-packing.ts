import { collect, invalidSpec } from '@shardwright/base';
import type { InputFile } from '@shardwright/storage';
import type { RangeReader } from '../../input-record.js';
import type { Reading } from '../reading.js';
import { DamagedPacking, headOf, wholeText } from '../text-stream.js';
import { COMPRESSION_NAMES, COMPRESSIONS, type Compression } from './compressions.js';

const MOST_LAYERS = 3;

export type Packing = Pick<Reading, 'compression' | 'innerCompressions'>;

function packingOf([compression, ...inner]: Compression[]): Packing {
  return { compression, ...(inner.length > 0 && { innerCompressions: inner }) };
}

/** How a file is packed, and the start of what is inside. Log services often pack a packed file again. */
export async function detectPacking(
  file: InputFile,
  read: RangeReader,
  headBytes: number,
): Promise<{ packing: Packing; head: Buffer }> {
  const layers: Compression[] = [];
  let head: Buffer = Buffer.concat(await collect(read(0, Math.min(file.size, headBytes))));
  const peel = async () => {
    for (const name of COMPRESSION_NAMES.filter((one) => COMPRESSIONS[one].mayStart(head))) {
      try {
        head = await headOf(wholeText(file, read, packingOf([...layers, name])), headBytes);
        return layers.push(name);
      } catch (error) {
        const isNamedSo = file.location.endsWith(`.${name}`);
        const isNotThis = error instanceof DamagedPacking && COMPRESSIONS[name].needsTrial && !isNamedSo;
        if (!isNotThis) throw error;
      }
    }
  };
  while (await peel()) {
    if (layers.length > MOST_LAYERS)
      throw invalidSpec(`${file.location} is packed more than ${MOST_LAYERS} times. Unpack it first.`);
  }
  return { packing: packingOf(layers), head };
}
