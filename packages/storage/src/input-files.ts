import { invalidSpec, ShardwrightError } from '@shardwright/base';
import { backendOf, requireBackend, schemeOf } from './backends.js';
import type { InputFile } from './input-file.js';
import type { Patience } from './patience.js';
import type { StoreAccess } from './store.js';

export interface ListedFile extends InputFile {
  /** The folders between the input that found it and the file. */
  folders: string[];
}

/**
 * The files that the inputs name, each once: in the order given, and by path within a folder or glob.
 * Whatever a folder or glob finds below `outputDir` is passed over. `credentials` names those for S3.
 */
export async function listInputFiles(
  inputs: readonly string[],
  outputDir: string,
  credentials?: string,
  patience?: Patience,
): Promise<ListedFile[]> {
  const files = new Map<string, ListedFile>();
  for (const input of inputs) {
    const backend = backendOf(input);
    if (!backend)
      throw invalidSpec(
        `A ${schemeOf(input)}:// input is not supported. Name files on disk or S3, or the URL of an index.`,
      );
    const absolute = backend.resolve(input);
    const inOutput = (location: string) => `${location}/`.startsWith(`${outputDir}/`);
    const isWanted = (location: string) => inOutput(absolute) || !inOutput(location);
    const found = await backend.findFiles(input, { credentials, patience, isWanted });
    const wanted = found.filter(({ location }) => isWanted(location));
    if (wanted.length === 0) throw invalidSpec(`The input ${input} has no files.`);
    for (const file of wanted.sort((a, b) => (a.location < b.location ? -1 : 1)))
      files.set(file.location, {
        ...file,
        folders: foldersBelow(absolute, file),
      });
  }
  return [...files.values()];
}

/** By name, the files right in a folder whose names start so. */
export async function listFolder(
  folder: string,
  prefix: string,
  access: StoreAccess,
): Promise<Map<string, InputFile>> {
  const files = (await backendOf(folder)?.listFolder(folder, prefix, access)) ?? [];
  return new Map(files.map((file) => [file.location.slice(file.location.lastIndexOf('/') + 1), file]));
}

/** The steps of the path from where it parts from the input, which for a glob is at its first wildcard. */
function foldersBelow(input: string, { location }: InputFile): string[] {
  const named = input.split('/');
  const folders = location.split('/').slice(0, -1);
  const parting = folders.findIndex((folder, place) => folder !== named[place]);
  return parting < 0 ? [] : folders.slice(parting);
}

/** Reads part of a file, and fails if the file is no longer the one that was listed. */
export async function* readInputFile(
  file: InputFile,
  start: number,
  end: number,
  credentials?: string,
  patience?: Patience,
): AsyncIterable<Buffer> {
  const chunks = requireBackend(file.location).readFile(file, { start, end }, { credentials, patience });
  let position = start;
  for await (const chunk of chunks) {
    position += chunk.length;
    yield chunk;
  }
  if (position >= Math.min(end, file.size)) return;
  const message = `${file.location} is listed with ${file.size} bytes, and ended after ${position}. Check the file system that holds it.`;
  throw new ShardwrightError('INPUT_FAILED', message, { retryable: true });
}
