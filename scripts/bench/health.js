// Asks a hub for /healthz twenty times a second, on a new connection each time, and times the frames of one 60 Hz pair,
// until its parent wants the times.
import { get } from 'node:http';
import { setTimeout as delay } from 'node:timers/promises';
import { classicConsumer, classicProducer, onFrames } from './classic.js';

const port = Number(process.argv[2]);
const result = { ms: [], failed: 0, frameMs: [] };
process.on('message', () => process.send(result));

const producer = await classicProducer(port, 'watch', ['a', 'b']);
onFrames(await classicConsumer(port, 'watch', ['a', 'b']), 8, (bytes, at) =>
  result.frameMs.push(performance.now() - bytes.readDoubleLE(at)),
);
setInterval(() => producer.write(new Uint8Array(Float64Array.of(performance.now()).buffer)), 1000 / 60);
process.on('disconnect', () => process.exit()).send('ready');

for (;;) {
  const began = performance.now();
  const status = await new Promise((resolve) => {
    const request = { host: '127.0.0.1', port, path: '/healthz', agent: false };
    get(request, (response) => resolve(response.resume().statusCode)).on('error', resolve);
  });
  result.ms.push(performance.now() - began);
  if (status !== 200) result.failed++;
  await delay(50);
}
