import { collect, invalidSpec, isJsonObject, type JsonObject, parseJson } from '@shardwright/base';
import type { InputFile } from '@shardwright/storage';
import type { RangeReader } from '../input-record.js';
import type { Reading } from './reading.js';
import { wholeText } from './text-stream.js';

const MAX_DEFINITION_BYTES = 16 * 1024 * 1024;

export interface DumpedDefinition {
  index: string;
  /** With `mappings`, `settings` or both. */
  body: JsonObject;
}

/** The mappings and settings in a file that elasticdump wrote beside its data. Aliases and templates give none. */
export async function readDumpedDefinitions(
  file: InputFile,
  read: RangeReader,
  reading: Reading,
): Promise<DumpedDefinition[]> {
  let reply: unknown;
  try {
    if (file.size <= MAX_DEFINITION_BYTES) {
      reply = parseJson(Buffer.concat(await collect(wholeText(file, read, reading))).toString());
    }
    if (typeof reply === 'string') reply = parseJson(reply);
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
  }
  if (!isJsonObject(reply)) {
    throw invalidSpec(
      `${file.location} starts like a dumped mapping, and is not one. Leave it out of the input.`,
    );
  }
  return Object.entries(reply).flatMap(([index, body]) =>
    isJsonObject(body) && !body.index_patterns && (body.mappings || body.settings) ? [{ index, body }] : [],
  );
}
