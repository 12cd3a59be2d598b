import { itemAt } from '@shardwright/base';
import type { SchemaTree } from 'hyparquet';
import { MAX_RECORD_BYTES, RecordProblem, TOO_LONG } from '../../../input-record.js';
import type { ColumnCursor, Leaf } from './column-cursor.js';
import { converterFor } from './values.js';

type Print = () => string;

/** How many optional or repeated fields, and how many repeated ones, lead to a place in the schema. */
interface Place {
  path: SchemaTree[];
  definition: number;
  repetition: number;
}

export class UnsupportedColumn {
  constructor(
    readonly column: string,
    readonly type: string,
  ) {}
}

/** Puts rows together from the definition and repetition levels of their columns, straight into JSON. */
export class RowPrinter {
  /** The columns that are read, in the order of the schema. */
  readonly leaves: Leaf[] = [];
  /** One for each leaf, from the current row group. */
  cursors: ColumnCursor[] = [];
  private readonly printRow: Print;
  private problem: string | undefined;
  private length = 0;

  constructor(
    root: SchemaTree,
    private readonly nanAsNull: boolean,
  ) {
    this.printRow = this.struct({ path: [root], definition: 0, repetition: 0 });
  }

  next(): { json: string; problem: string | undefined } {
    this.problem = undefined;
    this.length = 0;
    const json = this.printRow();
    return this.length > MAX_RECORD_BYTES ? { json: '', problem: TOO_LONG } : { json, problem: this.problem };
  }

  /** A child with its own nulls or repeats. `content` prints one present value of it. */
  private field(
    parent: Place,
    node: SchemaTree,
    content = (at: Place) => this.content(at),
    brackets = '[]',
  ): Print {
    const kind = node.element.repetition_type;
    const definition = parent.definition + (kind === 'REQUIRED' ? 0 : 1);
    const repetition = parent.repetition + (kind === 'REPEATED' ? 1 : 0);
    const first = this.leaves.length;
    const print = content({ path: [...parent.path, node], definition, repetition });
    const end = this.leaves.length;
    if (kind === 'REQUIRED') return print;
    return () => {
      const cursor = itemAt(this.cursors, first);
      if (cursor.definition < definition) {
        // Each column below has one entry that stands for the gap.
        for (let leaf = first; leaf < end; leaf++) itemAt(this.cursors, leaf).advance();
        return kind === 'REPEATED' ? brackets : 'null';
      }
      if (kind !== 'REPEATED') return print();
      let items = print();
      while (cursor.repetition === repetition) {
        const item = print();
        if (this.length <= MAX_RECORD_BYTES) items += `,${item}`;
      }
      return brackets[0] + items + brackets[1];
    };
  }

  private content(at: Place): Print {
    const { element, children, path } = at.path.at(-1) as SchemaTree;
    const kind = element.logical_type?.type ?? element.converted_type;
    const [only] = children;
    if (!only) return this.leaf(at);
    const isWrapper = children.length === 1 && only.element.repetition_type === 'REPEATED';
    if (isWrapper && kind === 'LIST') {
      // In the lists of older writers, the repeated field is itself the item.
      const isItem =
        only.children.length !== 1 || ['array', `${element.name}_tuple`].includes(only.element.name);
      return this.field(
        at,
        only,
        isItem ? undefined : (inner) => this.field(inner, itemAt(only.children, 0)),
      );
    }
    if (isWrapper && kind?.startsWith('MAP')) return this.field(at, only, (inner) => this.entry(inner), '{}');
    if (kind === 'VARIANT') throw new UnsupportedColumn(path.join('.'), kind);
    return this.struct(at);
  }

  private struct(at: Place): Print {
    const members = (at.path.at(-1) as SchemaTree).children.map((child, place) => ({
      key: `${place > 0 ? ',' : ''}${JSON.stringify(child.element.name)}:`,
      print: this.field(at, child),
    }));
    return () => {
      let json = '{';
      for (const { key, print } of members) json += key + print();
      this.length += members.length * 4;
      return `${json}}`;
    };
  }

  private entry(at: Place): Print {
    const [key, value] = (at.path.at(-1) as SchemaTree).children.map((child) => this.field(at, child));
    return () => {
      const name = key?.() ?? '';
      return `${name[0] === '"' ? name : JSON.stringify(name)}:${value?.() ?? 'null'}`;
    };
  }

  private leaf({ path: schemaPath, definition }: Place): Print {
    const { element, path } = schemaPath.at(-1) as SchemaTree;
    const convert = element.type && converterFor(element, path.join('.'), this.nanAsNull);
    if (!convert) {
      throw new UnsupportedColumn(
        path.join('.'),
        element.logical_type?.type ?? element.converted_type ?? 'empty group',
      );
    }
    const place = this.leaves.push({ schemaPath, maxDefinition: definition, convert }) - 1;
    return () => {
      const json = itemAt(this.cursors, place).take();
      if (json instanceof RecordProblem) {
        this.problem ??= json.reason;
        return 'null';
      }
      this.length += json.length + 1;
      return json;
    };
  }
}
