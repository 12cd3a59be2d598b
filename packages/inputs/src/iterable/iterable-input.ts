import { createHash } from 'node:crypto';
import { readOptionsSchema } from '@shardwright/spec';
import { filesInput } from '../files/files-input.js';
import { PLAIN_JSONL } from '../files/reading.js';
import type { InputKind } from '../input-kind.js';
import { documentsAsJsonl } from './as-jsonl.js';

const readStored: NonNullable<InputKind['readStored']> = (_, { key = '' }, range, store) =>
  store.read(key, range);

/** An iterable can be read only once, and a retry must read it again, so it is copied into the job's folder. */
export const iterableInput: InputKind = {
  name: 'iterable',
  takes: ({ iterable }) => iterable !== undefined,

  async find({ spec, iterable, store, existing, signal }) {
    const { documents = [], key = '' } = iterable ?? {};
    const hash = createHash('sha256');
    let size = 0;
    async function* measured(): AsyncIterable<Buffer> {
      for await (const chunk of documentsAsJsonl(documents)) {
        signal?.throwIfAborted();
        hash.update(chunk);
        size += chunk.length;
        yield chunk;
      }
    }
    // A job that resumes has its copy, and only needs the digest to tell that the documents are the same.
    if (existing) for await (const _ of measured());
    else await store.write(key, measured());
    const file = { location: '<documents>', size, revision: hash.digest('hex'), reading: 0, key };
    return {
      files: [file],
      readings: [PLAIN_JSONL],
      readOptions: readOptionsSchema.parse(spec),
      definitions: [],
      warnings: [],
    };
  },

  readStored,
  read: (plan, file, range, { store }) => readStored(plan, file, range, store),
  // The copy is inside the job's folder, which the operator has allowed.
  checkAllowed: async () => {},
  identityOf: filesInput.identityOf,
  describe: filesInput.describe,
};
