import { linesOf } from '../../wire/lines.js';
import { quoted } from '../../wire/text.js';
import { MAX_LINE_BYTES, tooLong } from '../limits.js';
import { badFile, type ReadEntry, type ReadOptions, sayUnused } from '../recording.js';
import { firstTime, isEvent, readFrames } from './frames.js';
import { readRecords } from './records.js';
import { type Numbered, parseLine } from './scan.js';

async function* objectsOf(text: AsyncIterable<string>): AsyncIterable<Numbered> {
  let number = 0;
  async function* bytes(): AsyncIterable<Uint8Array> {
    for await (const chunk of text) yield Buffer.from(chunk.replace(/\r(?=\{)/g, '\n'));
  }
  for await (const raw of linesOf(bytes(), MAX_LINE_BYTES, () => tooLong(`Line ${number + 1}`))) {
    number++;
    const line = Buffer.from(raw.buffer, raw.byteOffset, raw.length).toString().trim();
    if (line === '') continue;
    const record = parseLine(line, number);
    if (!record) throw badFile(`Line ${number}: expected one JSON object on each line, but ${faultOf(line)}.`);
    yield { record, number, text: line };
  }
}

function faultOf(line: string): string {
  if (line === '{') return 'this one is spread over many';
  if (!line.startsWith('{')) return `found ${quoted(line)}`;
  if (line.startsWith("{'")) return "this has Python's single quotes; write it with json.dumps";
  return line.endsWith('}') ? 'this one is not valid JSON' : 'this one is cut short, or has something after it';
}

function* objectsIn(sample: string): Iterable<Numbered['record']> {
  for (const [index, line] of sample.split(/[\r\n]+/, 2000).entries()) {
    const record = parseLine(line.trim(), index + 1);
    if (record) yield record;
    else if (line.trim() !== '') return;
  }
}

/** Reads floatwire's own frames, or any other objects as a table. `sample` is the start of `text`. */
export function readJsonLines(
  sample: string,
  text: AsyncIterable<string>,
  options: ReadOptions,
  live: boolean,
): AsyncIterable<ReadEntry> {
  const [first] = objectsIn(sample);
  if (first && !isEvent(first)) return readRecords(objectsOf(text), options, 'Line', live);
  sayUnused(options, ['stream'], 'a file with one stream');
  // The first time is looked for in the sample, so that no frame of a pipe is held back.
  return readFrames(objectsOf(text), firstTime(objectsIn(sample)), options, 'Line');
}
