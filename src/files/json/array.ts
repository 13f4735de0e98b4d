import { tooWide } from '../limits.js';
import { badFile, type ReadEntry, type ReadOptions } from '../recording.js';
import { chooseStream, isAboutTheRecording } from '../streams.js';
import { firstTime, isEvent, readFrames } from './frames.js';
import { readRecords } from './records.js';
import { arrayRecords, type Numbered } from './scan.js';

const MAX_SENSORS = 1000;

const sensorOf = ({ sensor }: Numbered['record']): string => (typeof sensor === 'string' ? sensor.slice(0, 256) : '');

/** Reads a JSON array. Sensor Logger's has all sensors in it, so it is read twice: first to learn which there are. */
export async function* readJsonArray(
  text: () => AsyncIterable<string>,
  options: ReadOptions,
): AsyncIterable<ReadEntry> {
  const counts = new Map<string, number>();
  let events: boolean | undefined;
  let start: number | undefined;
  for await (const { record } of arrayRecords(text())) {
    events ??= isEvent(record);
    start ??= firstTime([record]);
    const sensor = sensorOf(record);
    if (!isAboutTheRecording(sensor)) counts.set(sensor, (counts.get(sensor) ?? 0) + 1);
    if (counts.size > MAX_SENSORS) throw tooWide('The JSON', 'sensors', MAX_SENSORS);
  }
  if (counts.size === 0) throw badFile('The JSON has no measurements in it.');
  const isNameless = counts.size === 1 && counts.has('');
  if (events && isNameless) return yield* readFrames(arrayRecords(text()), start, options, 'Record');
  const chosen = isNameless ? '' : chooseStream(counts, options);
  async function* records(): AsyncIterable<Numbered> {
    for await (const each of arrayRecords(text())) {
      if (sensorOf(each.record) !== chosen) continue;
      const { sensor, ...fields } = each.record;
      yield typeof sensor === 'number' ? each : { ...each, record: fields };
    }
  }
  yield* readRecords(records(), isNameless ? options : { ...options, stream: undefined }, 'Record');
}
