import { createReadStream, type ReadStream, statSync } from 'node:fs';
import { addAbortSignal, type Readable } from 'node:stream';
import { readRecording } from '../../files/read.js';
import { badFile, DEFAULT_RATE, noFrames, type ReadEntry, type ReadOptions } from '../../files/recording.js';
import type { WholeFile } from '../../files/takes/every-stream.js';
import { FloatwireError, messageOf } from '../../wire/errors.js';
import { choice, listOf, positive, text } from '../../wire/kinds.js';
import { grouped, optional } from '../../wire/settings.js';
import { readFlags } from '../flags/settings.js';
import { say } from '../terminal/output.js';

/** These settle what a file does not say itself. The reader's messages name the one that is needed. */
export const INPUT_FLAGS = grouped('Reading the file', {
  encoding: optional(text('NAME'), "a CSV file's code page, such as windows-1250"),
  decimal: optional(choice(['point', 'comma']), "a CSV file's decimal mark"),
  time: optional(text('COLUMN'), 'the column that has the time, by name or number, or none'),
  timeUnit: optional(choice(['s', 'ms', 'us', 'ns']), "the unit of a CSV file's time column"),
  dateOrder: optional(choice(['dmy', 'mdy']), 'whether 01/02/2024 has the day or the month first'),
  fps: optional(positive('N'), "the frames in a second of a CSV file's timecode"),
  keys: optional(listOf(text('A,B', 'names')), 'names for columns that have none'),
  skip: optional(listOf(text('A,B', 'column names')), 'CSV columns to leave out'),
  stream: optional(text('ID'), 'which stream of a take, or which sensor of an export or a table, to read'),
});

/** A file whose header keeps changing could have a remark for each line. */
const MAX_NOTICES = 100;

const REASONS: Record<string, string> = {
  ENOENT: 'There is no such file.',
  EISDIR: 'It is a folder.',
  EACCES: 'This user may not read it.',
};

/** A file, or `-` for standard input. However often a file is read, each remark about it is made once. */
export class Input {
  /** How much of the file has been read, from 0 to 1; unknown for a pipe. */
  share: number | undefined;
  readonly label: string;
  private readonly options: ReadOptions;

  constructor(
    private readonly path: string,
    flags: Record<string, unknown>,
    private readonly signal: AbortSignal,
    private readonly stdin?: Readable,
  ) {
    const said = new Set<string>();
    this.label = path === '-' ? 'Standard input' : path;
    const notice = (message: string): void => {
      if (said.has(message) || said.size > MAX_NOTICES) return;
      said.add(message);
      say(`${this.label}: ${said.size > MAX_NOTICES ? 'Further remarks are not shown.' : message}`);
    };
    this.options = { ...readFlags(INPUT_FLAGS, flags), rateGiven: flags.rate !== undefined, notice };
  }

  get rereadable(): boolean {
    try {
      return this.path !== '-' && statSync(this.path).isFile();
    } catch {
      return false;
    }
  }

  /** For reading all its streams. `rate` spaces frames that have no times. */
  whole(rate?: number): WholeFile {
    const read: WholeFile['read'] = (options) => {
      if (options.stream === undefined || this.rereadable) return this.entries(true, options);
      throw new FloatwireError('bad_option', "An export's sensors cannot all be read from a pipe. Give its file.");
    };
    return { read, notice: this.options.notice, rate };
  }

  /** Throws if the file has no frames. `spaced` says that frames with no times will be given even ones. */
  async *entries(spaced = this.path !== '-', more: Partial<ReadOptions> = {}): AsyncIterable<ReadEntry> {
    const isPipe = this.path === '-';
    const stream = addAbortSignal(
      this.signal,
      isPipe ? ((this.stdin ?? process.stdin) as ReadStream) : createReadStream(this.path),
    ).on('error', () => {});
    let frames = 0;
    let start = Number.POSITIVE_INFINITY;
    try {
      const size = isPipe ? 0 : statSync(this.path).size;
      const source = { live: size === 0, path: size > 0 ? this.path : undefined, signal: this.signal };
      let untimed = spaced && !this.options.rateGiven;
      for await (const entry of readRecording(stream, { ...this.options, ...more }, source)) {
        this.signal.throwIfAborted();
        // A zip or a JSON array is opened again by its path. This stream then stands still, and shows no progress.
        if (size > 0 && entry.type === 'frame' && frames === 0) start = stream.bytesRead;
        if (size > 0 && stream.bytesRead > start) this.share = stream.bytesRead / size;
        if (entry.type === 'frame') frames++;
        if (untimed && entry.type === 'frame' && entry.time === undefined) {
          untimed = false;
          this.options.notice(
            `No times were found, so frames are spaced at ${DEFAULT_RATE} Hz. Give --rate HZ, or --time COLUMN.`,
          );
        }
        yield entry;
      }
      if (frames === 0) throw noFrames();
    } catch (error) {
      if (error instanceof FloatwireError && error.code === 'bad_option') throw error;
      throw badFile(`${this.label}: ${REASONS[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error)}`);
    } finally {
      stream.destroy();
    }
  }
}
