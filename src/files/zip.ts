import { crc32Final, crc32Init, crc32Update } from '@foxglove/crc';
import { type Entry, fromBufferPromise, openPromise, type ZipFile } from 'yauzl';
import { FloatwireError, messageOf } from '../wire/errors.js';
import { printable, quoted } from '../wire/text.js';
import { tooWide } from './limits.js';
import { badFile, type ReadEntry, type ReadOptions } from './recording.js';
import { kept, type Source } from './source.js';
import { chooseStream, isAboutTheRecording } from './streams.js';

const MAX_FILES = 10_000;
const MAX_INDEX_BYTES = 4 * 2 ** 20;
const MAX_UNPACKED_BYTES = 2 * 2 ** 30;
/** Measurements shrink to a tenth or so. A large file that shrinks this much would take minutes to show nothing. */
const MAX_RATIO = 200;
const ANY_RATIO_BYTES = 16 * 2 ** 20;
/** The first of these kinds that a zip has is read. */
const KINDS = [/\.[ct]sv$/i, /\.(jsonl?|mcap)$/i, /\.(txt|log|dat)$/i];

type Read = (input: AsyncIterable<Uint8Array>, options: ReadOptions, source: Source) => AsyncIterable<ReadEntry>;

const bare = (name: string): string => name.replace(/\.[^./]*$/, '');

/** The files that may hold frames, by their names without the extension or a folder that they share. */
async function streamsOf(zip: ZipFile): Promise<Map<string, Entry>> {
  if (zip.entryCount > MAX_FILES) throw tooWide('The zip', 'files', MAX_FILES);
  const files: Entry[] = [];
  let indexed = 0;
  for await (const entry of zip.eachEntry()) {
    const name = entry.fileName;
    indexed += entry.fileNameLength + entry.extraFieldLength + entry.fileCommentLength;
    if (indexed > MAX_INDEX_BYTES) throw badFile("The zip's list of files is longer than the limit of 4 MiB.");
    if (name === '[Content_Types].xml' || name === 'mimetype')
      throw badFile('This is an Excel or other office file. Save or export it as CSV.');
    if (name === 'meta/state.csv') throw badFile('This is a state that phyphox saved. Open it there, and export CSV.');
    // macOS adds a hidden twin of each file.
    if (entry.uncompressedSize === 0 || /(^|\/)\./.test(name) || isAboutTheRecording(bare(name))) continue;
    if (KINDS.some((kind) => kind.test(name))) files.push(entry);
  }
  const tables = KINDS.map((kind) => files.filter(({ fileName }) => kind.test(fileName))).find(({ length }) => length);
  if (!tables) throw badFile('The zip has no CSV, JSON or MCAP file with measurements in it.');
  const folder = tables[0]?.fileName.replace(/[^/]*$/, '') ?? '';
  const shared = tables.every(({ fileName }) => fileName.startsWith(folder)) ? folder.length : 0;
  const streams = new Map<string, Entry>();
  for (const entry of tables) {
    const name = entry.fileName.slice(shared);
    streams.set(streams.has(bare(name)) ? name : bare(name), entry);
  }
  return streams;
}

function checkReadable(entry: Entry): void {
  const { uncompressedSize: size, compressedSize, fileName } = entry;
  const refuse = (problem: string): Error => badFile(`${quoted(fileName)} ${problem}. Unzip it, and give that file.`);
  if (entry.isEncrypted()) throw refuse('has a password');
  if (!entry.canDecodeFileData()) throw refuse('is packed by a method other than deflate');
  if (size > MAX_UNPACKED_BYTES) throw refuse('unpacks to more than the limit of 2 GiB');
  if (size > ANY_RATIO_BYTES && size > MAX_RATIO * compressedSize)
    throw refuse(`unpacks to more than the limit of ${MAX_RATIO} times its size`);
}

/** The library stops at a file that outgrows its stated size, but leaves the checksum to its caller. */
async function checkWhole(bytes: AsyncIterable<Uint8Array>, { crc32, fileName }: Entry): Promise<void> {
  let sum = crc32Init();
  for await (const chunk of bytes) sum = crc32Update(sum, chunk);
  if (crc32Final(sum) !== crc32) throw new Error(`${quoted(fileName)} fails its checksum`);
}

/** Reads one file of a zip with `read`. Nothing is unpacked to the disk. */
export async function* readZip(
  input: AsyncIterable<Uint8Array>,
  options: ReadOptions,
  { path, signal }: Source,
  read: Read,
): AsyncIterable<ReadEntry> {
  let zip: ZipFile | undefined;
  let inside: string | undefined;
  try {
    const opened = await (path ? openPromise(path, { autoClose: false }) : fromBufferPromise(await kept(input)));
    zip = opened;
    const streams = await streamsOf(opened);
    const sizes = new Map([...streams].map(([name, entry]) => [name, entry.uncompressedSize]));
    const [first] = streams.values();
    // A lone JSON file has the streams inside it.
    const passOn = streams.size === 1 && /\.json$/i.test(first?.fileName ?? '');
    const entry = (passOn ? first : streams.get(chooseStream(sizes, options))) as Entry;
    checkReadable(entry);
    async function* again(): AsyncIterable<Uint8Array> {
      for await (const chunk of await opened.openReadStreamPromise(entry)) {
        signal?.throwIfAborted();
        yield chunk;
      }
    }
    // Checked first, so that damage is named as such, and no damaged value is ever sent.
    await checkWhole(again(), entry);
    inside = `In ${quoted(entry.fileName)}: `;
    // Here --stream has picked the file, so it cannot also pick among the file's rows.
    const notice = (message: string): void =>
      options.notice(inside + message + (!passOn && message.includes('--stream') ? ' Unzip it for that.' : ''));
    yield* read(again(), { ...options, notice, stream: passOn ? options.stream : undefined }, { again, signal });
  } catch (error) {
    if (error instanceof FloatwireError)
      throw inside && error.code === 'bad_file' ? badFile(inside + error.message) : error;
    if (inside || signal?.aborted) throw error;
    const cause = /^end of central directory/i.test(messageOf(error))
      ? 'its end is missing'
      : printable(messageOf(error).slice(0, 200));
    throw badFile(`The zip is damaged (${cause}). Export or copy it again.`);
  } finally {
    zip?.close();
  }
}
