import { digestOf, type JsonObject } from '@shardwright/core';
import { RecordProblem } from '@shardwright/sources';
import type { IndexDefinition } from '@shardwright/spec';
import type { Document } from '@shardwright/transform';
import { pathOf, unmappedFields } from './coverage.js';

const MOST_REMEMBERED_SHAPES = 20_000;
/** A template may put any number of keys in one field, but the sidecar must not be sent millions to find out. */
const MOST_KEYS_UNDER_TEMPLATES = 50_000;

/** Picks out, in one spill, the first document with each field that the user's mapping lacks. */
export class NewFieldWatch {
  private readonly seen = new Set<string>();
  private readonly shapes = new Set<number>();
  private readonly mapping: JsonObject;
  private readonly mostFields: number;
  /** Whether a value's type decides if its field is mapped at all. A shape does not show that. */
  private readonly dependsOnTypes: boolean;
  private readonly isClosed: boolean;

  constructor({ mapping, settings }: IndexDefinition) {
    this.mapping = mapping;
    const objects = JSON.stringify(mapping, (_, value) => (typeof value === 'bigint' ? 0 : value));
    this.dependsOnTypes = objects.includes('"false_allow_templates"');
    this.isClosed =
      /^(false|strict)$/.test(String(mapping.dynamic)) &&
      !/"dynamic":(true|"true"|"\w+_templates")/i.test(objects);
    const limit = Number(settings['index.mapping.total_fields.limit'] ?? 1000);
    this.mostFields =
      mapping.dynamic_templates || this.dependsOnTypes ? Math.max(limit, MOST_KEYS_UNDER_TEMPLATES) : limit;
  }

  isFirst({ shape, source }: Document): boolean {
    if (this.isClosed || this.shapes.has(shape)) return false;
    const fields = unmappedFields(this.mapping, JSON.parse(source.toString()));
    const count = fields.size > this.mostFields ? new Set([...fields].map(pathOf)).size : 0;
    if (count > this.mostFields) {
      throw new RecordProblem(
        `the record has ${count} fields that the mapping lacks, and index.mapping.total_fields.limit allows ${this.mostFields}; raise that, or map their parent as flat_object`,
      );
    }
    if (!this.dependsOnTypes && this.shapes.size < MOST_REMEMBERED_SHAPES) this.shapes.add(shape);
    const before = this.seen.size;
    for (const field of fields) this.seen.add(field);
    return this.seen.size > before;
  }

  /** The same for two spills with the same new fields. */
  digest(): string {
    return digestOf([...this.seen].sort());
  }
}
