import { crc32 } from 'node:zlib';
import type { ColumnMetaData, SchemaTree } from 'hyparquet';
import { parquetHeader } from 'hyparquet/src/column.js';
import { decompressPage, readDataPage, readDataPageV2 } from 'hyparquet/src/datapage.js';
import { readPlain } from 'hyparquet/src/plain.js';
import { compressors } from 'hyparquet-compressors';
import type { converterFor, ValueJson } from './values.js';

const MAX_PAGE_BYTES = 512 * 1024 * 1024;

export interface Leaf {
  /** From the root down. */
  schemaPath: SchemaTree[];
  maxDefinition: number;
  convert: NonNullable<ReturnType<typeof converterFor>>;
}

/**
 * Steps through one column of a row group, with one page unpacked at a time. The library's own row reader
 * holds the whole group as objects, rounds decimals and timestamps, and loses a key named __proto__.
 */
export class ColumnCursor {
  /** Of the current entry. Past the last one both are 0. */
  definition = 0;
  repetition = 0;
  isSpent = false;
  private readonly reader: { view: DataView; offset: number };
  private stored: ArrayLike<unknown> = [];
  private converted: ValueJson[] = [];
  private definitions: ArrayLike<number> = [];
  private repetitions: ArrayLike<number> = [];
  private values: ArrayLike<unknown> = [];
  private usesDictionary = false;
  private entry = -1;
  private entries = 0;
  private entriesLeft: number;
  private valueAt = 0;

  constructor(
    private readonly bytes: Buffer,
    private readonly metadata: ColumnMetaData,
    private readonly leaf: Leaf,
  ) {
    this.reader = { view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length), offset: 0 };
    this.entriesLeft = Number(metadata.num_values);
    this.advance();
  }

  /** The current entry, which must be defined. */
  take(): ValueJson {
    const value = this.values[this.valueAt++];
    const json = this.usesDictionary ? this.lookUp(value as number) : this.convert(value);
    this.advance();
    return json;
  }

  advance(): void {
    if (this.isSpent) throw new Error('a column has too few values');
    for (this.entry++; this.entry >= this.entries && this.entriesLeft > 0; ) this.readPage();
    this.isSpent = this.entry >= this.entries;
    this.definition = this.isSpent ? 0 : (this.definitions[this.entry] ?? this.leaf.maxDefinition);
    this.repetition = this.isSpent ? 0 : (this.repetitions[this.entry] ?? 0);
  }

  private lookUp(place: number): ValueJson {
    this.converted[place] ??= this.convert(this.stored[place]);
    return this.converted[place];
  }

  private convert(value: unknown): ValueJson {
    if (value === undefined) throw new Error('a page lacks values');
    return this.leaf.convert(value as never);
  }

  private readPage(): void {
    const { reader, leaf } = this;
    const { codec, path_in_schema: pathInSchema } = this.metadata;
    // The library's own reading of an INT96 loses its day if its nanoseconds are negative.
    const isInt96 = this.metadata.type === 'INT96';
    const type = isInt96 ? 'FIXED_LEN_BYTE_ARRAY' : this.metadata.type;
    const header = parquetHeader(reader);
    const packed = this.bytes.subarray(reader.offset, reader.offset + header.compressed_page_size);
    reader.offset += header.compressed_page_size;
    if (header.uncompressed_page_size > MAX_PAGE_BYTES)
      throw new Error('a page is over the limit of 512 MiB');
    if (header.crc !== undefined && crc32(packed) !== header.crc >>> 0)
      throw new Error('a page fails its checksum');
    // Some decoders take a view's own start for that of its memory.
    const own = new Uint8Array(packed);
    const unpack = () => decompressPage(own, header.uncompressed_page_size, codec, compressors);
    const { element: declared } = leaf.schemaPath.at(-1) as SchemaTree;
    const element = isInt96 ? { ...declared, type, type_length: 12 } : declared;
    if (header.dictionary_page_header) {
      const page = unpack();
      const view = new DataView(page.buffer, page.byteOffset, page.length);
      this.stored = readPlain(
        { view, offset: 0 },
        type,
        header.dictionary_page_header.num_values,
        element.type_length,
      );
      this.converted = new Array(this.stored.length);
      return;
    }
    const data = header.data_page_header ?? header.data_page_header_v2;
    if (!data) throw new Error(`a page has the type ${header.type}`);
    const decoder = {
      pathInSchema,
      type,
      element,
      schemaPath: leaf.schemaPath,
      codec,
      compressors,
      parsers: {} as never,
    };
    const page = header.data_page_header
      ? readDataPage(unpack(), header.data_page_header, decoder)
      : readDataPageV2(own, header, decoder);
    this.definitions = page.definitionLevels ?? [];
    this.repetitions = page.repetitionLevels;
    this.values = page.dataPage;
    this.usesDictionary = data.encoding.endsWith('_DICTIONARY');
    this.entries = data.num_values;
    this.entriesLeft -= data.num_values;
    this.entry = 0;
    this.valueAt = 0;
  }
}
