import { probeText } from '../../probe-text.js';
import type { Reading } from '../../reading.js';
import { readText, type TextLayout } from '../../text-records.js';
import type { Format } from '../format.js';
import { detectJson, mayBeDefinition } from './detect-json.js';
import { openAction, openHit } from './envelopes.js';
import { withPlainValues } from './extended-json.js';
import { BulkFramer, JsonFramer } from './framers.js';
import { withNullForNotFinite } from './non-finite.js';
import { hitOfferer } from './offer-hit.js';
import { onOneLine } from './one-line.js';
import { WrappedFramer } from './wrapped-framer.js';

export const jsonFormat: Format = {
  names: ['jsonl', 'json', 'elasticdump', 'bulk', 'hits'],
  expansion: 1,
  unitOf: ({ values }) => (values ? 'record' : 'line'),

  framerFor({ format, values, recordsAt }, isMidway) {
    if (recordsAt !== undefined)
      return new WrappedFramer(recordsAt, isMidway ? { inOuterArray: values === 'array' } : undefined);
    if (values) return new JsonFramer(isMidway && values === 'array');
    return format === 'bulk' ? new BulkFramer() : undefined;
  },

  async detect(probe) {
    const { coding, start, text } = await probeText(probe);
    const { warnings, ...layout } = detectJson({ ...start, text }, probe.options, probe.expectsTypeWrappers);
    return { reading: { ...layout, ...coding }, mayBeDefinition: mayBeDefinition(text), warnings };
  },

  read(input) {
    const { reading, piece } = input;
    const isPlain = reading.format === 'jsonl' && !reading.extendedJson;
    return readText(
      { ...input, takeLines: isPlain ? input.takeLines : undefined },
      {
        unit: jsonFormat.unitOf(reading),
        framer: jsonFormat.framerFor?.(reading, piece.start > 0),
        rewrite: rewriterFor(reading),
        offer: reading.format === 'hits' && input.takeHit ? hitOfferer(input.takeHit) : undefined,
        open: openerFor(reading),
      },
    );
  },
};

function rewriterFor({ values, nanAsNull = false, extendedJson }: Reading): TextLayout['rewrite'] {
  return [
    ...(values ? [onOneLine] : []),
    ...(nanAsNull ? [withNullForNotFinite] : []),
    ...(extendedJson ? [(source: Buffer) => withPlainValues(source, nanAsNull)] : []),
  ];
}

function openerFor({ format, isStream = false, keepsSource = isStream }: Reading): TextLayout['open'] {
  if (format === 'elasticdump' || format === 'hits') return (line) => openHit(line, keepsSource);
  return format === 'bulk' ? (lines) => openAction(lines, keepsSource) : undefined;
}
