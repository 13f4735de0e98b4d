import type { Command } from 'commander';
import { v4 as uuid } from 'uuid';
import { hasSeveral } from '../files/takes/every-stream.js';
import { Tally } from '../files/tally.js';
import { FloatwireError } from '../wire/errors.js';
import { flag, type Kind, positive, text } from '../wire/kinds.js';
import { optional, setting } from '../wire/settings.js';
import { HUB_FLAGS, targetOf } from './flags/hub-flags.js';
import { addFlags, readFlags } from './flags/settings.js';
import { addExamples } from './help.js';
import { Pipe } from './pipe/pipe.js';
import { ReadAhead } from './pipe/read-ahead.js';
import { INPUT_FLAGS, Input } from './takes/input.js';
import { Pacer } from './takes/pacer.js';
import { Sender, sayWhatWasSent } from './takes/sender.js';
import { sendTogether } from './takes/together.js';
import { interruption } from './terminal/interruption.js';
import { reportLink } from './terminal/link-report.js';
import { say } from './terminal/output.js';
import { minutes, percent, showProgress } from './terminal/progress.js';

const speed: Kind<number> = {
  placeholder: 'N|max',
  expected: 'a number above zero, such as 2 or 0.5, or max',
  parse: (value) => (value === 'max' ? Number.POSITIVE_INFINITY : positive('N').parse(value)),
  format: String,
};

const FLAGS = {
  id: optional(
    text('ID'),
    'the stream id (default: a new UUID); for a file with several streams, what to put before each id',
  ),
  speed: setting(speed, 1, 'how many times faster than recorded'),
  rate: optional(positive('HZ'), "frames a second, in place of the file's times"),
  loop: setting(flag, false, 'start over at the end'),
  wait: setting(flag, false, 'start only when something reads the stream'),
};

const NO_CLOCK = '--speed does nothing for lines without a clock, which are sent as they come. --rate HZ sets a pace.';

export function define(command: Command): void {
  command
    .description('play a file, or lines from a pipe, as a stream')
    .argument(
      '<FILE>',
      'a CSV, JSON lines or MCAP file, or - for standard input, which may be live lines such as 1,2,3',
    );
  addExamples(command, {
    'Play a file over and over, as the stream "face"': 'send take.csv --id face --loop',
    'Play all streams of a recording, twice as fast': 'send take.mcap --speed 2',
    'Pass on lines such as 1,2,3 that are typed or piped in': 'send - --id board --keys x,y,z',
  });
  addFlags(command, { ...FLAGS, ...INPUT_FLAGS, ...HUB_FLAGS }).action(send);
}

async function send(file: string, flags: Record<string, unknown>): Promise<void> {
  const asked = readFlags(FLAGS, flags);
  const { id = uuid(), speed, rate, loop, wait } = asked;
  const { hub, ...credentials } = targetOf(flags);
  if (loop && file === '-')
    throw new FloatwireError('bad_option', '--loop needs a file: standard input cannot be read twice.');
  const signal = interruption();
  const input = new Input(file, flags, signal);
  if (flags.stream === undefined && input.rereadable && (await hasSeveral(input.whole())))
    return sendTogether(input, { hub, ...credentials }, asked, signal);
  const pacer = new Pacer(speed, rate);
  const pipe = file === '-' ? new Pipe(flags, signal) : undefined;
  const ahead = pipe && new ReadAhead(pipe.entries(), signal);
  /** Waits for a frame's turn. A pipe may be live and set its own pace, unless the flags ask for another. */
  const turnOf = (time: number | undefined): Promise<number | undefined> =>
    ahead && !rate && (speed === 1 || time === undefined) ? ahead.turn(pacer) : pacer.wait(time, signal);
  // Lines without a clock are never held up, which is all that max asks for.
  const speedNeedsClock = !rate && speed !== 1 && Number.isFinite(speed);
  const sender = new Sender({ hub, ...credentials }, { id, signal, onEvent: reportLink() });
  let frames = 0;
  /** What the file has, counted once however often it is played. */
  const inFile = new Tally();
  let rounds = 0;
  const endProgress = showProgress(
    () =>
      `${minutes(pacer.position)}, ${frames} frames${percent(input.share)}, ${sender.producer?.consumers ?? 0} consumers`,
  );
  try {
    do {
      for await (const entry of (ahead ?? input).entries()) {
        if (rounds === 0) inFile.add(entry);
        if (entry.type === 'schema' && !sender.has(entry)) {
          const producer = await sender.open(entry);
          if (frames > 0) continue;
          say(`Sending ${entry.keys.length} keys as ${id}${wait ? ', once it has a consumer' : ''}.`);
          if (wait) await producer.waitForConsumer();
        } else if (entry.type === 'frame') {
          if (speedNeedsClock && entry.time === undefined) pipe?.remarks.note(NO_CLOCK);
          await sender.producer?.send(entry.values, await turnOf(entry.time));
          frames++;
        }
      }
      pacer.startOver();
      rounds++;
    } while (loop);
  } catch (error) {
    if (!signal.aborted) throw error;
  } finally {
    endProgress();
    pipe?.close();
    await sender.close();
  }
  sayWhatWasSent(input.label, inFile, frames, sender.unconfirmed);
}
