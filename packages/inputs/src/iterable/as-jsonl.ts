import { messageOf, ShardwrightError, stringifyJson } from '@shardwright/base';

/** An object, which may hold BigInts, or the JSON text of one. */
export type InputDocument = object | string;
export type Documents = AsyncIterable<InputDocument> | Iterable<InputDocument>;

const BATCH_CHARACTERS = 512 * 1024;

/** The documents as JSONL, in which the line number is the document's number. */
export async function* documentsAsJsonl(documents: Documents): AsyncIterable<Buffer> {
  let batch = '';
  let count = 0;
  for await (const document of documents) {
    count++;
    try {
      batch += `${lineOf(document)}\n`;
    } catch (error) {
      const message = `Document ${count} cannot be written as JSON: ${messageOf(error)}.`;
      throw new ShardwrightError('BAD_RECORD', message, { cause: error });
    }
    if (batch.length >= BATCH_CHARACTERS) {
      yield Buffer.from(batch);
      batch = '';
    }
  }
  yield Buffer.from(batch);
}

function lineOf(document: InputDocument): string {
  if (ArrayBuffer.isView(document)) throw new Error('it is raw bytes; pass objects or JSON text');
  if (typeof document !== 'string') return stringifyJson(document) ?? 'null';
  if (!document.includes('\n')) return document;
  // In valid JSON a line break can only stand between tokens, where a space does as well.
  JSON.parse(document);
  return document.trim().replace(/\r?\n/g, ' ');
}
