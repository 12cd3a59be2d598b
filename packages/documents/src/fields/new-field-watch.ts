import { digestOf, type JsonObject } from '@shardwright/base';
import { KeyPaths, NEWLINE, NOT_PLAIN, QUICK_SLACK, QuickScanner, RecordProblem } from '@shardwright/inputs';
import type { IndexDefinition } from '@shardwright/spec';
import type { Document } from '../transform/document.js';
import { pathOf, unmappedFields } from './coverage.js';

const MOST_REMEMBERED_SHAPES = 20_000;
/** A template may put any number of keys in one field, but the sidecar must not be sent millions to find out. */
const MOST_KEYS_UNDER_TEMPLATES = 50_000;

// It has no field to find, and no key is a bare quote.
const scanner = new QuickScanner('"', '"');

/** Picks out, in one spill, the first document with each field that the user's mapping lacks. */
export class NewFieldWatch {
  /** A record with no other key paths than these is not a first. Undefined if no record is. */
  readonly knownPaths: KeyPaths | undefined;
  private readonly seen = new Set<string>();
  private readonly shapes = new Set<number>();
  private readonly mapping: JsonObject;
  private readonly mostFields: number;
  /** Whether a value's type decides if its field is mapped at all. A shape does not show that. */
  private readonly dependsOnTypes: boolean;

  constructor({ mapping, settings }: IndexDefinition) {
    this.mapping = mapping;
    const objects = JSON.stringify(mapping, (_, value) => (typeof value === 'bigint' ? 0 : value));
    this.dependsOnTypes = objects.includes('"false_allow_templates"');
    const isClosed =
      /^(false|strict)$/.test(String(mapping.dynamic)) &&
      !/"dynamic":(true|"true"|"\w+_templates")/i.test(objects);
    const limit = Number(settings['index.mapping.total_fields.limit'] ?? 1000);
    this.mostFields =
      mapping.dynamic_templates || this.dependsOnTypes ? Math.max(limit, MOST_KEYS_UNDER_TEMPLATES) : limit;
    this.knownPaths = isClosed ? undefined : new KeyPaths();
    // These two are taken out of a record, or else refused.
    if (!this.dependsOnTypes) this.scanPaths(Buffer.from('{"_id":"","_routing":""}'), true);
  }

  isFirst({ shape, source }: Document): boolean {
    if (!this.knownPaths || this.shapes.has(shape)) return false;
    // Records with gaps have more shapes than can be remembered, but few paths.
    if (this.scanPaths(source, false)) {
      this.remember(shape);
      return false;
    }
    const fields = unmappedFields(this.mapping, JSON.parse(source.toString()));
    const count = fields.size > this.mostFields ? new Set([...fields].map(pathOf)).size : 0;
    if (count > this.mostFields) {
      throw new RecordProblem(
        `the record has ${count} fields that the mapping lacks, and index.mapping.total_fields.limit allows ${this.mostFields}; raise that, or map their parent as flat_object`,
      );
    }
    this.remember(shape);
    const before = this.seen.size;
    for (const field of fields) this.seen.add(field);
    // Known paths must never add up to a record with too many fields.
    if (!this.dependsOnTypes && this.seen.size <= this.mostFields) this.scanPaths(source, true);
    return this.seen.size > before;
  }

  private remember(shape: number): void {
    if (!this.dependsOnTypes && this.shapes.size < MOST_REMEMBERED_SHAPES) this.shapes.add(shape);
  }

  /** Returns whether the record is plain, and its paths are now known. */
  private scanPaths(source: Buffer, learns: boolean): boolean {
    const line = Buffer.allocUnsafe(source.length + 1 + QUICK_SLACK).fill(NEWLINE, source.length);
    source.copy(line);
    const view = new DataView(line.buffer, line.byteOffset, line.length);
    return scanner.scan(view, 0, this.knownPaths, learns) !== NOT_PLAIN;
  }

  /** The same for two spills with the same new fields. */
  digest(): string {
    return digestOf([...this.seen].sort());
  }
}
