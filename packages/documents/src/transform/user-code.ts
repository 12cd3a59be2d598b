import { invalidSpec, messageOf } from '@shardwright/base';
import { type JsonTree, RecordProblem, type TreeObject } from '@shardwright/inputs';
import { ValueBridge } from './js-values.js';

/** A transform's second argument. It may change `id`, `routing` and `index`. */
export interface TransformMeta {
  /** Undefined if the id will be made from the record's position. */
  id: string | undefined;
  routing: string | undefined;
  /** Undefined if the record lacks a field that the index's name needs. */
  index: string | undefined;
  /** The index that a dump or bulk file names. */
  readonly sourceIndex: string | undefined;
  readonly file: string;
}

// biome-ignore lint/suspicious/noExplicitAny: a transform knows the fields of its own documents
type Fields = Record<string, any>;
type Returned = Fields | (Fields | null)[] | null;

/** The default export of a transform module. */
export type Transform = (document: Fields, meta: TransformMeta) => Returned | Promise<Returned>;

export async function importTransform(code: string): Promise<Transform> {
  const module = await import(`data:text/javascript;base64,${Buffer.from(code).toString('base64')}`).catch(
    (error) => {
      throw invalidSpec(`The transform fails to load: ${shortMessageOf(error)}.`);
    },
  );
  if (typeof module.default !== 'function')
    throw invalidSpec("The transform's default export must be a function.");
  return module.default;
}

function shortMessageOf(error: unknown): string {
  return messageOf(error)
    .replace(/data:text\/javascript[^\s"']*/g, 'the transform')
    .slice(0, 1000);
}

/** Whatever the code throws is the fault of this one record. */
export async function runTransform(
  transform: Transform,
  tree: TreeObject,
  meta: TransformMeta,
): Promise<TreeObject[]> {
  const bridge = new ValueBridge();
  try {
    const returned: unknown = await transform(bridge.lend(tree) as Fields, meta);
    if (returned === undefined)
      throw new RecordProblem('the transform returned nothing; return the document, or null to drop it');
    const documents: JsonTree[] = [returned]
      .flat()
      .flatMap((one) => (one === null ? [] : [bridge.takeBack(one, tree)]));
    if (documents.every((document) => document instanceof Map)) return documents;
    throw new RecordProblem('the transform must return an object, an array of objects, or null');
  } catch (error) {
    throw error instanceof RecordProblem
      ? error
      : new RecordProblem(`the transform threw: ${shortMessageOf(error)}`);
  }
}
