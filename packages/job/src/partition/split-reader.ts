import { type Document, Shaper, type Transform } from '@shardwright/documents';
import {
  type InputRecord,
  type Piece,
  type PieceToRead,
  positionId,
  type Reading,
  RecordProblem,
  readPiece,
  reasonOf,
} from '@shardwright/inputs';
import { nameProblem } from '@shardwright/spec';
import { assertWithinIndexLimit, type DefinedIndex, defineIndex, type IndexSizes } from '../indexes.js';
import type { Plan, PlannedFile } from '../plan.js';
import type { Reject } from '../rejects.js';
import { ingest, type Simulation, unknownPipeline } from './ingest.js';
import { PlainLines } from './plain-lines.js';
import { type Spill, SpillBuilder } from './spill-builder.js';
import { withKeys } from './spill-format.js';

const DEFAULT_SPILL_BYTES = 32 * 1024 * 1024;
/** Places in a spill are kept in 32 bits. */
const MOST_SPILL_BYTES = 1024 ** 3;
const NO_UPDATES =
  'an update needs the document that it changes; send it with "shardwright load" after the restore';
const INGEST_BATCH_BYTES = 1024 * 1024;
const REPORT_EVERY_MS = 50;

export interface SplitRequest {
  split: number;
  pieces: (Omit<Piece, 'file'> & { file: PlannedFile; reading: Reading; idPrefix: string })[];
  rules: Omit<Plan, 'files' | 'splits' | 'readings' | 'analysisFiles' | 'source'>;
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
  save(spill: Spill): Promise<void>;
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
    for (const [place, piece] of this.request.pieces.entries()) await this.readPiece(place, piece);
    await this.saveSpill();
    const { records = 0, routed = 0 } = this.plain?.totals ?? {};
    this.summary.records += records;
    this.summary.routed += routed;
    for (const [name, { bytes }] of this.indexes) if (bytes > 0) this.summary.sizes.set(name, bytes);
    return this.summary;
  }

  private async readPiece(
    piece: number,
    { file, reading, idPrefix, ...bounds }: SplitRequest['pieces'][number],
  ) {
    const { host, summary, at } = this;
    const { rules, sampleBytes = Number.POSITIVE_INFINITY } = this.request;
    const progress = { bytes: 0, lines: 0 };
    const read = (start: number, end: number) => host.read(piece, start, end);
    const unwanted = rules.steps?.[0]?.exclude ?? [];
    let jsonBytes = 0;
    at.piece = piece;
    const plain = file.fields ? undefined : this.plain;
    const takeLines: PieceToRead['takeLines'] =
      plain && ((lines) => plain.take(this.spill, lines, { piece, idPrefix, progress }));
    for await (const batch of readPiece({
      file,
      reading,
      piece: bounds,
      read,
      progress,
      unwanted,
      takeLines,
    })) {
      for (const record of batch) {
        summary.records++;
        jsonBytes += record.source.length + 1;
        at.line = record.line;
        let documents: Document[];
        try {
          if (record.problem !== undefined) throw new RecordProblem(record.problem);
          if (record.envelope?.action === 'update' && !rules.load) throw new RecordProblem(NO_UPDATES);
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
      if (this.spill.packedBytes >= Math.min(MOST_SPILL_BYTES, rules.spillBytes ?? DEFAULT_SPILL_BYTES))
        await this.saveSpill();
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
    known = { index: defineIndex(this.request.rules, name, this.request.sizes ?? new Map()), bytes: 0 };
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

  private async saveSpill(): Promise<void> {
    this.spill.closeBlocks(this.at.piece);
    if (this.spill.packedBytes > 0) await this.host.save(this.spill.finish());
    this.spill = new SpillBuilder();
  }
}
