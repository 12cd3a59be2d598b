import {
  BACKSLASH,
  COMMA,
  type Hit,
  NEWLINE,
  NOT_PLAIN,
  QUICK_SLACK,
  QUOTE,
  type QuickMatch,
  QuickScanner,
  type ReadProgress,
  writePositionId,
} from '@shardwright/inputs';
import { hashAscii } from '@shardwright/opensearch';
import type { OpenSection, SpillBuilder } from '../spill/spill-builder.js';
import { PlainRecord } from '../spill/spill-format.js';
import { MAX_ID_BYTES } from '../transform/document.js';

const RETURN = 0x0d;
const SPACE = 0x20;
/** No shorter line can have too many keys. */
const LONGEST_LINE = 1024 * 1024;

export interface PlainRules {
  index: string;
  idField: string | undefined;
  routingField: string | undefined;
}

/**
 * Takes JSON lines straight from a chunk into a spill, and likewise the documents of a cluster or a snapshot, for a
 * job that leaves its records as they are. It stops at any line that is not plain or may have a new field. The usual
 * way takes that one, and has all the errors.
 */
export class PlainLines {
  /** Of what it has taken since they were last reset. */
  readonly totals = { records: 0, routed: 0 };
  private readonly scanner: QuickScanner;
  private readonly record = new PlainRecord();
  private readonly positionId = Buffer.alloc(64);
  private readonly positionIdView = viewOf(this.positionId);
  private chunk: Buffer | undefined;
  private safeEnd = 0;

  constructor(private readonly rules: PlainRules) {
    this.scanner = new QuickScanner(rules.idField ?? '_id', rules.routingField ?? '_routing');
  }

  /** A dotted name may stand for a key at any depth. */
  static canFind(...fields: (string | undefined)[]): boolean {
    return fields.every((field) => !field?.includes('.'));
  }

  /** Returns the start of the first line that it leaves. */
  take(
    spill: SpillBuilder,
    { chunk, offset, start }: { chunk: Buffer; offset: number; start: number },
    { piece, idPrefix, progress }: { piece: number; idPrefix: string; progress: ReadProgress },
  ): number {
    const { record, scanner } = this;
    const section = spill.sectionOf(this.rules.index);
    if (!section) return start;
    if (chunk !== this.chunk) {
      this.chunk = chunk;
      this.safeEnd = chunk.length > QUICK_SLACK ? chunk.lastIndexOf(NEWLINE, -1 - QUICK_SLACK) : 0;
      record.source = viewOf(chunk);
    }
    const { source } = record;
    const { knownPaths } = section.watch;
    const prefixLength = this.positionId.write(idPrefix, 'latin1');
    let at = start;
    while (at < this.safeEnd) {
      const end = scanner.scan(source, at, knownPaths);
      if (end === NOT_PLAIN || end - at > LONGEST_LINE) break;
      const newline = source.getUint8(end) === RETURN ? end + 1 : end;
      record.start = at;
      record.end = record.cutStart = record.cutEnd = end;
      if (
        source.getUint8(newline) !== NEWLINE ||
        !this.findId(offset + at, prefixLength) ||
        !this.findRouting()
      )
        break;
      record.liftedId = record.cutEnd > record.cutStart;
      record.line = progress.lines++;
      this.add(spill, section, piece);
      at = newline + 1;
    }
    return at;
  }

  /** Returns whether it took the document. */
  takeHit(spill: SpillBuilder, hit: Hit, piece: number): boolean {
    const { record, scanner, rules } = this;
    const section = spill.sectionOf(rules.index);
    const { bytes, start, end } = hit;
    if (!section || end - start > LONGEST_LINE || end + QUICK_SLACK > bytes.byteLength) return false;
    if (!this.scansTo(hit, section)) return false;
    record.source = bytes;
    record.start = start;
    record.end = record.cutStart = record.cutEnd = end;
    record.line = hit.line;
    record.liftedId = (rules.idField ?? '_id') === '_id';
    record.liftedRouting = (rules.routingField ?? '_routing') === '_routing';
    // In such a source, a key named _id or _routing is data.
    if (record.liftedId) {
      if (
        scanner.id.keyStart !== NOT_PLAIN ||
        hit.idEnd === hit.idStart ||
        hit.idEnd - hit.idStart > MAX_ID_BYTES
      )
        return false;
      if (!isPlainText(hit.id, hit.idStart, hit.idEnd)) return false;
      record.id = hit.id;
      record.idStart = hit.idStart;
      record.idEnd = hit.idEnd;
    } else if (scanner.id.keyStart === NOT_PLAIN || !this.findId(0, 0)) return false;
    if (record.liftedRouting) {
      if (scanner.routing.keyStart !== NOT_PLAIN || !isPlainText(bytes, hit.routingStart, hit.routingEnd))
        return false;
      if (hit.routingEnd + QUICK_SLACK > bytes.byteLength) return false;
      record.routingStart = hit.routingStart;
      record.routingEnd = hit.routingEnd;
      record.liftedRouting = hit.routingEnd > hit.routingStart;
    } else if (!this.findRouting()) return false;
    this.add(spill, section, piece);
    return true;
  }

  /** No line break follows a stored source, so the scan of one that is not JSON may run off the end of its bytes. */
  private scansTo({ bytes, start, end }: Hit, { watch }: OpenSection): boolean {
    try {
      return this.scanner.scan(bytes, start, watch.knownPaths) === end;
    } catch (error) {
      if (error instanceof RangeError) return false;
      throw error;
    }
  }

  private add(spill: SpillBuilder, section: OpenSection, piece: number): void {
    const { record, totals } = this;
    const idHash = hashAscii(record.id, record.idStart, record.idEnd);
    const isRouted = record.routingEnd > record.routingStart;
    const routingHash = isRouted ? hashAscii(record.source, record.routingStart, record.routingEnd) : idHash;
    spill.addPlain(section, record, idHash, routingHash, piece);
    totals.records++;
    if (isRouted) totals.routed++;
  }

  private findId(lineOffset: number, prefixLength: number): boolean {
    const { record, rules } = this;
    const { id } = this.scanner;
    if (id.keyStart === NOT_PLAIN) {
      record.id = this.positionIdView;
      record.idStart = 0;
      record.idEnd = writePositionId(this.positionId, prefixLength, lineOffset);
      return rules.idField === undefined;
    }
    const quote = quoteOfPlain(record.source, id);
    record.id = record.source;
    record.idStart = id.valueStart + quote;
    record.idEnd = id.valueEnd - quote;
    if (quote === NOT_PLAIN || record.idEnd - record.idStart > MAX_ID_BYTES) return false;
    if ((rules.idField ?? '_id') !== '_id') return true;
    // OpenSearch refuses an _id inside a source.
    record.cutStart = id.keyStart;
    record.cutEnd = id.valueEnd + 1;
    if (record.source.getUint8(id.valueEnd) !== COMMA) return false;
    while (record.source.getUint8(record.cutEnd) === SPACE) record.cutEnd++;
    return true;
  }

  private findRouting(): boolean {
    const { record, rules } = this;
    const { routing } = this.scanner;
    record.routingStart = record.routingEnd = 0;
    if (routing.keyStart === NOT_PLAIN) return true;
    const quote = quoteOfPlain(record.source, routing);
    record.routingStart = routing.valueStart + quote;
    record.routingEnd = routing.valueEnd - quote;
    return quote !== NOT_PLAIN && (rules.routingField ?? '_routing') !== '_routing';
  }
}

/** Printable ASCII that needs no escape in JSON. */
function isPlainText(view: DataView, start: number, end: number): boolean {
  for (let at = start; at < end; at++) {
    const byte = view.getUint8(at);
    if (byte < SPACE || byte >= 0x7f || byte === QUOTE || byte === BACKSLASH) return false;
  }
  return true;
}

function viewOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** 1 for a string of printable ASCII that is not empty and has no escape, 0 for digits alone, or else NOT_PLAIN. */
function quoteOfPlain(view: DataView, { valueStart, valueEnd }: QuickMatch): number {
  const quote = view.getUint8(valueStart) === QUOTE ? 1 : 0;
  if (valueEnd - valueStart <= 2 * quote) return NOT_PLAIN;
  for (let at = valueStart + quote; at < valueEnd - quote; at++) {
    const byte = view.getUint8(at);
    if (quote ? byte >= 0x7f || byte === 0x5c : byte < 0x30 || byte > 0x39) return NOT_PLAIN;
  }
  return quote;
}
