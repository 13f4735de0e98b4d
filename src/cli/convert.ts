import { rmSync } from 'node:fs';
import type { Command } from 'commander';
import { openOutput } from '../files/output.js';
import { badFile, completed, DEFAULT_RATE } from '../files/recording.js';
import { alignRate } from '../files/takes/rate.js';
import { lossesText } from '../files/tally.js';
import { encoderFor, RecordingWriter } from '../files/write.js';
import { FloatwireError } from '../wire/errors.js';
import { choice, positive, seconds, text } from '../wire/kinds.js';
import { optional, setting } from '../wire/settings.js';
import { addFlags, readFlags } from './flags/settings.js';
import { addExamples } from './help.js';
import { convertAligned } from './takes/aligned.js';
import { INPUT_FLAGS, Input } from './takes/input.js';
import { liveLinkEncoder } from './takes/livelink-layout.js';
import { fileShapeOf, shaped } from './takes/shaped.js';
import { interruptionOrHangUp } from './terminal/interruption.js';
import { say } from './terminal/output.js';
import { percent, showProgress } from './terminal/progress.js';

const FLAGS = {
  rate: setting(positive('HZ'), DEFAULT_RATE, 'frames a second, for a file that has no times'),
  shape: optional(text('OPTIONS'), 'smooth, mirror or map it as a shape would, as in "smooth=1,0.5&mirror=1"'),
  zeroAt: optional(seconds({ orZero: true }), 'take the half second from this time in the file on as the neutral pose'),
  align: optional(alignRate, 'write all streams and marks as one CSV table, with this many rows a second'),
  layout: optional(choice(['livelink']), "write a face as CSV in Live Link Face's own layout"),
};

export function define(command: Command): void {
  command
    .description('turn a file into another format; needs no hub')
    .argument('<IN>', "a table, a JSON or MCAP file, an app's zip, or - for standard input")
    .argument('<OUT>', 'a new .csv, .jsonl or .mcap file, or - to print JSON lines');
  addExamples(command, {
    'Make a table of a recording': 'convert take.mcap take.csv',
    'Put all its streams in one table, with 60 rows a second': 'convert take.mcap take.csv --align 60',
    'Smooth a table': 'convert take.csv calm.csv --shape "smooth=1,0.5"',
  });
  addFlags(command, { ...FLAGS, ...INPUT_FLAGS }).action(convert);
}

async function convert(from: string, to: string, flags: Record<string, unknown>): Promise<void> {
  const { rate, shape, zeroAt, layout, align } = readFlags(FLAGS, flags);
  const options = shape === undefined && zeroAt === undefined ? undefined : fileShapeOf(shape ?? '', zeroAt);
  const signal = interruptionOrHangUp();
  const input = new Input(from, flags, signal);
  if (align && (options || layout))
    throw new FloatwireError('bad_option', '--align cannot go with --shape, --zero-at or --layout.');
  if (align) return convertAligned(input, to, { align, rate }, signal);
  const encoder = layout ? liveLinkEncoder(to, say) : await encoderFor(to);
  const writer = new RecordingWriter(await openOutput(to), encoder);
  const { tally } = writer;
  const endProgress = to === '-' ? undefined : showProgress(() => `${tally.frames} frames${percent(input.share)}`);
  try {
    try {
      const entries = completed(input.entries(true), rate);
      for await (const entry of options ? shaped(entries, options, zeroAt) : entries) {
        if (writer.vanished) break;
        writer.add(entry);
        if (!writer.ready) await writer.room();
      }
    } finally {
      endProgress?.();
      await writer.close();
    }
  } catch (error) {
    // Half a conversion would pass for a whole one, and would stand in the way of the next attempt.
    if (to !== '-' && !writer.vanished) rmSync(to, { force: true });
    throw signal.aborted
      ? badFile(`The conversion was interrupted${to === '-' ? '' : `, so there is no ${to}`}.`)
      : error;
  }
  if (writer.vanished) throw badFile(`${to} was deleted or moved while it was being written.`);
  if (!tally.whole) say(`Converted ${tally.frames} frames; ${lossesText(tally)} when they were recorded.`);
}
