import { FloatwireError } from '../wire/errors.js';
import { quoted } from '../wire/text.js';
import { readCsv } from './csv/reader.js';
import { readJsonArray } from './json/array.js';
import { readJsonLines } from './json/lines.js';
import { MAX_LINE_BYTES, tooLong } from './limits.js';
import { latin1, peek } from './peek.js';
import { logKinds, readPrintedLog } from './printed-log.js';
import { badFile, type ReadEntry, type ReadOptions, sayUnused } from './recording.js';
import { rereadable, type Source } from './source.js';
import { isUtf8, markedEncoding } from './text-encoding.js';

/** What people give by mistake, known by its first bytes. */
const OTHER_KINDS: [RegExp, string][] = [
  [/^\xd0\xcf.\xe0/, 'This is an Excel or other office file. Save or export it as CSV.'],
  [/^SQLite format/, 'This is an SQLite database. Export the recording as CSV in a zip, or as JSON.'],
  [/^([^ -\xff]\x8b|7z\xbc\xaf|Rar!|\xfd7zXZ)/, 'This is packed, but is no zip. Unpack it, and give the file inside.'],
  [/^(\xef\xbb\xbf)?<(\?xml|!doctype|html|phyphox)/i, 'This is XML or a web page. Export or download the data as CSV.'],
];

/** The app SensaGram writes JSON lines with the same field names for every sensor. Only the reader of logs keeps them apart. */
const SENSAGRAM = /"type": ?"android\.sensor\./;

function decoderFor(encoding: string): TextDecoder {
  try {
    return new TextDecoder(encoding);
  } catch {
    throw new FloatwireError(
      'bad_option',
      `--encoding expects a name such as windows-1250 or shift_jis, not ${quoted(encoding)}.`,
    );
  }
}

async function* decoded(bytes: AsyncIterable<Uint8Array>, encoding: string): AsyncIterable<string> {
  const decoder = decoderFor(encoding);
  for await (const chunk of bytes) yield decoder.decode(chunk, { stream: true });
  yield decoder.decode();
}

/** Reads MCAP, a zip, JSON or a table, told apart by their content. */
export async function* readRecording(
  input: AsyncIterable<Uint8Array>,
  options: ReadOptions,
  source: Source = {},
): AsyncIterable<ReadEntry> {
  const { head, whole, live, all } = await peek(input, source.live ?? false);
  const magic = latin1(head.subarray(0, 16));
  if (magic.startsWith('\x89MCAP')) {
    sayUnused(options, ['time', 'timeUnit', 'keys', 'skip'], 'MCAP');
    return yield* (await import('./mcap/reader.js')).readMcap(all, options);
  }
  if (magic.startsWith('PK\x03\x04') || magic.startsWith('PK\x05\x06')) {
    if (source.again) throw badFile('This is a zip inside the zip. Unzip it first.');
    return yield* (await import('./zip.js')).readZip(all, options, source, readRecording);
  }
  const other = OTHER_KINDS.find(([start]) => start.test(magic));
  if (other) throw badFile(other[1]);

  const certain = markedEncoding(head) ?? options.encoding ?? (isUtf8(head) ? 'utf-8' : undefined);
  const encoding = certain ?? 'windows-1252';
  const sample = decoderFor(encoding).decode(head, { stream: true });
  if (sample.includes('\0')) throw badFile('This is neither text nor a zip or MCAP file: it has binary data in it.');
  if (sample.trim() === '')
    throw badFile(whole ? 'The file is empty.' : 'The file starts with nothing but blank space.');
  if (!certain)
    options.notice('The file is not UTF-8, so it is read as Windows-1252. If names look wrong, give --encoding.');
  if (/^\s*\[\s*[[\]{]/.test(sample)) {
    sayUnused(options, ['keys'], 'JSON');
    const again = await rereadable(all, source);
    return yield* readJsonArray(() => decoded(again(), encoding), options);
  }
  const end = whole ? sample.length : Math.max(sample.lastIndexOf('\n'), sample.lastIndexOf('\r')) + 1;
  if (end === 0 && head.length > MAX_LINE_BYTES) throw tooLong('Line 1');
  const lines = sample.slice(0, end);
  const text = decoded(all, encoding);
  const isJson = /^\s*\{/.test(sample);
  const kinds = isJson && !SENSAGRAM.test(sample.slice(0, 1000)) ? undefined : logKinds(lines);
  if (isJson && !kinds) {
    sayUnused(options, ['keys'], 'JSON');
    return yield* readJsonLines(lines, text, options, live);
  }
  yield* kinds ? readPrintedLog(kinds, text, options, live) : readCsv(lines, text, options);
}
