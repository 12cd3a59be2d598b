import { stringifyJson } from '@shardwright/base';
import {
  type Envelope,
  type InputRecord,
  JsonScanner,
  type JsonTree,
  keyedSource,
  keyTextOf,
  MAX_RECORD_BYTES,
  parseTree,
  printTree,
  RecordProblem,
  TOO_LONG,
  type TreeObject,
  valueAt,
} from '@shardwright/inputs';
import { type NamePattern, parsePattern, placeholdersOf, type Step } from '@shardwright/spec';
import { dataKeysOf, type HoldsData, isDataKey } from './data-keys.js';
import { checkId, type Document } from './document.js';
import { type Lookup, renderName } from './render-name.js';
import { compileSteps, type Draft } from './steps.js';
import { runTransform, type Transform, type TransformMeta } from './user-code.js';

export interface ShapeRules {
  /** A name, or a pattern of names. */
  index: string;
  idField?: string | undefined;
  routingField?: string | undefined;
  steps?: Step[] | undefined;
  transform?: Transform | undefined;
}

export interface RecordOrigin {
  location: string;
  /** From the file's folders, as JSON. */
  fields?: [string, string][] | undefined;
}

type Keys = Partial<Record<'id' | 'routing' | 'index', string | undefined>>;

/** Turns a record into its documents: folder fields, then steps, then code, then id, routing and index. */
export class Shaper {
  private readonly scanner: JsonScanner;
  private readonly pattern: NamePattern;
  /** Undefined if documents choose their index. */
  readonly fixedIndex: string | undefined;
  private readonly applySteps: (draft: Draft) => boolean;
  /** The fields that say where a document goes. They count even if a transform then removes them. */
  private readonly keyFields: string[];
  private readonly readsIndexFromSource: boolean;
  readonly edits: boolean;

  constructor(private readonly rules: ShapeRules) {
    const { idField = '_id', routingField = '_routing', steps = [] } = rules;
    this.scanner = new JsonScanner(idField, routingField);
    this.pattern = parsePattern(rules.index);
    const named = placeholdersOf(this.pattern).map(({ field }) => field);
    this.fixedIndex = named.length === 0 ? this.pattern.join('') : undefined;
    this.applySteps = compileSteps(steps);
    this.keyFields = [idField, routingField, '_id', '_routing', '_index', ...named];
    this.readsIndexFromSource = named.includes('_index') || rules.transform !== undefined;
    this.edits = steps.length > 0 || rules.transform !== undefined;
  }

  /** None if the record is dropped. Throws a RecordProblem for a bad one. */
  shape(record: InputRecord, origin: RecordOrigin): Document[] | Promise<Document[]> {
    const { source, envelope } = record;
    if (envelope?.action === 'delete' || envelope?.action === 'update')
      return [this.change(record, envelope)];
    if (this.fixedIndex !== undefined && !this.edits && !origin.fields)
      return [this.unchanged(record, this.fixedIndex)];

    this.scanner.scan(source);
    const tree = parseTree(source.toString()) as TreeObject;
    for (const [name, json] of origin.fields ?? []) if (!tree.has(name)) tree.set(name, json);
    const earlier = fieldsOfEnvelope(envelope);
    const holdsData = dataKeysOf(tree, envelope);
    const lookupIn =
      (document: TreeObject): Lookup =>
      (field) =>
        (holdsData(document, field) ? undefined : valueAt(document, field)) ?? earlier.get(field);
    const remember = () => {
      for (const field of this.keyFields) earlier.set(field, lookupIn(tree)(field));
    };
    remember();
    const draft: Draft = { tree, lookup: lookupIn(tree) };
    if (!this.applySteps(draft)) return [];
    const { transform } = this.rules;
    if (!transform)
      return [
        this.finish(
          { tree, lookup: draft.lookup, holdsData },
          draft,
          record,
          this.edits || origin.fields !== undefined,
        ),
      ];

    remember();
    const found = { id: draft.id, routing: draft.routing };
    const offered: Keys = {
      id: found.id ?? unlessBad(() => this.keyOf('id', draft.lookup)),
      routing: found.routing ?? unlessBad(() => this.keyOf('routing', draft.lookup)),
      index: unlessBad(() => this.indexOf(draft.lookup)),
    };
    const meta = { ...offered, sourceIndex: envelope?.index, file: origin.location } as TransformMeta;
    return runTransform(transform, tree, meta).then((trees) => {
      const documents = trees.map((output) => {
        const chosen: Keys = { ...found };
        for (const key of ['id', 'routing', 'index'] as const) {
          const own = output.get(`_${key}`);
          const isOwnNew =
            own !== undefined && own !== earlier.get(`_${key}`) && !holdsData(output, `_${key}`);
          if (isOwnNew) output.delete(`_${key}`);
          const value = isOwnNew
            ? own
            : meta[key] === offered[key]
              ? undefined
              : (stringifyJson(meta[key]) ?? 'null');
          // An empty routing value is none, and null is how a transform asks for that.
          if (value !== undefined) chosen[key] = keyTextOf(value, `_${key}`) ?? '';
        }
        return this.finish({ tree: output, lookup: lookupIn(output), holdsData }, chosen, record, true);
      });
      assertDistinct(documents);
      return documents;
    });
  }

  private unchanged({ source, envelope }: InputRecord, index: string): Document {
    const { idField, routingField = '_routing' } = this.rules;
    const keyed = keyedSource(
      source,
      this.scanner,
      envelope && ((key, json) => isDataKey(key, json, envelope)),
    );
    const found = keyed.id ?? ((idField ?? '_id') === '_id' ? envelope?.id : undefined);
    const id = idField === undefined ? found : (found ?? this.missingId());
    const routing = routingField === '_routing' ? (keyed.routing ?? envelope?.routing) : keyed.routing;
    return {
      index,
      id: checkId(id),
      // OpenSearch takes an empty routing value as none.
      routing: routing || undefined,
      source: keyed.source,
      liftedId: keyed.liftedId || id !== keyed.id,
      liftedRouting: keyed.liftedRouting || routing !== keyed.routing,
      shape: this.scanner.shape,
      envelope,
    };
  }

  private finish(
    { tree, lookup, holdsData }: Draft & { holdsData: HoldsData },
    chosen: Keys,
    record: InputRecord,
    isEdited: boolean,
  ): Document {
    const { idField = '_id', routingField = '_routing' } = this.rules;
    const id = chosen.id ?? this.keyOf('id', lookup) ?? (this.rules.idField && this.missingId());
    const routing = (chosen.routing ?? this.keyOf('routing', lookup)) || undefined;
    const index = chosen.index ?? this.indexOf(lookup);
    const { size } = tree;
    const lift = (key: string) => holdsData(tree, key) || tree.delete(key);
    if (idField === '_id') lift('_id');
    if (routingField === '_routing') lift('_routing');
    if (this.readsIndexFromSource) lift('_index');
    const isNew = isEdited || tree.size < size;
    const source = isNew ? Buffer.from(printTree(tree)) : record.source;
    if (source.length > MAX_RECORD_BYTES) throw new RecordProblem(TOO_LONG);
    if (isNew) this.scanner.scan(source);
    return {
      index,
      id: checkId(id),
      routing,
      source,
      liftedId: id !== undefined && idField === '_id',
      liftedRouting: routing !== undefined && routingField === '_routing',
      shape: this.scanner.shape,
      envelope: record.envelope,
    };
  }

  /** A delete or update has no whole document, so it can only follow its document where that keeps the place that the file gave it. */
  private change(record: InputRecord, envelope: Envelope): Document {
    const { idField, routingField, transform, steps = [] } = this.rules;
    if (envelope.action === 'update' && this.edits)
      throw new RecordProblem('an update of a bulk file cannot be transformed');
    if (idField || routingField || transform || steps.some((step) => step.id ?? step.routing)) {
      throw new RecordProblem(
        `the ${envelope.action} cannot find its document when the job gives documents new ids or routing`,
      );
    }
    const fields = fieldsOfEnvelope(envelope);
    return this.unchanged(
      record,
      this.indexOf((field) => fields.get(field)),
    );
  }

  private keyOf(key: 'id' | 'routing', lookup: Lookup): string | undefined {
    const field = this.rules[`${key}Field`] ?? `_${key}`;
    return keyTextOf(lookup(field), field);
  }

  private indexOf(lookup: Lookup): string {
    return this.fixedIndex ?? renderName(this.pattern, lookup, 'index name').toLowerCase();
  }

  private missingId(): never {
    throw new RecordProblem(`the id field "${this.rules.idField}" is missing or null`);
  }
}

function fieldsOfEnvelope(envelope: Envelope | undefined): Map<string, JsonTree | undefined> {
  const fields = new Map<string, JsonTree | undefined>();
  for (const key of envelope ? (['id', 'routing', 'index'] as const) : [])
    fields.set(`_${key}`, JSON.stringify(envelope?.[key]));
  return fields;
}

/** The code may be there to mend exactly this. */
function unlessBad(find: () => string | undefined): string | undefined {
  try {
    return find();
  } catch (problem) {
    if (problem instanceof RecordProblem) return undefined;
    throw problem;
  }
}

/** Each would silently replace the one before it. */
function assertDistinct(documents: Document[]): void {
  if (documents.length < 2) return;
  const seen = new Set<string>();
  for (const { index, id, routing } of documents) {
    if (id !== undefined && seen.size === seen.add(JSON.stringify([index, id, routing])).size) {
      throw new RecordProblem(
        `the transform returned several documents with the id "${id}"; give each its own _id`,
      );
    }
  }
}
