import path from 'node:path';
import { invalidSpec, itemAt, sum } from '@shardwright/base';
import { readOptionsSchema } from '@shardwright/spec';
import { type InputFile, listInputFiles, openStore, readInputFile } from '@shardwright/storage';
import type { InputKind } from '../input-kind.js';
import { inspectInputs } from './inspect-inputs.js';
import { describeReading } from './reading.js';

const readStored: NonNullable<InputKind['readStored']> = (
  { inputCredentials },
  file,
  { start, end },
  store,
) => readInputFile(file, start, end, inputCredentials, store.patience);

export const filesInput: InputKind = {
  name: 'files',
  takes: () => true,
  own: { fields: readOptionsSchema.keyof().options, label: 'files' },

  async find({ spec, hints, store, allowRead, outputDir = path.dirname(store.location), signal }) {
    const readOptions = readOptionsSchema.parse(spec);
    const listed = await listInputFiles(
      [spec.input].flat(),
      outputDir,
      spec.inputCredentials,
      store.patience,
    );
    for (const { location } of listed) await allowRead?.(location);
    const readerOf = (file: InputFile) => (start: number, end: number) =>
      readInputFile(file, start, end, spec.inputCredentials, store.patience);
    const { exports, dumped, ...inspected } = await inspectInputs(listed, {
      readerOf,
      options: readOptions,
      hints,
      signal,
    });
    await refuseUnfinishedExports(exports, spec.inputCredentials);
    return { ...inspected, definitions: dumped, readOptions };
  },

  readStored,
  read: (plan, file, range, { store }) => readStored(plan, file, range, store),

  async checkAllowed(allowList, _, files) {
    for (const { location } of files) await allowList.checkRead(location);
  },

  identityOf: ({ files, readOptions }) => ({
    input: files.map(({ location, size, revision }) => [location, size, revision]),
    ...Object.fromEntries(readOptionsSchema.keyof().options.map((option) => [option, readOptions?.[option]])),
  }),

  originOf: ({ readings }, { location, reading }) =>
    itemAt(readings, reading).format === 'elasticdump'
      ? { shard: '', batch: path.basename(path.dirname(location)) }
      : undefined,

  describe: ({ files, readings }) =>
    readings.map((reading, place) => {
      const sizes = files.flatMap((file) => (file.reading === place ? file.size : []));
      const columns = reading.csv?.columns.map(({ name, type }) => ({ name, type }));
      return {
        format: reading.format,
        description: describeReading(reading),
        files: sizes.length,
        bytes: sum(sizes),
        columns,
      };
    }),
};

/** Its files would make an index that looks whole. */
async function refuseUnfinishedExports(folders: string[], credentials: string | undefined): Promise<void> {
  for (const folder of folders) {
    if ((await openStore(folder, credentials).size('_SUCCESS')) !== undefined) continue;
    throw invalidSpec(
      `The export in ${folder} is not finished: it has no _SUCCESS. Run the same export again.`,
    );
  }
}
