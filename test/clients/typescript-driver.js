// The conformance driver for floatwire/client itself; conformance.js describes it.
import { readFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { consume, produce } from 'floatwire/client';

const [role, port, id, ...rest] = process.argv.slice(2);
const hub = `127.0.0.1:${port}`;

async function sendFile(keyList, file, hz, backlog) {
  const keys = keyList.split(',');
  const producer = await produce(hub, { id, keys, waitForHub: true, backlog: backlog && Number(backlog) });
  const values = new Float32Array(new Uint8Array(readFileSync(file)).buffer);
  for (let at = 0; at < values.length; at += keys.length) {
    const room = producer.send(values.subarray(at, at + keys.length));
    if (!backlog) await room;
    if (hz > 0) await delay(1000 / hz);
  }
  console.log('sent');
  const flushed = await producer.flush().then(
    () => 1,
    (error) => (error.code === 'frames_lost' ? 0 : Promise.reject(error)),
  );
  console.log(`flushed ${flushed} ${producer.dropped} ${producer.unconfirmed}`);
  await producer.close();
}

async function printFrames(delivery, count, hz) {
  const [slow, fast = 0] = count.split('+').map(Number);
  let [keys, taken] = [undefined, 0];
  for await (const frame of await consume(hub, { id, delivery, waitForHub: true })) {
    if (frame.keys !== keys) console.log(`keys ${frame.keys}`);
    keys = frame.keys;
    const { seq, missed, age, values, reset, time } = frame;
    const data = Buffer.from(values.buffer).toString('hex');
    console.log(`frame ${seq} ${missed} ${Math.round(1000 * age)} ${data} ${Number(reset)} ${time.toFixed(6)}`);
    if (++taken === slow + fast) break;
    if (hz > 0 && taken < slow) await delay(1000 / hz);
  }
}

async function printChanges(count) {
  const consumer = await consume(hub, { id, waitForHub: true });
  for (let change = 1; change <= count; change++) {
    while (Number(consumer.online) !== change % 2) await delay(1);
    console.log(`online ${change % 2}`);
  }
  await consumer.close();
}

await { produce: sendFile, consume: printFrames, watch: printChanges }[role](...rest).then(
  () => console.log('done'),
  (error) => console.log(`error ${error.code}`),
);
