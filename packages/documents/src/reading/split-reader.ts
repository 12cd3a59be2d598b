import {
  type InputRecord,
  NEWLINE,
  type Piece,
  type PieceToRead,
  type PlannedFile,
  positionId,
  type Reading,
  type ReadProgress,
  RecordProblem,
  readPiece,
  reasonOf,
} from '@shardwright/inputs';
import { nameProblem, renamer } from '@shardwright/spec';
import { assertWithinIndexLimit, type DefinedIndex, defineIndex, type IndexSizes } from '../indexes.js';
import type { Reject, ShapingRules } from '../rules.js';
import type { Spill } from '../spill/sections.js';
import { SpillBuilder } from '../spill/spill-builder.js';
import { withKeys } from '../spill/spill-format.js';
import type { Document } from '../transform/document.js';
import { Shaper } from '../transform/shaper.js';
import type { Transform } from '../transform/user-code.js';
import { ingest, type Simulation, unknownPipeline } from './ingest.js';
import { PlainLines } from './plain-lines.js';

/** What is held in memory. The host may gather several such spills into one. */
const MOST_SPILL_BYTES = 32 * 1024 * 1024;
const NO_UPDATES =
  'an update needs the document that it changes; send it with "shardwright load" after the restore';
const INGEST_BATCH_BYTES = 1024 * 1024;
const REPORT_EVERY_MS = 50;

export interface SplitRequest {
  split: number;
  pieces: (Omit<Piece, 'file'> & { file: PlannedFile; reading: Reading; idPrefix: string })[];
  rules: ShapingRules;
  /** Set if the documents go to a live cluster: it takes updates, and `as` names its indexes. */
  live?: { as: string | undefined } | undefined;
  /** What an earlier attempt has stored. Its records are passed over. */
  resume?: Bookmark | undefined;
  /** Undefined for a survey, which only measures the indexes. */
  sizes: IndexSizes | undefined;
  /** For a dry run: each piece is left after this much JSON. */
  sampleBytes?: number | undefined;
}

/** What the reader needs of the main thread, which has the store, the credentials and the sidecar. */
export interface SplitHost {
  read(piece: number, start: number, end: number): AsyncIterable<Buffer>;
  /** Called every now and then. It throws if the attempt is to stop. */
  report(bytesRead: number, rejects: Reject[]): Promise<void>;
  /** With the spill, all that was read up to the bookmark has been saved or reported. */
  save(spill: Spill, bookmark: Bookmark): Promise<void>;
  simulate(pipeline: string, body: string): Promise<Simulation>;
}

export interface SplitSummary {
  /** By piece. */
  lines: number[];
  bytesRead: number;
  /** Whether a piece was left before its end. */
  isCut: boolean;
  records: number;
  added: number;
  dropped: number;
  routed: number;
  sourceIndexes: string[];
  /** Exact only for a survey or a dry run. */
  sizes: IndexSizes;
}

/** A place between two records of a split, with the counts of all that is before it. */
export interface Bookmark {
  piece: number;
  /** No record before the bookmark starts on this line or a later one. */
  line: number;
  counts: Omit<SplitSummary, 'isCut' | 'sizes'>;
}

interface Place {
  piece: number;
  line: number;
  /** Among the documents of one record. */
  part: number;
}

/** Reads the records of one split, shapes them, and sorts them into spills. This is all of the task's CPU work. */
export class SplitReader {
  /** Of the record that is being shaped. */
  readonly at = { piece: 0, line: 0 };
  private readonly summary: SplitSummary = {
    lines: [],
    bytesRead: 0,
    isCut: false,
    records: 0,
    added: 0,
    dropped: 0,
    routed: 0,
    sourceIndexes: [],
    sizes: new Map(),
  };
  private readonly shaper: Shaper;
  /** For a job that leaves its records as they are. */
  private readonly plain: PlainLines | undefined;
  private readonly indexes = new Map<string, { index: DefinedIndex; bytes: number }>();
  private spill = new SpillBuilder();
  private rejects: Reject[] = [];
  private awaitingIngest: { document: Document; record: InputRecord; place: Place }[] = [];
  private awaitingBytes = 0;
  private reportAt = 0;
  private nextLine = 0;

  constructor(
    private readonly request: SplitRequest,
    private readonly host: SplitHost,
    transform?: Transform,
  ) {
    const { index, layout, idField, routingField, steps } = request.rules;
    // A plan with a layout holds a name, not a pattern.
    const pattern = layout ? index.name.replace(/[{}]/g, '$&$&') : index.name;
    this.shaper = new Shaper({ index: pattern, idField, routingField, steps, transform });
    const { fixedIndex, edits } = this.shaper;
    const isUntouched = !edits && !request.rules.pipelines && request.sampleBytes === undefined;
    if (fixedIndex !== undefined && isUntouched && request.sizes && PlainLines.canFind(idField, routingField))
      this.plain = new PlainLines({ index: fixedIndex, idField, routingField });
  }

  async read(): Promise<SplitSummary> {
    const { pieces, resume } = this.request;
    Object.assign(this.summary, resume?.counts);
    for (const [place, piece] of pieces.entries())
      if (place >= (resume?.piece ?? 0)) await this.readPiece(place, piece);
    this.spill.closeBlocks(this.at.piece);
    await this.saveSpill({ piece: pieces.length, line: 0 });
    for (const [name, { bytes }] of this.indexes) if (bytes > 0) this.summary.sizes.set(name, bytes);
    return this.summary;
  }

  private async readPiece(
    piece: number,
    { file, reading, idPrefix, ...bounds }: SplitRequest['pieces'][number],
  ) {
    const { host, summary, at } = this;
    const { rules, live, resume, sampleBytes = Number.POSITIVE_INFINITY } = this.request;
    const firstLine = piece === resume?.piece ? resume.line : 0;
    this.nextLine = firstLine;
    const progress = { bytes: 0, lines: 0 };
    const read = (start: number, end: number) => host.read(piece, start, end);
    const unwanted = rules.steps?.[0]?.exclude ?? [];
    let jsonBytes = 0;
    at.piece = piece;
    const plain = file.fields ? undefined : this.plain;
    const takeLines: PieceToRead['takeLines'] =
      plain &&
      ((lines) =>
        progress.lines < firstLine
          ? passLines(lines, progress, firstLine)
          : plain.take(this.spill, lines, { piece, idPrefix, progress }));
    // A piece is of one index, whose name is noted from its first record.
    const before = summary.records;
    const takeHit: PieceToRead['takeHit'] =
      plain &&
      ((hit) => {
        if (summary.records === before || !plain.takeHit(this.spill, hit, piece)) return false;
        this.nextLine = hit.line + 1;
        return true;
      });
    for await (const batch of readPiece({
      file,
      reading,
      piece: bounds,
      read,
      progress,
      unwanted,
      takeLines,
      takeHit,
    })) {
      for (const record of batch) {
        if (record.line < firstLine) continue;
        this.nextLine = record.line + 1;
        summary.records++;
        jsonBytes += record.source.length + 1;
        at.line = record.line;
        let documents: Document[];
        try {
          if (record.problem !== undefined) throw new RecordProblem(record.problem);
          if (record.envelope?.action === 'update' && !live) throw new RecordProblem(NO_UPDATES);
          const shaped = this.shaper.shape(record, file);
          documents = Array.isArray(shaped) ? shaped : await shaped;
        } catch (problem) {
          this.reject(record, { ...at, part: 0 }, problem);
          continue;
        }
        this.take(record, documents, idPrefix);
        if (this.awaitingBytes >= INGEST_BATCH_BYTES) await this.runPipelines();
      }
      await this.runPipelines();
      if (this.rejects.length > 0 || performance.now() >= this.reportAt) await this.report(progress.bytes);
      if (this.spill.packedBytes >= Math.min(MOST_SPILL_BYTES, rules.spillBytes ?? MOST_SPILL_BYTES)) {
        this.spill.closeBlocks(piece);
        // Lines that went the plain way gave no record, and are counted in the progress.
        await this.saveSpill({ piece, line: Math.max(this.nextLine, progress.lines) });
      }
      if (jsonBytes >= sampleBytes) break;
    }
    await this.report(progress.bytes);
    this.spill.closeBlocks(piece);
    summary.lines.push(progress.lines);
    summary.isCut ||= jsonBytes >= sampleBytes;
    summary.bytesRead += jsonBytes >= sampleBytes ? progress.bytes : bounds.end - bounds.start;
  }

  private report(bytesOfPiece: number): Promise<void> {
    this.reportAt = performance.now() + REPORT_EVERY_MS;
    return this.host.report(this.summary.bytesRead + bytesOfPiece, this.rejects.splice(0));
  }

  private take(record: InputRecord, documents: Document[], idPrefix: string): void {
    const { summary, at } = this;
    if (documents.length === 0) summary.dropped++;
    else summary.added += documents.length - 1;
    const source = record.envelope?.index;
    if (source !== undefined && summary.sourceIndexes.length < 2 && !summary.sourceIndexes.includes(source)) {
      summary.sourceIndexes.push(source);
    }
    for (let part = 0; part < documents.length; part++) {
      const document = documents[part] as Document;
      const place = { piece: at.piece, line: at.line, part };
      document.id ??= positionId(idPrefix, record.offset) + (part === 0 ? '' : `-${part}`);
      const pipeline = record.envelope?.pipeline ?? '_none';
      if (this.request.rules.pipelines) {
        this.awaitingIngest.push({ document, record, place });
        this.awaitingBytes += document.source.length + 100;
      } else if (pipeline === '_none') this.place(document, record, place);
      else this.reject(record, place, unknownPipeline(pipeline));
    }
  }

  private async runPipelines(): Promise<void> {
    const { pipelines } = this.request.rules;
    const waiting = this.awaitingIngest.splice(0);
    this.awaitingBytes = 0;
    if (!pipelines || waiting.length === 0) return;
    const results = await ingest(
      waiting.map(({ document }) => document),
      { pipelines, settingsOf: (name) => this.indexNamed(name).index.settings, simulate: this.host.simulate },
    );
    for (const [at, { record, place }] of waiting.entries()) {
      const result = results[at];
      if (!result) this.summary.dropped++;
      else if (result instanceof RecordProblem) this.reject(record, place, result);
      else this.place(result, record, place);
    }
  }

  private place(document: Document, record: InputRecord, place: Place): void {
    try {
      const known = this.indexNamed(document.index);
      if (this.request.sizes) this.spill.add(known.index, document, document.id ?? '', place);
      known.bytes += document.source.length;
      if (document.routing !== undefined) this.summary.routed++;
    } catch (problem) {
      this.reject(record, place, problem);
    }
  }

  private indexNamed(name: string): { index: DefinedIndex; bytes: number } {
    let known = this.indexes.get(name);
    if (known) return known;
    const problem = nameProblem(name, 'index');
    if (problem) throw new RecordProblem(`the index name ${JSON.stringify(name.slice(0, 300))} ${problem}`);
    const { rules, sizes = new Map(), live } = this.request;
    // Indexes that have one name on the target share a section, which keeps their records in one order.
    known = { index: { ...defineIndex(rules, name, sizes), name: renamer(live?.as)(name) }, bytes: 0 };
    this.indexes.set(name, known);
    assertWithinIndexLimit(this.request.rules, [...this.indexes.keys()]);
    return known;
  }

  private reject({ source, envelope }: InputRecord, place: Place, problem: unknown): void {
    const reason = reasonOf(problem);
    const keyed = envelope
      ? withKeys(source.toString(), { _id: envelope.id, _routing: envelope.routing })
      : source;
    // A copy, or the whole chunk that it is a view of would travel with it.
    const text = source.length === 0 || envelope?.action === 'delete' ? undefined : new Uint8Array(keyed);
    this.rejects.push({ position: { split: this.request.split, ...place }, reason, id: envelope?.id, text });
  }

  /** The blocks must be closed. */
  private async saveSpill(place: Omit<Bookmark, 'counts'>): Promise<void> {
    const { summary, plain } = this;
    if (plain) {
      summary.records += plain.totals.records;
      summary.routed += plain.totals.routed;
      Object.assign(plain.totals, { records: 0, routed: 0 });
    }
    const { isCut: _, sizes: __, ...counts } = summary;
    if (this.spill.packedBytes > 0) await this.host.save(this.spill.finish(), { ...place, counts });
    this.spill = new SpillBuilder();
  }
}

/** Passes over whole lines without reading them, up to a line's number. Returns the start of the next. */
function passLines(
  { chunk, start }: { chunk: Buffer; start: number },
  progress: ReadProgress,
  upTo: number,
): number {
  let at = start;
  for (
    let end = chunk.indexOf(NEWLINE, at);
    end >= 0 && progress.lines < upTo;
    end = chunk.indexOf(NEWLINE, at)
  ) {
    at = end + 1;
    progress.lines++;
  }
  return at;
}
